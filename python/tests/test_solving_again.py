"""Functions that are replaced or removed, starts, and the k best solutions, against enumeration."""

import itertools
import logging
import os

import numpy as np
import pytest
from cases import KINDS, random_function
from hosts import assert_optimum, sets

import polarcut

SEEDS = range(int(os.environ.get("POLARCUT_CASES", 12)))


def size(host):
    model = host.model
    if host.name == "highs":
        return model.getNumCol(), model.getNumRow()
    if host.name == "scip":
        return len(model.getVars()), len(model.getConss())
    if host.name == "xpress":
        return model.attributes.cols, model.attributes.rows
    if host.name == "cplex":
        # Columns that are free for reuse wait at 0.
        return np.count_nonzero(host.engine.variables.get_upper_bounds()), host.engine.linear_constraints.get_num()
    model.update()
    return model.NumVars, model.NumConstrs + model.NumQConstrs


def test_each_replacement_and_removal_matches_enumeration(new_host):
    for seed in SEEDS:
        random, host, n = np.random.default_rng(seed), new_host(), 6
        x, costs, signs = host.binaries(n), random.uniform(-2, 2, n), random.choice([-1, 1], 3)
        drawn = [random_function(random, random.integers(KINDS), n) for _ in signs]
        declare = {1: host.plugin.epigraph, -1: host.plugin.hypograph}
        z = [declare[sign](f, x) for sign, (f, _) in zip(signs, drawn, strict=True)]
        values = {k: value for k, (_, value) in enumerate(drawn)}
        for step in range(6):
            host.aim(host.dot(costs, x) + host.dot(signs[list(values)], [z[k] for k in values]))
            best = min(costs @ s + sum(signs[k] * value(s) for k, value in values.items()) for s in sets(n))
            print("seed", seed, "step", step)
            assert_optimum(host.plugin.optimize(), best)
            host.reopen()
            k, (f, value) = int(random.integers(3)), random_function(random, random.integers(KINDS), n)
            if k not in values:
                declare[signs[k]](f, x, z[k])
                values[k] = value
            elif random.random() < 0.3:
                host.plugin.remove(z[k])
                del values[k]
            else:
                host.plugin.replace(z[k], f, x[::-1])
                values[k] = lambda chosen, value=value: value(chosen[::-1])


def test_replacing_leaves_the_size_and_drops_the_old_bound(new_host):
    host = new_host()
    x = host.binaries(4)
    z = host.plugin.epigraph(polarcut.power([1, 2, 3, 4], 0.5, offset=100), x)
    host.aim(z - host.dot([1] * 4, x))
    before = size(host)
    for offset in (25, 1):
        host.plugin.replace(z, polarcut.power([1, 2, 3, 4], 0.5, offset=offset))
        assert size(host) == before
        assert_optimum(host.plugin.optimize(), min(np.sqrt(offset + s @ [1, 2, 3, 4]) - s.sum() for s in sets(4)))
        host.reopen()


def test_a_refused_replacement_keeps_the_function(new_host):
    host = new_host()
    x = host.binaries(2)
    z = host.plugin.epigraph(polarcut.sqrt([9, 16]), x)
    host.aim(z - host.dot([9, 9], x))
    with pytest.raises(polarcut.InputError, match="3 weights"):
        host.plugin.replace(z, polarcut.sqrt([1, 2, 3]))
    with pytest.raises(polarcut.InputError, match="no function is declared"):
        host.plugin.remove(x[0])
    assert_optimum(host.plugin.optimize(), -13)


def test_a_second_function_on_the_same_z_holds_too_and_is_not_silent(new_host, caplog):
    host = new_host()
    x = host.binaries(2)
    z = host.plugin.epigraph(polarcut.sqrt([9, 16]), x)
    with caplog.at_level(logging.WARNING, "polarcut"):
        host.plugin.epigraph(polarcut.sqrt([1, 3]), x, z)
    assert "plugin.replace" in caplog.text
    host.aim(z - host.dot([9, 9], x))
    assert_optimum(host.plugin.optimize(), -13)
    host.reopen()
    host.plugin.replace(z, polarcut.sqrt([0.5, 0.5]))
    assert_optimum(host.plugin.optimize(), -17)


