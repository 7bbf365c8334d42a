"""Each way in which a host can end is reported as what it is, and no way around the plugin gives a wrong optimum."""

import itertools
import math
import operator
import subprocess
import sys

import numpy as np
import pytest
from hosts import (
    CplexCallback,
    Docplex,
    Gurobi,
    GurobiCallback,
    Highs,
    Scip,
    Xpress,
    XpressCallback,
    assert_optimum,
)
from test_adapters import BEST, RETURNS, VARIANCES, mean_risk

import polarcut


def set_parameter(host, name, value):
    if host.name == "cplex":
        return operator.attrgetter(name)(host.model.parameters).set(value)
    getattr(host.model, {"highs": "setOptionValue", "xpress": "setControl"}.get(host.name, "setParam"))(name, value)


def market_split(host):
    """The empty set is feasible, and a proof is far out of reach."""
    random, x = np.random.default_rng(1), host.binaries(50)
    rows = random.integers(0, 100, (6, 50))
    for row in rows:
        host.constrain(host.dot(row, x) <= int(row.sum() // 2))
    host.aim(0.01 * host.plugin.epigraph(polarcut.sqrt(random.uniform(1, 9, 50)), x) - host.dot(rows.sum(axis=0), x))
    host.limit_time(20)


@pytest.mark.parametrize(
    ("new_host", "name", "value", "status"),
    [
        (Gurobi, "SolutionLimit", 1, "solution_limit"),
        (Gurobi, "BestObjStop", -100, "objective_limit"),
        (Gurobi, "WorkLimit", 0.01, "work_limit"),
        (Gurobi, "NodeLimit", 5, "node_limit"),
        (Scip, "limits/solutions", 1, "solution_limit"),
        (Scip, "limits/primal", -100, "objective_limit"),
        (Scip, "limits/totalnodes", 5, "node_limit"),
        (Docplex, "mip.limits.solutions", 1, "solution_limit"),
        (Docplex, "mip.limits.nodes", 5, "node_limit"),
        (Docplex, "dettimelimit", 5, "work_limit"),
        (Xpress, "maxmipsol", 1, "solution_limit"),
        (Xpress, "maxnode", 5, "node_limit"),
        (Xpress, "worklimit", 0.01, "work_limit"),
        (Highs, "mip_max_improving_sols", 1, "solution_limit"),
        (Highs, "objective_target", -100.0, "objective_limit"),
    ],
)
def test_a_limit_has_its_own_status(host, name, value, status):
    market_split(host)
    set_parameter(host, name, value)
    assert host.plugin.optimize().status == status


def test_a_cutoff_beyond_the_optimum_is_no_infeasibility(host):
    mean_risk(host)
    host.cut_off(BEST - 1, False)
    result = host.plugin.optimize()
    assert result.status == "cutoff"
    assert BEST - 1 - 1e-6 <= result.bound <= BEST + 1e-6


@pytest.mark.parametrize("new_host", [Gurobi, GurobiCallback, Docplex, CplexCallback, Xpress, XpressCallback])
@pytest.mark.parametrize(
    ("least", "status"), [(math.sqrt(130) - 0.01, "unbounded"), (math.sqrt(130) + 0.01, "infeasible")]
)
def test_a_free_ray_is_unbounded_only_beside_a_solution(host, least, status):
    x = host.binaries(6)
    if host.name == "gurobi":
        host.model.Params.DualReductions = 0
    host.constrain(sum(x) <= 2)
    host.constrain(host.plugin.hypograph(polarcut.sqrt(VARIANCES), x) >= least)
    host.aim(host.variable("free"))
    assert host.plugin.optimize().status == status


@pytest.mark.parametrize("new_host", [Gurobi, Scip, Docplex, Xpress])
def test_an_oracles_error_ends_the_solve_at_whichever_call_it_comes(new_host):
    def solve(last):
        host, calls = new_host(), itertools.count()

        def value(chosen):
            if next(calls) == last:
                raise KeyboardInterrupt
            return math.sqrt(VARIANCES @ chosen)

        x = host.binaries(6)
        try:
            host.aim(2 * host.plugin.epigraph(polarcut.oracle(value, 6, "submodular"), x) - host.dot(RETURNS, x))
            assert_optimum(host.plugin.optimize(), BEST)
        except KeyboardInterrupt:
            return True
        assert next(calls) <= last, "the error was swallowed"
        return False

    assert sum(map(solve, range(0, 90, 3))) > 3


SLOW_ORACLE = """
import math, time, numpy as np, polarcut
problem = polarcut.Problem(60, "maximize")
problem.add_objective(polarcut.oracle(lambda chosen: time.sleep(1.5) or math.sqrt(chosen.sum()), 60, "submodular"))
print(polarcut.solve(problem, time_limit=0.1).status)
"""


def test_python_exits_cleanly_while_an_abandoned_search_is_in_an_oracle():
    finished = subprocess.run([sys.executable, "-c", SLOW_ORACLE], capture_output=True, text=True, timeout=120)
    assert (finished.returncode, finished.stdout) == (0, "time_limit\n"), finished.stderr


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_gurobis_callback_without_prepare_says_so():
    host = Gurobi()
    mean_risk(host)
    host.model.optimize(host.plugin.callback)
    with pytest.raises(polarcut.InputError, match="prepare"):
        host.plugin.result()


def test_a_copy_of_a_scip_model_claims_no_optimum():
    host = Scip()
    mean_risk(host)
    twin = host.package.Model(sourceModel=host.model, origcopy=True)
    twin.hideOutput()
    twin.optimize()
    assert twin.getStatus() != "optimal"
    assert_optimum(host.plugin.optimize(), BEST)


@pytest.mark.parametrize("new_host", [Gurobi, Scip])
def test_the_own_search_never_overrules_a_row_that_it_cannot_read(host):
    x, _ = mean_risk(host)
    y = host.variable("y", 0, 1)
    host.constrain(y == x[0])
    host.constrain(x[1] == 1)
    # The set excludes the first item, which the best solution of the rows alone holds.
    host.model.addConsSOS1([y, x[1]]) if host.name == "scip" else host.model.addSOS(1, [y, x[1]])
    result = host.plugin.optimize()
    assert result.status == "optimal" and result[x[0]] == pytest.approx(0, abs=1e-6)


def test_the_host_stops_at_an_optimum_of_zero_that_rounding_improves():
    host, random = Scip(), np.random.default_rng(0)
    signed, shares = host.binaries(60), [host.variable(f"y{i}", 0, 1) for i in range(60)]
    margins, spread = random.uniform(5, 15, 60), host.variable("spread", 0)
    variances, fees = (margins * random.uniform(0.5, 1.5, 60)) ** 2, margins * random.uniform(0.6, 0.9, 60)
    for share, switch in zip(shares, signed, strict=True):
        host.constrain(share <= switch)
    host.constrain(host.dot(variances, [y * y for y in shares]) <= spread * spread)
    host.aim(host.dot(margins, shares) - host.dot(fees, signed) - 1.645 * spread, maximize=True)
    host.limit_nodes(20)
    result = polarcut.scip.optimize(host.model, parameters={"first_turn": 60})
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-6))
