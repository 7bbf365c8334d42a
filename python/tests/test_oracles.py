"""A user's own function: the calls that a solve makes, gains and chains in one call, and false declarations."""

import itertools
import json
import re
from collections import Counter

import numpy as np
import pytest

import polarcut

N, COUNT = 16, 4


def influence(seed):
    r = np.random.default_rng(seed)
    missed = 1 - r.random((40, N)) * (r.random((40, N)) < 0.3)
    return (lambda x: (1 - missed[:, x].prod(axis=1)).sum()), (lambda x: missed[:, x].prod(axis=1) @ (1 - missed))


def best_of(function):
    return max(function(np.isin(range(N), own)) for own in itertools.combinations(range(N), COUNT))


def maximise(oracle):
    problem = polarcut.Problem(N, "maximize")
    problem.add_objective(oracle)
    problem.add_constraint(polarcut.linear(np.ones(N)), upper=COUNT)
    return polarcut.solve(problem, gap=1e-8)


def counting(function, calls):
    return lambda x: calls.update([x.tobytes()]) or function(x)


def test_only_the_judge_asks_for_a_value_twice_unless_there_is_no_memory():
    function, repeats = influence(0)[0], []
    for megabytes in (64, 0):
        calls = Counter()
        result = maximise(polarcut.oracle(counting(function, calls), N, cache_megabytes=megabytes))
        assert result.objective == pytest.approx(best_of(function))
        repeats.append(calls.total() - len(calls))
    assert repeats[0] < 10 and repeats[1] > 2 * N


def test_gains_in_one_call_spare_values():
    (function, gains), totals = influence(1), []
    for own in (None, gains):
        calls = Counter()
        result = maximise(polarcut.oracle(counting(function, calls), N, gains=own))
        assert result.objective == pytest.approx(best_of(function))
        totals.append(calls.total())
    assert totals[1] < totals[0] - 2 * N


def test_a_chain_in_one_call_serves_minimising():
    function, prices, orders = influence(2)[0], np.linspace(1, 3, N), []

    def chain(order):
        orders.append(order)
        return [function(np.isin(range(N), order[: k + 1])) for k in range(N)]

    problem = polarcut.Problem(N)
    problem.add_objective(polarcut.oracle(function, N, chain=chain) - polarcut.linear(prices))
    sets = (np.arange(1 << N)[:, None] >> np.arange(N) & 1).astype(bool)
    assert polarcut.solve(problem).objective == pytest.approx(min(function(x) - prices @ x for x in sets), rel=1e-4)
    assert orders


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda own: 1.1 * own, "but the values"),
        (lambda own: own[1:], "15 gains for 16"),
        (lambda own: own * np.nan, "NaN"),
    ],
)
def test_gains_that_do_not_fit_the_values_are_refused(spoil, message):
    function, gains = influence(3)
    with pytest.raises(polarcut.OracleError, match=message):
        maximise(polarcut.oracle(function, N, gains=lambda x: spoil(gains(x))))


def test_a_false_declaration_is_shown_by_two_sets():
    """Among few items, two gain a bonus together, which random sets do not show."""
    refused = 0
    for seed in range(20):
        plain = influence(seed)[0]
        pair = np.argsort([-plain(np.arange(N) == i) for i in range(N)])[[0, 1 + seed % 8]]

        def function(x, plain=plain, pair=pair):
            return plain(x) + 2.0 * x[pair].all()

        try:
            assert maximise(polarcut.oracle(function, N)).objective == pytest.approx(best_of(function))
        except polarcut.OracleError as error:
            found = re.search(r"adding (\[.*?\]) gains .* set (\[.*?\]) and .* superset (\[.*?\])", str(error))
            added, small, large = (np.isin(range(N), json.loads(own)) for own in found.groups())
            assert (small <= large).all()
            assert function(small | added) - function(small) < function(large | added) - function(large)
            refused += 1
    assert refused > 10


def test_single_precision_is_no_breach():
    function = influence(4)[0]
    assert maximise(polarcut.oracle(lambda x: np.float32(function(x)), N)).objective == pytest.approx(best_of(function))


def test_a_bonus_that_the_first_bound_misses_is_caught():
    weights = np.arange(1.0, N + 1)
    with pytest.raises(polarcut.OracleError, match="declared submodular but is not"):
        maximise(polarcut.oracle(lambda x: weights @ x + 90 * (x[0] and x[1]), N))
