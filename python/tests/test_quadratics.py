"""Quadratics large enough for the bounds without an LP to race, against enumeration. POLARCUT_CASES sets how many."""

import logging
import os

import numpy as np
import pytest

import polarcut

N = 20
CASES = int(os.environ.get("POLARCUT_CASES", 60))
HALF = (np.arange(1 << N // 2)[:, None] >> np.arange(N // 2)) & 1


def everywhere(matrix):
    """x′Qx at all 2ᴺ points, as a table over the two halves of x."""
    (a, b), (c, d) = (np.hsplit(rows, 2) for rows in np.vsplit(matrix, 2))
    return ((HALF @ a) * HALF).sum(axis=1)[:, None] + HALF @ (b + c.T) @ HALF.T + ((HALF @ d) * HALF).sum(axis=1)


def random_matrix(random):
    matrix = random.integers(*[(-9, 10), (0, 10), (-1, 2)][random.integers(3)], (N, N))
    matrix = matrix * (random.random((N, N)) < random.choice([0.3, 1, 1]))
    return matrix - np.diag(matrix.sum(axis=0) + matrix.sum(axis=1)) * random.choice([0, 0.5, 0.5])


def random_case(seed):
    random = np.random.default_rng(seed)
    objective, problem = random_matrix(random) * random.choice([1, 1, 1e-3, 1e5]), polarcut.Problem(N)
    problem.add_objective(polarcut.quadratic(objective))
    values, anchor = everywhere(objective), tuple(random.integers(len(HALF), size=2))
    for kind in random.integers(4, size=random.integers(4)):
        weights = random.integers(*[(0, 2), (1, 30), (-3, 4), (0, 1)][kind], N)
        matrix = random_matrix(random) if kind == 3 else np.diag(weights)
        row = everywhere(matrix)
        lower, upper = row[anchor] + np.array([(0, 0), (-np.inf, 0), (0, np.inf), (-2, 1)][random.integers(4)])
        function = polarcut.quadratic(matrix) if kind == 3 else polarcut.linear(weights)
        problem.add_constraint(function, lower=lower, upper=upper)
        values = np.where((lower <= row) & (row <= upper), values, np.inf)
    return problem, values.min()


def test_every_optimum_is_the_enumerated_one_and_every_method_runs(caplog):
    first = int(os.environ.get("POLARCUT_FIRST_SEED", 0))
    for seed in range(first, first + CASES):
        problem, least = random_case(seed)
        with caplog.at_level(logging.INFO, "polarcut"):
            result = polarcut.solve(problem, gap=1e-7, threads=1 + seed % 5 // 4, time_limit=60)
        slack = 2e-7 * abs(least) + 1e-9
        assert result.bound <= least + slack, seed
        assert result.status == "optimal" and result.objective == pytest.approx(least, abs=slack), seed
    # The summary lists only the methods that had a turn.
    for name in ("convex tree", "semidefinite tree", "tabu search"):
        assert any(line.startswith(f"          {name}") for line in caplog.messages), name
