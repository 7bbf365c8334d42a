"""What is particular to CPLEX and Xpress: their callbacks, their constraints, and a model that is edited in place."""

import math

import numpy as np
import pytest
from hosts import Cplex, CplexCallback, Docplex, DocplexCallback, Xpress, XpressCallback, assert_optimum, sets
from test_adapters import BEST, RETURNS, VARIANCES, mean_risk, mean_risk_value
from test_blocks import Wards
from test_plain_callback import UNAIDED, norm, risks

import polarcut

WITHOUT_THE_SECOND = min(mean_risk_value(s) for s in sets(6) if not s[1])


def forbid(host, variable, legacy=False):
    """Gives the model a callback of the user's own that keeps the variable at 0. Returns a list of its calls."""
    calls, row = [], [[variable.index], [1.0]]
    if host.name == "xpress":

        def reject(problem, _, kind, cutoff):
            calls.append(kind)
            is_chosen = problem.getCallbackSolution(variable) > 0.5
            if is_chosen and kind == 0:
                columns, factors, side, _ = problem.presolveRow("L", *row, 0.0)
                problem.addCuts([1], ["L"], [side], [0, len(columns)], columns, factors)
            return int(is_chosen and kind != 0), cutoff

        host.model.addPreIntsolCallback(reject, None, 0)
        return calls
    callbacks = pytest.importorskip("cplex").callbacks

    class Generic:
        def invoke(self, context):
            calls.append(context.get_id())
            if context.get_candidate_point(variable.index) > 0.5:
                context.reject_candidate([row], "L", [0.0])

    class Legacy(callbacks.LazyConstraintCallback):
        def __call__(self):
            calls.append(None)
            if self.get_values(variable.index) > 0.5:
                self.add(row, "L", 0.0)

    if legacy:
        host.model.register_callback(Legacy)
    else:
        host.engine.set_callback(Generic(), callbacks.Context.id.candidate)
    return calls


@pytest.mark.parametrize("declares", [True, False])
@pytest.mark.parametrize(
    ("new_host", "legacy"),
    [(kind, False) for kind in (Cplex, DocplexCallback, Xpress, XpressCallback)]
    + [(kind, True) for kind in (CplexCallback, Docplex)],
)
def test_the_users_lazy_rows_hold_and_stay(host, legacy, declares):
    assert WITHOUT_THE_SECOND > BEST + 0.1
    if declares:
        x, _ = mean_risk(host)
    else:
        host.aim(2 * norm(host, np.diag(VARIANCES), x := host.binaries(6)) - host.dot(RETURNS, x))
    calls = forbid(host, x[1], legacy)
    for _ in range(2):
        calls.clear()
        own_search = host.plugin._own_search
        result = host.plugin.optimize() if declares else host.adapter.optimize(host.model, own_search=own_search)
        assert_optimum(result, WITHOUT_THE_SECOND)
        assert calls and host.value(x[1]) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("kind", "legacy"), [(CplexCallback, False), (CplexCallback, True), (XpressCallback, False)])
def test_a_users_callback_keeps_equal_blocks_unordered(kind, legacy, caplog):
    caplog.set_level("INFO", "polarcut")
    plans = (wards := Wards(0)).state(host := kind(parameters=UNAIDED))
    forbid(host, plans[0][0], legacy)
    assert_optimum(result := host.plugin.optimize(), wards.optimum(lambda members: ~members[:, 0, 0]))
    assert result[plans[0][0]] == pytest.approx(0) and "blocks are equal" not in caplog.text


def test_random_cones_beside_a_legacy_callback():
    for seed in range(12):
        x, *_, best = risks(host := CplexCallback(), seed)
        forbid(host, host.variable("idle", 0, 1, True), legacy=True)
        assert_optimum(host.adapter.optimize(host.model, own_search=False, parameters=UNAIDED), best)


