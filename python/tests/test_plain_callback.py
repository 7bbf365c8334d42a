"""What a host gets without the own search: rows taken over, equal blocks and fixings, against enumeration."""

import itertools
import logging
import os

import numpy as np
import pytest
from cases import KINDS, random_function
from hosts import CplexCallback, DocplexCallback, GurobiCallback, ScipCallback, XpressCallback, assert_optimum

import polarcut

SEEDS = range(int(os.environ.get("POLARCUT_CASES", 25)))
HOSTS = [GurobiCallback, ScipCallback, CplexCallback, DocplexCallback, XpressCallback]
#: With the optimum in hand from the start, a reduction that removes it would go unnoticed.
UNAIDED = {"host_heuristics": False}


def points(n):
    return np.array(list(itertools.product([0, 1], repeat=n)))


def detect(host, parameters=None):
    return host.adapter.optimize(host.model, own_search=False, parameters=parameters)


def norm(host, matrix, x):
    z, pairs = host.variable("", 0), zip(*np.nonzero(matrix), strict=True)
    host.constrain(sum(float(matrix[i, j]) * x[i] * x[j] for i, j in pairs) <= z * z)
    return z


def covariance(random, n, factors):
    loadings = random.uniform(-2, 3, (n, factors))
    return loadings @ loadings.T + np.diag(random.uniform(1, 30, n))


def risks(host, seed, n=10):
    """A norm in the objective and one in a row. Returns x, the first norm and its matrix, and the optimum."""
    random, x, every = np.random.default_rng(seed), host.binaries(n), points(n)
    (first, second), (gains, means) = (covariance(random, n, seed % k) for k in (3, 2)), random.uniform(2, 9, (2, n))
    levels, limit = [np.sqrt(((every @ q) * every).sum(axis=1)) for q in (first, second)], 0.7 * means.sum()
    z = norm(host, first, x)
    host.constrain(host.dot(means, x) + 1.5 * norm(host, second, x) <= limit)
    host.aim(host.dot(gains, x) - 1.3 * z, True)
    return x, z, first, (every @ gains - 1.3 * levels[0])[every @ means + 1.5 * levels[1] <= limit].max()


@pytest.mark.parametrize("kind", HOSTS)
@pytest.mark.parametrize("parameters", [None, UNAIDED])
def test_cones_that_are_taken_over_hold_and_come_back(kind, parameters):
    for seed in SEEDS:
        print("seed", seed)
        x, z, matrix, best = risks(host := kind(), seed)
        assert_optimum(detect(host, parameters), best)
        chosen = np.round([host.value(own) for own in x])
        assert host.value(z) == pytest.approx(np.sqrt(chosen @ matrix @ chosen), rel=1e-4, abs=2e-3)
        if seed < 2:
            host.reopen()
            assert host.solve_alone()[:2] == ("optimal", pytest.approx(best, rel=1e-4))


def test_gurobi_has_no_cone_during_the_solve_and_has_it_after_an_error():
    host = GurobiCallback()
    risks(host, 0)
    sides = []

    def fail(model, _):
        sides.extend(row.QCRHS for row in rows)
        raise ZeroDivisionError

    host.model.update()
    rows = host.model.getQConstrs()
    with pytest.raises(ZeroDivisionError):
        host.adapter.optimize(host.model, fail, own_search=False)
    host.model.update()
    assert sides and min(sides) >= 1e100 and [row.QCRHS for row in rows] == [0, 0]


def test_scip_has_no_cone_during_the_solve_unless_that_is_switched_off():
    for is_on in (True, False):
        risks(host := ScipCallback(), 0, 16)
        host.limit_nodes(1)
        host.presolve(False)
        host.model.setSeparating(host.package.SCIP_PARAMSETTING.OFF)
        detect(host, {"takeover": is_on, **UNAIDED})
        assert any(row.isNonlinear() for row in host.model.getConss()) != is_on


def test_scip_keeps_a_root_of_a_variable_that_a_row_only_bounds():
    """v ≥ w·x is read as an equation, but the host may leave v higher."""
    host = ScipCallback()
    x, v, z = host.binaries(4), host.variable("v", 0), host.variable("z", 0)
    host.constrain(v >= host.dot([9, 16, 30, 4], x))
    host.constrain(z >= host.package.sqrt(v))
    host.aim(z - host.dot([3, 2, 1, 2], x))
    assert_optimum(detect(host, UNAIDED), 29**0.5 - 7)
    assert host.value(z) >= host.value(v) ** 0.5 - 1e-5


@pytest.mark.parametrize("kind", HOSTS)
def test_runs_repeat(kind):
    runs = []
    for _ in range(2):
        x, *_ = risks(host := kind(), 0, 18)
        result = detect(host)
        runs.append((result.nodes, result.cuts, result.bound, list(result[x])))
    assert runs[0] == runs[1]


@pytest.mark.parametrize("kind", [GurobiCallback, CplexCallback, XpressCallback])
def test_two_threads(kind):
    for seed in SEEDS[:8]:
        *_, best = risks(host := kind(), seed, 14)
        host.use_threads(2)
        assert_optimum(detect(host, UNAIDED), best)


