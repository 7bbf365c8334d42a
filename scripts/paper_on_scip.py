#!/usr/bin/env python3
"""The paper's experiment on SCIP, with native cones, no presolve and no heuristics. `polarcut report` reads its log."""

import argparse
import dataclasses
import itertools
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import peers
import pyscipopt

import polarcut

FAMILIES = ("quadratic", "moments", "fractional")
GAP = 1e-4


def run(path: Path, recipe: peers.Json, cuts: str, limit: float) -> peers.Json:
    posed: Any = peers.pose(path, cuts, peers.PluginFormulation)
    posed.model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    posed.model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
    posed.model.setParams({"limits/gap": GAP, "limits/time": limit})
    result = dataclasses.asdict(posed.plugin.optimize())
    return {
        "version": 1,
        "instance": {"name": peers.load(path)["name"], "recipe": recipe},
        "cuts": cuts,
        "settings": {"backend": "scip", "driver": "auto", "time_limit": limit, "gap": GAP, "threads": 1},
        "polarcut": polarcut.__version__,
        "solver": f"SCIP {posed.model.version()}",
        "sense": "minimize",
        "result": {key: value for key, value in result.items() if key not in ("solution", "_by_index")},
        "trace": [],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, required=True, help="the log, to which runs are appended")
    parser.add_argument("--binary", default="target/release/polarcut")
    parser.add_argument("--sizes", type=int, nargs=3, default=[200, 100, 50], metavar=FAMILIES)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--time-limit", type=float, default=60)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "problem.json"
        for seed, (family, n), step in itertools.product(
            range(args.seeds), zip(FAMILIES, args.sizes, strict=True), range(6)
        ):
            recipe = {"n": n, "lambda": step / 5, "seed": seed}
            flags = [f"--{name}={value}" for name, value in recipe.items()]
            subprocess.run([args.binary, "generate", family, *flags, "--output", path], check=True)
            for cuts in ("none", "paper", "all"):
                line = json.dumps(run(path, recipe | {"family": family}, cuts, args.time_limit))
                with args.output.open("a") as log:
                    print(line, file=log)


if __name__ == "__main__":
    main()