@pytest.mark.parametrize("new_host", [CplexCallback, XpressCallback])
def test_the_hosts_tree_branches_on_sums(host, monkeypatch):
    splits, split = [], polarcut._indexed.IndexedPlugin._split
    monkeypatch.setattr(
        polarcut._indexed.IndexedPlugin, "_split", lambda *own: splits.append(split(*own)) or splits[-1]
    )
    random, x = np.random.default_rng(3), host.binaries(16)
    means, variances, every = random.uniform(1, 9, (3, 16)), random.uniform(1, 90, 16), np.array(sets(16))
    for mean in means:
        host.constrain(host.dot(mean, x) <= 35)
    host.aim(host.dot(gains := means.mean(axis=0), x) - host.plugin.epigraph(polarcut.sqrt(variances), x), True)
    values = (every @ gains - np.sqrt(every @ variances))[(every @ means.T <= 35).all(axis=1)]
    assert_optimum(host.plugin.optimize(), values.max())
    assert any(splits)


def text_of(host, folder):
    (host.model.writeProb if host.name == "xpress" else host.engine.write)(str(folder / "model.lp"))
    return [line for line in (folder / "model.lp").read_text().splitlines() if not line.startswith("\\")]


def parameters_of(host):
    if host.name == "xpress":
        return host.model.getControl() | {"bigm": "set by each solve"}
    return {str(parameter): value for parameter, value in host.engine.parameters.get_changed()}


@pytest.mark.parametrize("new_host", [CplexCallback, DocplexCallback, XpressCallback])
def test_detection_leaves_the_model_as_it_was_and_solved(host, tmp_path):
    # CPLEX takes no constant in a cone.
    x, z, constant = host.binaries(6), host.variable("z", 0), 9 * (host.name == "xpress")
    host.constrain(host.dot(VARIANCES, [own * own for own in x]) + constant <= z * z)
    host.aim(1.5 * z - host.dot(RETURNS, x))
    best = min(1.5 * math.sqrt(constant + VARIANCES @ s) - RETURNS @ s for s in sets(6))
    host.limit_time(50)
    # Any solve applies docplex's parameters, and makes Xpress call its integers binary.
    host.solve_alone()
    before = text_of(host, tmp_path), parameters_of(host)
    result = (plugin := host.adapter.Plugin(host.model, own_search=False))._optimize_as_stated()
    assert_optimum(result, best)
    assert plugin._dropped and host.own_ending()[:2] == ("optimal", pytest.approx(best))
    assert [host.value(own) for own in [*x, z]] == pytest.approx(result[[*x, z]], abs=1e-5)
    assert (text_of(host, tmp_path), parameters_of(host)) == before


@pytest.mark.parametrize("new_host", [Cplex, Xpress])
@pytest.mark.parametrize("kind", ["range", "set", "indicator", "inverted", "semi", "products"])
def test_each_kind_of_constraint_is_read(host, kind):
    """The own search sees the whole model, so a misreading would overrule the host."""
    x, risk = mean_risk(host)
    model, places, is_cplex, extra = host.model, [own.index for own in x], host.name == "cplex", lambda _: 0
    if kind == "range":
        allows = lambda s: 1 <= s.sum() <= 2  # noqa: E731
        if is_cplex:
            model.linear_constraints.add([[places, [1] * 6]], "R", [2], [-1])
        else:
            model.addConstraint(host.package.constraint(body=sum(x), lb=1, ub=2))
    elif kind == "set":
        allows = lambda s: s[:3].sum() <= 1  # noqa: E731
        model.SOS.add("1", [places[:3], [1, 2, 3]]) if is_cplex else model.addSOS(x[:3], [1, 2, 3], type=1)
    elif kind in ("indicator", "inverted"):
        switch = 1 if kind == "indicator" else 3
        allows = lambda s: s[switch] != (kind == "indicator") or s[0] + s[2] <= 1  # noqa: E731
        if is_cplex:
            model.indicator_constraints.add([[0, 2], [1, 1]], "L", 1, switch, int(kind == "inverted"))
        else:
            model.addIndicator(x[switch] == int(kind == "indicator"), x[0] + x[2] <= 1)
    elif kind == "semi":
        allows = lambda s: s.sum() in (0, 2, 3)  # noqa: E731
        if is_cplex:
            model.variables.add(lb=[2], ub=[3], types="S", names=["count"])
            model.linear_constraints.add([[[*places, "count"], [1] * 6 + [-1]]], "E", [0])
        else:
            model.addConstraint(sum(x) == model.addVariable(ub=3, threshold=2, vartype=host.package.semicontinuous))
    else:
        allows, extra = lambda _: True, lambda s: 5 * s[0] * s[1] - 3 * s[3] * s[5] + 0.5 * s[2]
        host.aim(2 * risk - host.dot(RETURNS, x) + 5 * x[0] * x[1] - 3 * x[3] * x[5] + 0.5 * x[2] * x[2])
    best = min(mean_risk_value(s) + extra(s) for s in np.array(sets(6), dtype=int) if allows(s))
    assert best != pytest.approx(BEST)
    assert_optimum(host.plugin.optimize(), best)


