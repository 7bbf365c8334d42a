"""What only solvers with real callbacks have: candidates, the user's own callback, and detection beside their rows."""

import math
import time

import numpy as np
import pytest
from hosts import Cplex, Gurobi, Highs, Scip, Xpress, assert_optimum, sets
from test_adapters import BEST, RETURNS, VARIANCES, mean_risk

import polarcut
from polarcut._model import Place

with_callbacks = pytest.mark.parametrize("new_host", [Gurobi, Scip, Cplex, Xpress])


@with_callbacks
@pytest.mark.parametrize("one", [1, 1 - 1e-7])
def test_the_same_bad_candidate_is_cut_twice(host, one):
    mean_risk(host)
    point = np.zeros(len(host.plugin._variables))
    point[:2] = one
    for _ in range(2):
        cuts = host.plugin._core.at_candidate(point, Place(0, False, None, None))[0]
        assert any(point[columns] @ coefficients < lower - 1e-3 for columns, coefficients, lower, _ in cuts)


@with_callbacks
def test_without_the_own_search_a_run_repeats_however_slow_the_machine(new_host):
    random = np.random.default_rng(0)
    variances, returns, *sizes = random.integers(1, 99, (7, 18))

    def run(delay):
        def root(chosen):
            until = time.perf_counter() + delay
            while time.perf_counter() < until:
                pass
            return math.sqrt(variances @ chosen)

        host = new_host(own_search=False)
        x = host.binaries(18)
        for row in sizes:
            host.constrain(host.dot(row, x) <= 400)
        host.aim(20 * host.plugin.epigraph(polarcut.oracle(root, 18), x) - host.dot(returns, x))
        result = host.plugin.optimize()
        return result.nodes, result.cuts, result.bound, list(result[x])

    fast = run(0)
    assert fast == run(3e-5) and fast[0] > 1


@with_callbacks
@pytest.mark.parametrize("own_search", [True, False])
def test_detection_survives_a_limit_that_ends_the_solve_before_it_starts(host, own_search):
    x, z = host.binaries(6), host.variable("z", 0)
    host.constrain(host.dot(VARIANCES, [own * own for own in x]) <= z * z)
    host.aim(2 * z - host.dot(RETURNS, x))
    host.start([(z, 0), *((own, 0) for own in x)])
    host.limit_time(0)
    result = host.adapter.optimize(host.model, own_search=own_search)
    assert result.status == "time_limit" and result.objective in (None, 0)


@pytest.mark.parametrize("new_host", [Gurobi, Scip])
def test_parameters_reach_the_session(new_host):
    sizes = []
    for pieces in (10, 4):
        host = new_host(parameters={"pieces": pieces, "polar_cuts": False}, own_search=False)
        mean_risk(host)
        assert_optimum(host.plugin.optimize(), BEST)
        sizes.append(len(host.model.getVars()))
    # SCIP branches on the sum itself, and needs no ladder.
    assert sizes[0] - sizes[1] == (12 if new_host is Gurobi else 0)


def test_gurobi_keeps_the_users_callback_and_parameters():
    host = Gurobi()
    x, _ = mean_risk(host)
    events = host.package.GRB.Callback

    def without_the_first(model, where):
        if where == events.MIPSOL and model.cbGetSolution(x[0]) > 0.5:
            model.cbLazy(x[0] <= 0)

    best = min(2 * math.sqrt(VARIANCES @ s) - RETURNS @ s for s in sets(6) if s[1] and not s[0])
    host.constrain(x[1] == 1)
    assert_optimum(host.plugin.optimize(without_the_first), best)
    assert (host.model.Params.LazyConstraints, host.model.Params.PreCrush) == (0, 0)

    host.model.reset()
    host.plugin.prepare()
    host.model.optimize(lambda model, where: (host.plugin.callback(model, where), without_the_first(model, where)))
    assert_optimum(host.plugin.result(), best)

    host.model.reset()
    with pytest.raises(ZeroDivisionError):
        host.plugin.optimize(lambda model, where: 1 / 0)


def test_gurobi_takes_an_mvar_and_a_tupledict():
    for declare in (lambda model: model.addMVar((2, 3), vtype="B"), lambda model: model.addVars(2, 3, vtype="B")):
        host = Gurobi()
        x = declare(host.model)
        risk = host.plugin.epigraph(polarcut.sqrt(VARIANCES), x)
        host.aim(2 * risk - sum(RETURNS[3 * i + j] * x[i, j] for i in range(2) for j in range(3)))
        result = host.plugin.optimize()
        assert_optimum(result, BEST)
        assert result[x][1, 2] == pytest.approx(host.model.getVars()[5].X)


def test_scip_keeps_the_users_handler_and_its_plain_optimize():
    host, seen = Scip(), []
    mean_risk(host)
    host.model.attachEventHandlerCallback(
        lambda model, event: seen.append(event), [host.package.SCIP_EVENTTYPE.BESTSOLFOUND]
    )
    host.model.optimize()
    assert seen and host.model.getObjVal() == pytest.approx(BEST)


