"""One table for every host: what goes wrong for people who write callbacks."""

import math
import os

import numpy as np
import pytest
from cases import KINDS, random_function
from hosts import Cplex, assert_optimum, sets

import polarcut

SEEDS = range(int(os.environ.get("POLARCUT_CASES", 40)))
VARIANCES, RETURNS = np.array([49, 9, 16, 30, 81, 4]), np.array([8, 5, 4, 1, 6, 2])


def mean_risk(host, z=None):
    x = host.binaries(6)
    risk = host.plugin.epigraph(polarcut.sqrt(VARIANCES), x, z)
    host.aim(2 * risk - host.dot(RETURNS, x))
    return x, risk


def mean_risk_value(chosen):
    return 2 * math.sqrt(VARIANCES @ chosen) - RETURNS @ chosen


BEST = min(map(mean_risk_value, sets(6)))


@pytest.mark.parametrize("cuts", ["none", "paper", "all"])
def test_random_problems_match_enumeration(new_host, cuts):
    # At the optimum of seed 62, a cone is tight with both factors at their extremes.
    for seed in {*SEEDS, 62}:
        random, host, n = np.random.default_rng(seed), new_host(cuts=cuts), 6
        (f, f_value), (g, g_value), (h, h_value) = (
            random_function(random, k % KINDS, n) for k in (seed, *random.integers(KINDS, size=2))
        )
        costs, scale, sign = random.uniform(-2, 2, n), random.choice([-1.5, 0.5]), random.choice([-1, 1])
        limit, maximize = np.median([sign * h_value(s) for s in sets(n)]) + 1e-3, seed % 3 == 0
        x = host.binaries(n)
        z = (host.plugin.hypograph if maximize else host.plugin.epigraph)(f - scale * g, x)
        host.constrain(host.plugin.epigraph(sign * h, x) <= limit)
        host.aim(z + host.dot(costs, x), maximize)
        values = [f_value(s) - scale * g_value(s) + costs @ s for s in sets(n) if sign * h_value(s) <= limit]
        print("seed", seed)
        assert_optimum(host.plugin.optimize(), max(values) if maximize else min(values))


def test_weights_from_1e_minus_9_to_1e9_end_with_an_honest_status(new_host):
    solved = 0
    for seed in SEEDS:
        random, host, n = np.random.default_rng(seed), new_host(), 7
        (f, value), sign = random_function(random, seed % KINDS, n, is_hard=True), random.choice([-1, 1])
        costs, x = random.uniform(-1, 1, n) * 10 ** random.uniform(-3, 6, n), host.binaries(n)
        host.aim(host.plugin.epigraph(sign * f, x) + host.dot(costs, x))
        result, best = host.plugin.optimize(), min(sign * value(s) + costs @ s for s in sets(n))
        print("seed", seed)
        assert result.bound is None or result.bound <= best + 2e-5 * max(1, abs(best))
        if result.status != "numerical_trouble":
            assert_optimum(result, best)
            solved += 1
    assert solved > len(SEEDS) / 2


def test_values_come_back_and_effort_is_reported(host):
    x, risk = mean_risk(host)
    result = host.plugin.optimize()
    assert_optimum(result, BEST)
    assert mean_risk_value(result[x]) == pytest.approx(BEST)
    assert result[risk] == pytest.approx(math.sqrt(VARIANCES @ result[x]))
    assert [host.value(v) for v in x] == pytest.approx([result.solution[f"x{i}"] for i in range(6)], abs=1e-6)
    assert result.callback_seconds >= result.separation_seconds >= 0


def test_a_model_that_presolve_finishes_is_still_enforced(host):
    x, _ = mean_risk(host)
    for variable, value in zip(x, [1, 0, 1, 0, 0, 1], strict=True):
        host.constrain(variable == value)
    assert_optimum(host.plugin.optimize(), 2 * math.sqrt(69) - 14)


@pytest.mark.parametrize("bounds", [(0, 1, False), (0, 2, True)])
def test_a_variable_that_is_not_binary_is_refused_by_name(host, bounds):
    x = [*host.binaries(1), host.variable("tonnes", *bounds)]
    with pytest.raises(polarcut.InputError, match="tonnes"):
        host.plugin.epigraph(polarcut.max([1, 2]), x)


def test_a_variable_of_another_model_is_refused(new_host):
    host, other = new_host(), new_host()
    host.binaries(2)
    # CPLEX's own interface has only indices, so it can tell only one that is out of range.
    strangers = other.binaries(4)[2:] if isinstance(host, Cplex) else other.binaries(2)
    with pytest.raises(polarcut.InputError, match="model"):
        host.plugin.epigraph(polarcut.sqrt([1, 2]), strangers)


def test_the_users_own_z_needs_no_bounds(host):
    mean_risk(host, host.variable("risk"))
    assert_optimum(host.plugin.optimize(), BEST)