@pytest.mark.parametrize("new_host", [CplexCallback, DocplexCallback, XpressCallback])
def test_a_risk_bounds_free_amounts(host):
    """Long and short positions. With tangents alone, the first LP would be unbounded."""
    y, x = [host.variable(f"y{i}") for i in range(3)], host.binaries(1)
    host.constrain(sum(y) == 1 + x[0])
    host.aim(host.plugin.epigraph(polarcut.risk(np.eye(3)), y) - 0.5 * y[0] + 0.5 * y[1] - x[0])
    result = host.plugin.optimize()
    assert result.status == "optimal" and result.objective == pytest.approx(2 / math.sqrt(6) - 1, abs=1e-3)


def test_cplex_takes_names_and_prints_nothing(capfd):
    host = Cplex()
    host.model.variables.add(obj=(-RETURNS).tolist(), types="B" * 6)
    plugin = polarcut.cplex.Plugin(host.model)
    risk = plugin.epigraph(polarcut.sqrt(VARIANCES), np.arange(6))
    host.model.objective.set_linear(risk, 2.0)
    plugin.replace(risk, polarcut.sqrt(VARIANCES), host.model.variables.get_names(0, 5))
    assert_optimum(result := plugin.optimize(), BEST)
    assert result[risk] == pytest.approx(math.sqrt(VARIANCES @ result[range(6)])) and len(result.solution) == 7
    assert capfd.readouterr() == ("", "")
    host.model.variables.delete(0)
    with pytest.raises(polarcut.InputError, match="no longer column"):
        plugin.optimize()


def test_xpress_refuses_a_declared_function_beside_its_global_solver():
    x, _ = mean_risk(host := XpressCallback())
    host.constrain(host.package.sin(host.variable("angle", 0, 3)) >= 0.5 * x[0])
    with pytest.raises(polarcut.InputError, match="global solver"):
        host.plugin.optimize()


@pytest.mark.parametrize("new_host", [CplexCallback, XpressCallback])
def test_a_declared_function_beside_products_in_a_row(host):
    x, _ = mean_risk(host)
    host.constrain(3 * x[0] * x[1] + 2 * x[1] * x[2] - 2 * x[3] * x[5] <= -1)
    allowed = [s for s in np.array(sets(6), dtype=int) if 3 * s[0] * s[1] + 2 * s[1] * s[2] - 2 * s[3] * s[5] <= -1]
    assert_optimum(host.plugin.optimize(), min(map(mean_risk_value, allowed)))


@pytest.mark.parametrize("own_search", [True, False])
def test_xpress_takes_a_formula_in_the_objective(own_search):
    x = (host := Xpress()).binaries(6)
    host.aim(2 * host.package.sqrt(host.dot(VARIANCES, x)) - host.dot(RETURNS, x))
    host.constrain(host.variable("later", 0, 1) + x[1] <= 0.5)
    assert_optimum(result := host.adapter.optimize(host.model, own_search=own_search), WITHOUT_THE_SECOND)
    assert [host.value(own) for own in x] == pytest.approx(result[x], abs=1e-5)


def test_xpress_takes_a_solution_beside_products_that_it_linearises():
    random, host, n = np.random.default_rng(0), Xpress(), 50
    entries = [(i, j, -int(random.integers(1, 99))) for i in range(n) for j in range(i) if random.random() < 0.3]
    x, problem = host.binaries(n), polarcut.Problem(n)
    host.aim(sum(q * x[i] * x[j] for i, j, q in entries) + 330 * sum(x))
    problem.add_objective(polarcut.quadratic(entries, n) + polarcut.linear([330] * n))
    host.model.setControl({"heuremphasis": 0, "cutstrategy": 0, "maxnode": 1})
    best = polarcut.solve(problem).objective
    assert_optimum(host.adapter.optimize(host.model), best)
    assert host.model.attributes.objval == pytest.approx(best)
