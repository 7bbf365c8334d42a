#!/usr/bin/env python3
"""Times concave costs on continuous flows beside SCIP, and the best Sharpe ratio, on generated models."""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
import pyscipopt

import polarcut

GAP = 1e-4


def plants(seed: int, has_totals: bool) -> Any:
    """10 plants with capacities serve 40 customers, and each pays for its output to the power 0.7."""
    random, model = np.random.default_rng(seed), pyo.ConcreteModel()
    demand, rates = random.integers(5, 35, 40).tolist(), random.uniform(8, 30, 10).tolist()
    freight = (8 * np.linalg.norm(random.random((10, 1, 2)) - random.random((40, 2)), axis=2)).tolist()
    capacities = (sum(demand) * random.uniform(0.2, 0.4, 10)).round().tolist()
    model.flow = pyo.Var(range(10), range(40), bounds=lambda _, j, i: (0, demand[i]))
    model.meet = pyo.Constraint(range(40), rule=lambda m, i: sum(m.flow[:, i]) == demand[i])
    totals = [sum(model.flow[j, :]) for j in range(10)]
    if has_totals:
        model.total = pyo.Var(range(10), bounds=lambda _, j: (0, capacities[j]))
        model.adds = pyo.Constraint(range(10), rule=lambda m, j: m.total[j] == totals[j])
        totals = list(model.total.values())
    else:
        model.fits = pyo.Constraint(range(10), rule=lambda _, j: totals[j] <= capacities[j])
    shipping = sum(freight[j][i] * flow for (j, i), flow in model.flow.items())
    model.cost = pyo.Objective(expr=shipping + sum(r * total**0.7 for r, total in zip(rates, totals, strict=True)))
    return model


def sharpe(seed: int, has_weights: bool, is_dense: bool) -> Any:
    """At most 20 of 200 assets under 10 factors: held in equal amounts, or with weights of up to a fifth."""
    random, model = np.random.default_rng(seed), pyo.ConcreteModel()
    loadings, specific = random.normal(0.05, 0.1, (200, 10)), random.uniform(0.01, 0.06, 200)
    model.held = x = pyo.Var(range(200), domain=pyo.Binary)
    model.few = pyo.Constraint(expr=sum(x.values()) <= 20)
    if has_weights:
        model.weight = x = pyo.Var(range(200), bounds=(0, 1))
        model.whole = pyo.Constraint(expr=sum(x.values()) == 1)
        model.switch = pyo.Constraint(range(200), rule=lambda m, i: m.weight[i] <= 0.2 * m.held[i])

    def dot(weights: Any) -> Any:
        return pyo.quicksum(float(w) * x[i] for i, w in enumerate(weights))

    if is_dense:
        covariance = loadings @ loadings.T + np.diag(specific)
        variance = pyo.quicksum(float(q) * x[i] * x[j] for (i, j), q in np.ndenumerate(covariance))
    else:
        variance = sum(dot(row) ** 2 for row in loadings.T) + sum(float(d) * x[i] ** 2 for i, d in enumerate(specific))
    model.ratio = pyo.Objective(expr=dot(random.uniform(0.02, 0.15, 200)) / pyo.sqrt(variance), sense=pyo.maximize)
    return model


def by_polarcut(path: Path, limit: float) -> str:
    start, result = time.process_time(), polarcut.solve(path, gap=GAP, time_limit=limit)
    return f"{result.status} {result.objective:.7g} in {time.process_time() - start:.2f} s"


def by_scip(path: Path, limit: float) -> str:
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParams({"limits/time": limit, "limits/gap": GAP})
    start = time.process_time()
    model.optimize()
    return f"{model.getStatus()} {model.getPrimalbound():.7g} in {time.process_time() - start:.2f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=["plants", "sharpe"])
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--time-limit", type=float, default=10)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.nl"
        for seed in range(given.seeds):
            for has_totals in [False, True] * (given.family == "plants"):
                plants(seed, has_totals).write(str(path))
                own, peer = by_polarcut(path, given.time_limit), by_scip(path, given.time_limit)
                print(f"seed {seed}, {'totals' if has_totals else 'sums'}: polarcut {own}; SCIP {peer}", flush=True)
            for kind in range(4 * (given.family == "sharpe")):
                sharpe(seed, kind >= 2, kind % 2 == 1).write(str(path))
                name = f"{'weights' if kind >= 2 else 'equal amounts'}, {'matrix' if kind % 2 else 'factors'}"
                print(f"seed {seed}, {name}: {by_polarcut(path, given.time_limit)}", flush=True)


if __name__ == "__main__":
    main()
