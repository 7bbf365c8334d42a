#!/usr/bin/env python3
"""The paper's experiment as a callback in SCIP or Gurobi: the host's own cones, one thread, no presolve, no heuristics.

Runs are appended to a log, and those that it holds are not repeated. The tables are printed at the end, beside
those of polarcut's own search.
Gurobi's evaluation licence is too small for the paper's sizes, and forbids publishing the figures.
"""

import argparse
import importlib
import itertools
import json
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import polarcut

Json = dict[str, Any]
COMMAND = [sys.executable, "-m", "polarcut"]
FAMILIES = ("quadratic", "moments", "fractional")
FIELDS = ("status", "objective", "bound", "root_bound", "gap", "nodes", "seconds", "cuts", "separation_seconds")
GAP = 1e-4


class Scip:
    takes_quadratic_objective = False

    def __init__(self, limit: float) -> None:
        self.package = importlib.import_module("pyscipopt")
        self.model = model = self.package.Model()
        model.hideOutput()
        model.setPresolve(self.package.SCIP_PARAMSETTING.OFF)
        model.setHeuristics(self.package.SCIP_PARAMSETTING.OFF)
        # The plugin would set the aggregator itself, and the baseline must have the same.
        model.setParams({"limits/gap": GAP, "limits/time": limit, "separating/aggregation/freq": -1})
        self.add_row, self.version = model.addCons, f"SCIP {model.version()}"


class Gurobi:
    takes_quadratic_objective = True

    def __init__(self, limit: float) -> None:
        self.package = importlib.import_module("gurobipy")
        settings = {"OutputFlag": 0, "Threads": 1, "Presolve": 0, "Heuristics": 0, "MIPGap": GAP, "TimeLimit": limit}
        self.model = self.package.Model(env=self.package.Env(params=settings))
        self.add_row = self.model.addConstr
        self.version = "Gurobi " + ".".join(map(str, self.package.gurobi.version()))


def solve(host: Scip | Gurobi, adapter: Any, problem: Json, cuts: str) -> Any:
    model, total = host.model, host.package.quicksum
    x = [model.addVar(vtype="B") for _ in range(problem["binaries"])]
    settings = {"cuts": cuts, "own_search": False, "parameters": {"host_heuristics": False}}

    def linear(term: Json) -> Any:
        return total(term["scale"] * weight * own for weight, own in zip(term["weights"], x, strict=True))

    for row in problem.get("constraints", []):
        host.add_row(linear(row["terms"][0]) <= row["upper"])
    reward = total(linear(term) for term in problem["objective"] if term["kind"] == "linear")
    terms = [term for term in problem["objective"] if term["kind"] != "linear"]
    if terms[0]["kind"] == "quadratic":
        products = total(q * x[i] * x[j] for i, j, q in terms[0]["entries"])
        # Cuts need a variable that stands for the products.
        if cuts != "none" or not host.takes_quadratic_objective:
            level = model.addVar(lb=-sum(abs(entry[2]) for entry in terms[0]["entries"]))
            host.add_row(products <= level)
            products = level
        model.setObjective(products + reward)
        return adapter.optimize(model, **settings)
    kinds = [(term.pop("scale", 1.0), getattr(polarcut, term.pop("kind")), term) for term in terms]
    plugin = adapter.Plugin(model, **settings)
    model.setObjective(plugin.epigraph(sum(scale * kind(**fields) for scale, kind, fields in kinds), x) + reward)
    return plugin.optimize()


def run(problem: Json, record: Json) -> str:
    settings = record["settings"]
    host = (Scip if settings["backend"] == "scip" else Gurobi)(settings["time_limit"])
    result = solve(host, getattr(polarcut, settings["backend"]), problem, record["cuts"])
    found = {"solver": host.version, "result": {field: getattr(result, field) for field in FIELDS}}
    return json.dumps(
        {"version": 1, "polarcut": polarcut.__version__, "sense": "minimize", "trace": []} | record | found
    )


def generated(family: str, n: int | None, share: float, seed: int) -> tuple[Json, Json]:
    """The problem, and its entry in a run log."""
    flags = [f"--lambda={share}", f"--seed={seed}", *([f"--n={n}"] if n else [])]
    problem = json.loads(subprocess.check_output([*COMMAND, "generate", family, "--as-published", *flags]))
    omega = abs(next(term["scale"] for term in problem["objective"] if term["kind"] == "linear"))
    recipe = {"family": family, "n": problem["binaries"], "lambda": share, "seed": seed, "omega": omega}
    return problem, {"name": problem["name"], "recipe": recipe}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, required=True, help="the log")
    parser.add_argument("--solver", choices=["scip", "gurobi"], default="scip")
    parser.add_argument("--sizes", type=int, nargs=3, default=[None] * 3, metavar=FAMILIES)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    logged = list(map(json.loads, args.output.read_text().splitlines())) if args.output.exists() else []
    settings = {"backend": args.solver, "driver": "auto", "time_limit": args.time_limit, "gap": GAP, "threads": 1}
    settings["paper_settings"] = True
    with ProcessPoolExecutor(args.jobs) as pool:
        futures = []
        for seed, (family, n), step in itertools.product(
            range(args.seeds), zip(FAMILIES, args.sizes, strict=True), range(6)
        ):
            problem, instance = generated(family, n, step / 5, seed)
            for record in (
                {"instance": instance, "cuts": cuts, "settings": settings} for cuts in ("none", "paper", "all")
            ):
                if not any(record.items() <= earlier.items() for earlier in logged):
                    futures.append(pool.submit(run, problem, record))
        for future in futures:
            with args.output.open("a") as log:
                print(future.result(), file=log)
    for family, n in zip(FAMILIES, args.sizes, strict=True):
        # Without heuristics a run may have no solution, so the own search supplies the optimum for the gaps.
        flags = [f"--seeds={args.seeds}", f"--output={args.output}", *([f"--n={n}"] if n else [])]
        subprocess.check_output([*COMMAND, "bench", family, "-q", "--as-published", "--cuts=all", *flags])
    sys.exit(subprocess.call([*COMMAND, "report", args.output, "--layout", "paper"]))


if __name__ == "__main__":
    main()