def rooms(kind, seed, declares, flaw):
    """Items in rooms with a fixed cost, a risk and a capacity. A `flaw` makes one room differ from the others."""
    random, host = np.random.default_rng(seed), kind(parameters=UNAIDED)
    n, count = (7, 3) if seed % 2 else (5, 4)
    means, variances = (
        np.tile(random.integers(5, 30, n) * 1.0, (count, 1)),
        np.tile(random.uniform(4, 99, n), (count, 1)),
    )
    costs, capacities, gains = np.full(count, 9.0), np.full(count, 0.75 * means[0].sum()), random.uniform(5, 25, n)
    odd, item, is_optional = random.integers(count), random.integers(n), seed % 3 == 0
    variances[odd, item] *= 0.05 if flaw == "variance" else 1
    means[odd, item] *= 0.1 if flaw == "mean" else 1
    costs[odd], capacities[odd] = costs[odd] - 5 * (flaw == "cost"), capacities[odd] * (1 + (flaw == "capacity"))
    capacities[: count // 2] *= 0.6 if flaw == "two kinds" else 1
    plans, total = [[host.variable("", 0, 1, True) for _ in range(n)] for _ in range(count)], 0
    for k, plan in enumerate(plans):
        z = (
            host.plugin.epigraph(polarcut.sqrt(variances[k]), plan)
            if declares
            else norm(host, np.diag(variances[k]), plan)
        )
        is_open = host.variable("", 0, 1, True)
        host.constrain(host.dot(means[k], plan) + z <= float(capacities[k]) * is_open)
        total += float(costs[k]) * is_open + 0.5 * z - host.dot(gains, plan)
    for cells in zip(*plans, strict=True):
        host.constrain(sum(cells) <= 1 if is_optional else sum(cells) == 1)
    host.aim(total)
    places = np.array(list(itertools.product(range(count + is_optional), repeat=n)))
    members = places[:, None, :] == np.arange(count)[:, None]
    spreads = np.sqrt((members * variances).sum(axis=2))
    fits = ((members * means).sum(axis=2) + spreads <= capacities).all(axis=1)
    if flaw == "row":
        host.constrain(plans[0][item] + plans[0][item - 1] <= 0)
        fits &= ~members[:, 0, item] & ~members[:, 0, item - 1]
    values = members.any(axis=2) @ costs + 0.5 * spreads.sum(axis=1) - members.any(axis=1) @ gains
    return host, values[fits].min(initial=np.inf), count


@pytest.mark.parametrize("flaw", [None, "variance", "mean", "cost", "capacity", "row", "two kinds"])
@pytest.mark.parametrize("kind", HOSTS)
def test_only_the_blocks_that_are_equal_are_ordered(kind, flaw, caplog):
    caplog.set_level(logging.INFO, "polarcut")
    for seed in SEEDS[: len(SEEDS) // 2]:
        print("seed", seed)
        caplog.clear()
        host, best, count = rooms(kind, seed, declares := seed % 4 < 2, flaw)
        host.without_heuristics()
        result = host.plugin.optimize() if declares else detect(host, UNAIDED | {"pieces": 4})
        if best < np.inf:
            assert_optimum(result, best)
        else:
            assert result.status == "infeasible"
        equal = 2 if flaw == "two kinds" else count - (flaw is not None)
        assert f"{equal} blocks are equal" in caplog.text


def test_scip_leaves_the_blocks_alone_where_dual_reductions_are_forbidden(caplog):
    caplog.set_level(logging.INFO, "polarcut")
    host, best, _ = rooms(ScipCallback, 1, True, None)
    host.model.setParam("misc/allowstrongdualreds", False)
    assert_optimum(host.plugin.optimize(), best)
    assert "blocks are equal" not in caplog.text


def test_scip_gets_fixings_only_with_a_solution_that_it_accepts():
    """The first two items break the limit by 4e-7, which polarcut's own heuristics allow, and this SCIP does not."""
    host = ScipCallback()
    host.model.setParam("numerics/feastol", 1e-9)
    x, y = host.binaries(4), host.variable("y", 0, 1)
    host.constrain(host.dot([0.5, 0.5 + 4e-7, 0.5, 0.9], x) <= y)
    host.aim(0.1 * host.plugin.epigraph(polarcut.sqrt([1, 1, 1, 1]), x) - host.dot([10, 9, 1, 2], x))
    assert_optimum(host.plugin.optimize(), 0.1 * 2**0.5 - 11)


def test_gurobi_takes_a_solution_when_it_gets_no_cuts():
    random, host, n = np.random.default_rng(0), GurobiCallback(), 40
    entries = [(i, j, int(random.integers(-99, 100))) for i in range(n) for j in range(i)]
    x, problem = host.binaries(n), polarcut.Problem(n)
    host.aim(sum(q * x[i] * x[j] for i, j, q in entries))
    problem.add_objective(polarcut.quadratic(entries, n))
    host.model.Params.Heuristics, host.model.Params.NodeLimit = 0, 1
    assert detect(host).objective == pytest.approx(polarcut.solve(problem).objective)


@pytest.mark.parametrize("kind", HOSTS)
def test_presolve_takes_no_column_for_idle_that_a_function_holds(kind):
    """Short rows in small whole numbers invite dual reductions, which only the function makes false."""
    for seed in range(2 * len(SEEDS)):
        print("seed", seed)
        random, host, n = np.random.default_rng(seed), kind(parameters=UNAIDED), 7
        x, every, (function, value) = host.binaries(n), points(n), random_function(random, seed % KINDS, n)
        costs, fits = random.choice([-2, -1, -1, 0, 0, 1], n), np.ones(len(every), dtype=bool)
        for _ in range(random.integers(1, 5)):
            row, size = np.zeros(n), random.integers(2, 5)
            row[random.choice(n, size, replace=False)] = random.choice([-3, -1, 1, 1, 2], size)
            side, is_equation = float(row @ random.choice(every[fits])), random.random() < 0.15
            host.constrain(host.dot(row, x) == side if is_equation else host.dot(row, x) <= side)
            fits &= every @ row == side if is_equation else every @ row <= side
        host.aim(host.dot(costs, x) + host.plugin.epigraph((sign := random.choice([-2, 2])) * function, x))
        assert_optimum(host.plugin.optimize(), min(costs @ s + sign * value(s > 0) for s in every[fits]))
