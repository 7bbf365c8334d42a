"""CVXPY problems against enumeration, and the terms that are found in their cones."""

import logging

import cvxpy as cp
import numpy as np
import pytest
from hosts import sets

from polarcut.cvxpy import Polarcut

RANDOM = np.random.default_rng(8)
MEANS, SIGMAS, PRICES = RANDOM.uniform(2, 9, 8), RANDOM.uniform(2, 9, 8), RANDOM.uniform(1, 12, 8)
LOADS = RANDOM.normal(size=(3, 8))
#: What is maximised, and the kinds of term that it holds.
REWARDS = {
    "mean-risk": (lambda x: MEANS @ x - 1.5 * cp.norm(cp.multiply(SIGMAS, x)), "power"),
    "root": (lambda x: 9 * cp.sqrt(MEANS @ x) - PRICES @ x, "power"),
    "concave power": (lambda x: 4 * cp.power(2 + MEANS @ x, 0.7) - PRICES @ x, "power"),
    "convex power": (lambda x: 3 * PRICES @ x - cp.power(MEANS @ x, 1.5), "power"),
    "negative power": (lambda x: -300 * cp.power(1 + MEANS @ x, -1.5) - PRICES @ x, "power"),
    "inverse": (lambda x: -200 * cp.inv_pos(1 + MEANS @ x) - PRICES @ x, "ratio"),
    "log": (lambda x: 20 * cp.log(MEANS @ x) - PRICES @ x, "log"),
    "exp": (lambda x: PRICES @ x - cp.exp(MEANS @ x / 6), "exp"),
    "factors": (lambda x: MEANS @ x - 5 * cp.norm(LOADS @ x - 1), None),
    "squares": (lambda x: MEANS @ x - cp.sum_squares(LOADS @ x - 1), None),
    "geometric mean": (lambda x: 3 * cp.geo_mean(cp.hstack([MEANS @ x, SIGMAS @ x])) - 2 * PRICES @ x, None),
    "nested": (lambda x: 9 * cp.sqrt(cp.minimum(MEANS @ x, 15)) - PRICES @ x, None),
}


def best_of(x, problem):
    values = []
    for x.value in sets(8)[1:]:
        if all(constraint.value() for constraint in problem.constraints):
            values.append(problem.objective.value)
    x.value = None
    return max(values)


def kinds_found(problem, caplog):
    with caplog.at_level(logging.INFO, "polarcut"):
        problem.solve(solver=Polarcut(), gap=1e-6)
    return [line for line in caplog.messages if line.startswith("terms ") or "; terms: " in line][-1].replace(
        "terms     ", "terms: "
    )


@pytest.mark.parametrize("name", REWARDS)
def test_a_reward_has_the_enumerated_optimum_and_becomes_a_term(name, caplog):
    x = cp.Variable(8, boolean=True)
    problem = cp.Problem(cp.Maximize(REWARDS[name][0](x)), [SIGMAS @ x <= 25])
    best, found = best_of(x, problem), kinds_found(problem, caplog)
    assert (problem.status, problem.value) == (cp.OPTIMAL, pytest.approx(best, rel=1e-5))
    assert problem.solution.opt_val == pytest.approx(best, rel=1e-5)
    if REWARDS[name][1]:
        # Detection turns the cones of a convex power into two terms, though one would do.
        count = 2 if name == "convex power" else 1
        assert found.endswith(f"terms: {count} {REWARDS[name][1]}")


def test_a_chance_constraint_becomes_a_term(caplog):
    x = cp.Variable(8, boolean=True)
    problem = cp.Problem(cp.Maximize(PRICES @ x), [MEANS @ x + 2 * cp.norm(cp.multiply(SIGMAS, x)) <= 40])
    best = best_of(x, problem)
    assert kinds_found(problem, caplog).endswith("terms: 1 power")
    assert problem.value == pytest.approx(best)


def test_a_warm_start_is_the_first_solution():
    x, rows = cp.Variable(50, boolean=True), np.random.default_rng(0).integers(0, 100, (6, 50))
    x.value = np.arange(50) % 2
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [rows @ x == rows @ x.value])
    with pytest.warns(UserWarning, match="inaccurate"):
        assert problem.solve(solver=Polarcut(), node_limit=1, warm_start=True) == 25
    assert problem.status == cp.USER_LIMIT and problem.solver_stats.extra_stats.status == "node_limit"


def test_what_cannot_be_taken_is_refused():
    x, y = cp.Variable(boolean=True), cp.Variable()
    with pytest.raises(cp.SolverError, match="exponential cone 0: exp of"):
        cp.Problem(cp.Maximize(cp.log(y) - x), [y <= 2 + x]).solve(solver=Polarcut())
    with pytest.raises(ValueError, match="there is no option seconds"):
        cp.Problem(cp.Maximize(x)).solve(solver=Polarcut(), seconds=1)
