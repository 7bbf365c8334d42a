#!/usr/bin/env python3
"""Times a mean-risk frontier on SCIP: one model solved again for each weight, beside a fresh model for each."""

import argparse
import time
from typing import Any

import numpy as np
import pyscipopt

import polarcut


def build(n: int, rows: int, own_search: bool) -> tuple[Any, Any, Any, Any]:
    random, model = np.random.default_rng(1), pyscipopt.Model()
    model.hideOutput()
    model.setParam("limits/gap", 1e-4)
    x, means = model.addMatrixVar(n, vtype="B"), random.uniform(1, 100, n)
    for weights in random.integers(1, 101, (rows, n)):
        model.addCons((weights * x).sum() <= weights.sum() // 4)
    plugin = polarcut.scip.Plugin(model, own_search=own_search)
    return (
        model,
        plugin,
        (means * x).sum(),
        plugin.epigraph(polarcut.sqrt((random.uniform(0.5, 1.5, n) * means) ** 2), x),
    )


def trace(n: int, rows: int, own_search: bool, is_fresh: bool) -> tuple[float, list[float]]:
    start, values, built = time.process_time(), [], None
    for weight in np.linspace(0.5, 3, 20):
        built = build(n, rows, own_search) if is_fresh or built is None else built
        model, plugin, mean, risk = built
        model.freeTransform()
        model.setObjective(mean - weight * risk, "maximize")
        values.append(plugin.optimize().objective)
    return time.process_time() - start, values


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print("| items | rows | own search | fresh | again | ratio |\n|--:|--:|---|--:|--:|--:|")
    for n, rows in ((50, 5), (120, 2)):
        for own_search in (True, False):
            (fresh, expected), (again, values) = (trace(n, rows, own_search, is_fresh) for is_fresh in (True, False))
            np.testing.assert_allclose(values, expected, rtol=2e-4)
            print(
                f"| {n} | {rows} | {'yes' if own_search else 'no'} | {fresh:.1f} | {again:.1f} | {again / fresh:.2f} |"
            )


if __name__ == "__main__":
    main()
