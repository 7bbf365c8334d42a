"""A program written against the first release. It must keep passing as it is."""

import pickle

import pytest

import polarcut


def test_a_problem_is_stated_and_solved():
    gain = polarcut.linear([8, 5], offset=1) - polarcut.sqrt([9, 16]) + polarcut.quadratic([(0, 1, 2)])
    problem = polarcut.Problem(["a", "b"], sense="maximize")
    problem.add_objective(pickle.loads(pickle.dumps(gain)))
    problem.add_constraint(polarcut.max([1, 3]), ["a", "b"], upper=3, name="cap")
    result = polarcut.solve(problem, cuts="paper", driver="tree", time_limit=60, node_limit=99, gap=1e-6, threads=1)
    assert (result.status, result.objective, result["a"]) == ("optimal", pytest.approx(11), 1)
    assert min(result.nodes, result.seconds, result.separation_seconds, result.callback_seconds, result.gap) >= 0
    assert min(result.bound, result.root_bound) >= 11 - 1e-6 and result.solution == {"a": 1, "b": 1}
    assert gain([1, 1]) == 11 and isinstance(result.cuts, dict)
    with pytest.raises(polarcut.InputError):
        problem.add_objective(polarcut.log([1]), ["a"])
        polarcut.solve(problem)


def test_the_gurobi_plugin_runs_inside_a_users_callback():
    gp = pytest.importorskip("gurobipy")
    model = gp.Model(env=gp.Env(params={"OutputFlag": 0}))
    x, plugin = model.addVars(2, vtype="B", obj=[-4, -5]), polarcut.gurobi.Plugin(model, cuts="all")
    z = plugin.epigraph(polarcut.sqrt([9, 16]), x)
    z.Obj = 1
    plugin.prepare()
    model.optimize(plugin.callback)
    assert (plugin.result()[z], model.ObjVal) == pytest.approx((5, -4))


def test_the_scip_and_highs_plugins_take_a_hypograph():
    scip, highs = pytest.importorskip("pyscipopt").Model(), pytest.importorskip("highspy").Highs()
    scip.hideOutput()
    highs.silent()
    for model, adapter, x in [
        (scip, polarcut.scip, [scip.addVar(vtype="B") for _ in range(2)]),
        (highs, polarcut.highs, highs.addBinaries(2)),
    ]:
        plugin = adapter.Plugin(model)
        model.setObjective(2 * x[0] + 3.5 * x[1] - plugin.hypograph(polarcut.sqrt([9, 16]), x))
        assert plugin.optimize().objective == pytest.approx(-1)