def knapsack(seed, n=7):
    random = np.random.default_rng(seed)
    (f, value), weights = random_function(random, seed % KINDS, n), random.integers(1, 9, n)
    costs, problem = random.uniform(-3, 1, n), polarcut.Problem(n, "maximize" if seed % 2 else "minimize")
    problem.add_objective(f + polarcut.linear(costs))
    problem.add_constraint(polarcut.linear(weights), upper=weights.sum() // 2)
    return problem, {tuple(map(float, s)): value(s) + costs @ s for s in sets(n) if weights @ s <= weights.sum() // 2}


@pytest.mark.parametrize("count", [2, 9, 200])
def test_the_best_solutions_are_those_of_enumeration(count):
    for seed in SEEDS[: 2 if count > 100 else None]:
        problem, values = knapsack(seed)
        result = polarcut.solve(problem, best=count, gap=1e-9)
        found = {tuple(own["solution"].values()): own["objective"] for own in result.solutions}
        assert (result.status, result.solution) == ("optimal", result.solutions[0]["solution"])
        assert list(found.values()) == pytest.approx(sorted(values.values(), reverse=seed % 2 == 1)[:count], abs=1e-6)
        assert found == pytest.approx({chosen: values[chosen] for chosen in found})


def test_the_best_solutions_differ_in_general_integers_and_not_in_continuous_ones(tmp_path):
    rows = "Subject To\n c: 3 a + 5 b + 2 x + y <= 14.5\nBounds\n a <= 4\n y <= 1\nGeneral\n a b\nBinary\n x\nEnd\n"
    (path := tmp_path / "model.lp").write_text("Maximize\n 4.1 a + 7 b + 2.53 x + y\n" + rows)
    rooms = {(a, b, x): 14.5 - 3 * a - 5 * b - 2 * x for a, b, x in itertools.product(range(5), range(4), range(2))}
    values = [4.1 * a + 7 * b + 2.53 * x + min(room, 1) for (a, b, x), room in rooms.items() if room >= 0]
    found = [own["objective"] for own in polarcut.solve(path, best=50).solutions]
    assert found == pytest.approx(sorted(values, reverse=True))


def test_a_limit_among_the_best_solutions_is_reported():
    problem, _ = knapsack(0)
    first = polarcut.solve(problem)
    result = polarcut.solve(problem, best=40, node_limit=first.nodes + 3)
    assert (result.status, result.objective) == ("node_limit", first.objective)
    assert 1 <= len(result.solutions) < 40 and not first.solutions


def test_a_start_in_each_spelling_is_the_solution_without_a_search():
    problem, values = knapsack(2)
    chosen = sorted(values, key=values.get)[len(values) // 2]
    named = {f"x{i + 1}": 1 for i, value in enumerate(chosen) if value}
    for start in (chosen, np.array(chosen, dtype=bool), named, polarcut.solve(problem, start=named, node_limit=0)):
        assert polarcut.solve(problem, start=start, node_limit=0).objective == pytest.approx(values[chosen])


def test_a_partial_start_is_completed_and_a_bad_one_is_named(caplog):
    problem = polarcut.Problem(3)
    problem.add_objective(polarcut.sqrt([1, 4, 9]))
    problem.add_constraint(polarcut.linear([1, 1, 1]), lower=2, upper=2)
    assert polarcut.solve(problem, start={"x3": 1}, node_limit=0).objective == pytest.approx(10**0.5)
    assert polarcut.solve(problem, start=[1, 1, 1]).objective == pytest.approx(5**0.5)
    assert "ignored" in caplog.text
    for start, cause in [({"y": 1}, '"y"'), ([1, 0], "2 values for 3"), ("abc", "start"), ([1, 0, np.inf], "infinite")]:
        with pytest.raises(polarcut.InputError, match=cause):
            polarcut.solve(problem, start=start)
    with pytest.raises(polarcut.InputError, match="at least 1"):
        polarcut.solve(problem, best=0)