@pytest.mark.parametrize("new_host", [Gurobi, Scip])
@pytest.mark.parametrize("own_search", [True, False])
@pytest.mark.parametrize("form", ["cone", "lifted", "rotated", "products", "nonconvex"])
def test_detection_changes_no_optimum_and_leaves_the_model_as_it_was(host, form, own_search):
    random, n = np.random.default_rng(2), 10
    deviations, returns, q = random.uniform(1, 9, n), random.uniform(0, 5, n), np.triu(random.uniform(-4, 4, (n, n)), 1)
    x, z, y = (
        host.binaries(n),
        host.variable("z", -100 if form == "products" else 0),
        [host.variable(f"y{i}", 0, 30) for i in range(n)],
    )
    squares = sum(float(d * d) * v * v for d, v in zip(deviations, x, strict=True))
    if form == "cone":
        row, value = squares <= z * z, lambda s: math.sqrt(deviations**2 @ s)
    elif form == "lifted":
        for own, d, v in zip(y, deviations, x, strict=True):
            host.constrain(own == float(d) * v)
        row, value = sum(own * own for own in y) <= z * z, lambda s: math.sqrt(deviations**2 @ s)
    elif form == "rotated":
        host.constrain(y[0] == 1 + 2 * sum(x))
        row, value = squares <= z * y[0], lambda s: deviations**2 @ s / (1 + 2 * s.sum())
    elif form == "products":
        row, value = sum(float(q[i, j]) * x[i] * x[j] for j in range(n) for i in range(j)) <= z, lambda s: s @ q @ s
    else:
        host.constrain(y[0] == sum(x))
        row, value = z * z >= y[0] + 1, lambda s: math.sqrt(s.sum() + 1)
    host.constrain(row)
    host.aim(1.5 * z - host.dot(returns, x))
    result = host.adapter.optimize(host.model, own_search=own_search)
    assert_optimum(result, min(1.5 * value(s) - returns @ s for s in sets(n)))
    assert host.value(z) == pytest.approx(result[z]) and len(result.solution) == 2 * n + 1

    host.reopen()
    if host.name == "gurobi":
        host.model.remove(host.model.getQConstrs())
    else:
        host.model.delCons(next(row for row in host.model.getConss() if row.isNonlinear()))
    host.model.optimize()
    assert len(host.model.getVars()) == 2 * n + 1
    assert host.value(z) == pytest.approx(-100 if form == "products" else 0, abs=1e-6)


@with_callbacks
def test_detection_adds_polar_cuts(host):
    random, n = np.random.default_rng(0), 60
    variances, x, z = random.uniform(0, 10, n) ** 2, host.binaries(n), host.variable("z", 0)
    host.constrain(sum(float(c) * v * v for c, v in zip(variances, x, strict=True)) <= z * z)
    host.constrain(host.dot(random.uniform(0, 1, n), x) <= n / 4)
    host.aim(4 * z - host.dot(random.uniform(0, 6, n), x))
    assert host.adapter.optimize(host.model, own_search=False).cuts["polar"] > 0


@pytest.mark.parametrize("new_host", [Gurobi, Highs])
def test_a_quadratic_objective_is_detected(host):
    q, x = np.triu(np.random.default_rng(3).uniform(-4, 4, (8, 8))), host.binaries(8)
    if host.name == "gurobi":
        host.aim(sum(q[i, j] * x[i] * x[j] for i in range(8) for j in range(8)) + 2 * x[0] + 5)
    else:
        host.aim(2 * x[0] + 5)
        rows, columns = np.triu_indices(8)
        starts, values = np.searchsorted(rows, range(9)), (q + q.T)[rows, columns]
        host.model.passHessian(8, len(rows), host.package.HessianFormat.kTriangular, starts, columns, values)
    for _ in range(2):
        assert_optimum(host.adapter.optimize(host.model), min(s @ q @ s + 2 * s[0] + 5 for s in sets(8)))


@pytest.mark.parametrize(
    ("body", "best"), [("-10+5*<a>*<b>-<z>", -13), ("1e-05*<a>*<b>-<z>", -6), ("2.5+<a>*<b>-<z>", -2.5)]
)
def test_scip_detection_keeps_a_constant_inside_an_expression(tmp_path, body, best):
    host, path = Scip(), tmp_path / "model.cip"
    path.write_text(f"""STATISTICS
  Problem name     : m
OBJECTIVE
  Sense            : minimize
VARIABLES
  [binary] <a>: obj=-3, original bounds=[0,1]
  [binary] <b>: obj=-3, original bounds=[0,1]
  [continuous] <z>: obj=1, original bounds=[-100,100]
CONSTRAINTS
  [linear] <first>: <a>[B] +<b>[B] <= 2;
  [nonlinear] <second>: {body} <= 0;
END
""")
    host.model.readProblem(str(path))
    assert_optimum(host.adapter.optimize(host.model), best)


def test_gurobi_detection_keeps_a_piecewise_linear_objective():
    host = Gurobi()
    (a, b), y = host.binaries(2), host.variable("y", 0, 4)
    host.aim(5 * a * b - 3 * a - 2 * b)
    host.model.setPWLObj(y, [0, 2, 4], [0, -7, 0])
    assert_optimum(host.adapter.optimize(host.model), -10)


def test_highs_refuses_multiple_objectives():
    host = Highs()
    mean_risk(host)
    objective = host.package.HighsLinearObjective()
    objective.coefficients = [1.0] * 7
    host.model.addLinearObjective(objective)
    with pytest.raises(polarcut.InputError, match="multiple objectives"):
        host.plugin.optimize()
