#!/usr/bin/env python3
"""Chooses 100 representatives of 5,000 random points from a NumPy matrix, and prints times, gaps and memory.

With --apricot it runs that package's lazy greedy on the same matrix instead, twice, as its first run compiles.
"""

import argparse
import resource
import time

import numpy as np
from numpy.typing import NDArray

POINTS, CHOSEN = 5000, 100


def similarities(dimensions: int) -> NDArray[np.float64]:
    """Row by row, so that the peak of the memory is the matrix."""
    points, matrix = np.random.default_rng(0).normal(size=(POINTS, dimensions)), np.empty((POINTS, POINTS))
    for row, point in zip(matrix, points, strict=True):
        row[:] = np.exp(-np.linalg.norm(points - point, axis=1))
    return matrix


def run_apricot(matrix: NDArray[np.float64]) -> None:
    from apricot import FacilityLocationSelection

    for _ in range(2):
        start = time.perf_counter()
        chosen = FacilityLocationSelection(CHOSEN, metric="precomputed", optimizer="lazy").fit(matrix).ranking
        print(f"{time.perf_counter() - start:.2f} s: {matrix[:, chosen].max(axis=1).sum():.2f}")


def run_polarcut(matrix: NDArray[np.float64], limits: list[float]) -> None:
    import polarcut

    start, problem = time.perf_counter(), polarcut.Problem(POINTS, "maximize")
    problem.add_objective(polarcut.facility(matrix))
    problem.add_constraint(polarcut.linear(np.ones(POINTS)), upper=CHOSEN)
    built = time.perf_counter() - start
    for limit in limits:
        result = polarcut.solve(problem, time_limit=max(limit - built, 0))
        print(f"{built + result.seconds:.2f} s: {result.objective}, with the gap {result.gap}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dimensions", type=int, default=8)
    parser.add_argument("--limits", type=float, nargs="+", default=[2, 10], help="in seconds, building included")
    parser.add_argument("--apricot", action="store_true")
    args = parser.parse_args()
    matrix = similarities(args.dimensions)
    if args.apricot:
        run_apricot(matrix)
    else:
        run_polarcut(matrix, args.limits)
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"the process took {peak / matrix.nbytes:.2f} times the matrix's memory, the matrix included")


if __name__ == "__main__":
    main()
