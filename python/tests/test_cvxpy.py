"""CVXPY problems against enumeration, and the terms that are found in their cones."""

import logging
import os

import cvxpy as cp
import numpy as np
import pytest
from hosts import sets

from polarcut._cvxpy_model import Reading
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


#: Convex costs of three affine forms.
COSTS = {
    "logistic": lambda u: 4 * cp.sum(cp.logistic(u - 3)),
    "log_sum_exp": lambda u: 3 * cp.log_sum_exp(u),
    "entropy": lambda u: -cp.sum(cp.entr(u - 1)),
    "rel_entr": lambda u: 2 * cp.rel_entr(u[0], u[1]) + cp.rel_entr(2, u[2]),
    "kl_div": lambda u: 3 * cp.sum(cp.kl_div(u[:2], u[1:])),
    "log": lambda u: -5 * cp.sum(cp.log(6 - u)),
    "xexp": lambda u: cp.xexp(cp.abs(u[0]) / 3),
    "exact power": lambda u: cp.sum(cp.power(u, 1.7, approx=False)),
    "exact root": lambda u: -6 * cp.sum(cp.power(u - 2, 0.37, approx=False)),
    "exact inverse power": lambda u: 9 * cp.sum(cp.power(u, -0.6, approx=False)),
    "exact mean": lambda u: -4 * cp.geo_mean(u, [1, 2, 4], approx=False),
    "exact norm": lambda u: 2 * cp.pnorm(u - 3, 2.5, approx=False),
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:Solution may be inaccurate")
@pytest.mark.parametrize("has_flows", [False, True])
@pytest.mark.parametrize("name", COSTS)
def test_exponential_and_power_cones_match_clarabel_at_each_whole_point(name, has_flows):
    random = np.random.default_rng([int(os.environ.get("POLARCUT_FIRST_SEED", 0)), len(name)])
    loads, flows, costs = random.integers(0, 5, (3, 4)), random.uniform(0, 1, (3, 2)), random.uniform(-4, 3, 6)

    def problem(x):
        y = cp.Variable(2, bounds=[0, 5 * has_flows])
        goal = costs[:4] @ x + costs[4:] @ y + COSTS[name](loads @ x + flows @ y * has_flows + 0.5)
        return cp.Problem(cp.Minimize(goal), [y <= 5 * x[:2]])

    chosen, own, values = cp.Parameter(4), problem(cp.Variable(4, boolean=True)), []
    fixed = problem(x := cp.Variable(4))
    fixed = cp.Problem(fixed.objective, [*fixed.constraints, x == chosen])
    for chosen.value in np.array(sets(4), dtype=float):
        values.append(fixed.solve(solver=cp.CLARABEL))
    own.solve(solver=Polarcut(), gap=1e-6, time_limit=30)
    assert (own.status, own.solution.opt_val) == (cp.OPTIMAL, pytest.approx(min(values), rel=2e-5, abs=2e-5))


def test_a_message_names_the_users_variable():
    x = cp.Variable((2, 3), name="stock", integer=True, bounds=[np.zeros((2, 3)), np.ones((2, 3))])
    data = cp.Problem(cp.Minimize(cp.sum(x))).get_problem_data(Polarcut())[0]
    names = [column[0] for column in Reading(data, 0.0).model.columns]
    assert names == [f"stock[{i}, {j}]" for j in range(3) for i in range(2)]


def test_an_unknown_option_is_refused():
    x = cp.Variable(boolean=True)
    with pytest.raises(ValueError, match="there is no option seconds"):
        cp.Problem(cp.Maximize(x)).solve(solver=Polarcut(), seconds=1)