def test_two_functions_can_share_one_z(host):
    x, z = mean_risk(host)
    host.plugin.epigraph(polarcut.max(2 * RETURNS), x, z)
    best = min(2 * max(math.sqrt(VARIANCES @ s), *(2 * RETURNS * s)) - RETURNS @ s for s in sets(6) if s.sum() >= 3)
    host.constrain(sum(x) >= 3)
    assert_optimum(host.plugin.optimize(), best)


def test_variables_that_stand_only_in_the_function_survive_presolve(host):
    values = [3, 5, 4, 7, 6, -2, 8, 1]
    host.aim(host.plugin.epigraph(polarcut.table(values), host.binaries(3)))
    assert_optimum(host.plugin.optimize(), -2)


@pytest.mark.parametrize("calls", [0, 300])
@pytest.mark.parametrize(
    ("fault", "error"), [(lambda: 1 / 0, ZeroDivisionError), (lambda: math.nan, polarcut.OracleError)]
)
def test_a_faulty_oracle_reaches_the_caller(host, fault, error, calls):
    """The first 256 calls or so are the spot check, so the later fault arises in the search."""
    counter = iter(range(calls))
    function = polarcut.oracle(
        lambda x: fault() if next(counter, None) is None else math.sqrt(VARIANCES @ x), 6, cache_megabytes=0
    )
    x = host.binaries(6)
    with pytest.raises(error):
        host.aim(2 * host.plugin.epigraph(function, x) - host.dot(RETURNS, x))
        host.plugin.optimize()


def test_a_false_curvature_is_caught_with_its_two_sets(host):
    x = host.binaries(5)
    with pytest.raises(polarcut.OracleError, match=r"at the set \[.*\] and .* at its superset \["):
        host.aim(host.plugin.epigraph(polarcut.oracle(lambda s: s.sum() ** 2, 5), x))
        host.plugin.optimize()


def test_one_time_limit_covers_the_whole_solve(host):
    random, n = np.random.default_rng(0), 160
    entries = [(i, j, random.uniform(-1, 1)) for i in range(n) for j in range(i)]
    host.aim(host.plugin.epigraph(polarcut.quadratic(entries), host.binaries(n)))
    host.limit_time(0.5)
    assert host.plugin.optimize().status == "time_limit"


def test_several_roots_in_rows_match_the_cone_model(host):
    random, x = np.random.default_rng(1), host.binaries(9)
    means, variances, profits = random.uniform(1, 9, (3, 9)), random.uniform(1, 40, (3, 9)), random.uniform(1, 9, 9)
    for mean, variance in zip(means, variances, strict=True):
        host.constrain(host.dot(mean, x) + 1.6 * host.plugin.epigraph(polarcut.sqrt(variance), x) <= 36)
    host.aim(host.dot(profits, x), maximize=True)
    fitting = [s for s in sets(9) if all(means @ s + 1.6 * np.sqrt(variances @ s**2) <= 36)]
    assert_optimum(host.plugin.optimize(), max(profits @ s for s in fitting))


def test_a_denominator_that_can_reach_zero_is_refused(host):
    with pytest.raises(polarcut.InputError, match="denominator must be positive"):
        host.plugin.epigraph(polarcut.ratio([1, 1], [2, -1]), host.binaries(2))


@pytest.mark.parametrize("one", [1, 1 - 1e-7])
def test_a_start_with_a_low_z_is_completed(host, one):
    x, risk = mean_risk(host)
    host.start([*zip(x, [one, 1, 1, 0, 1, 0], strict=True), (risk, 0)])
    host.stop_at_first_solution()
    result = host.plugin.optimize()
    assert result.objective <= 2 * math.sqrt(155) - 23 + 1e-5
    assert result.objective == pytest.approx(mean_risk_value(result[x]), abs=1e-5)


def test_the_model_can_be_edited_and_solved_again(host):
    x, risk = mean_risk(host)
    host.plugin.optimize()
    host.reopen()
    host.constrain(x[0] + x[1] <= 1)
    top = host.plugin.hypograph(polarcut.max(RETURNS), x)
    host.aim(2 * risk - host.dot(RETURNS, x) - top)
    assert_optimum(
        host.plugin.optimize(), min(mean_risk_value(s) - max(RETURNS * s) for s in sets(6) if s[:2].sum() <= 1)
    )


def test_infeasible_and_unbounded_models_are_reported(new_host):
    host = new_host()
    x, risk = mean_risk(host)
    host.constrain(risk <= 6)
    host.constrain(sum(x) >= 4)
    result = host.plugin.optimize()
    assert (result.status, result.solution, result.objective) == ("infeasible", None, None)
    host = new_host()
    host.aim(mean_risk(host)[1], maximize=True)
    assert host.plugin.optimize().status == "unbounded"
