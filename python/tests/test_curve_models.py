"""Models with curves as users state them, each against enumeration or a closed form, and what is refused."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from curves import dot
from hosts import Gurobi, Scip, assert_optimum, sets
from test_formulas import solve_pyomo

import polarcut

RANDOM = np.random.default_rng(27)
DEMAND, FREIGHT, RATE = RANDOM.integers(5, 35, 6), RANDOM.uniform(0.5, 6, (3, 6)), RANDOM.uniform(8, 12, 3)


def best_sourcing(demand):
    """Without capacities, each customer has one source."""
    flows = np.eye(3)[np.array(list(itertools.product(range(3), repeat=6)))] * demand[:, None]
    return ((flows * FREIGHT.T).sum(axis=(1, 2)) + flows.sum(axis=1) ** 0.7 @ RATE).min()


def test_economies_of_scale_declared_and_solved_again_with_more_demand(host):
    flow = np.array([[host.variable(f"f{j}{i}", 0) for i in range(6)] for j in range(3)], dtype=object)
    extra = host.variable("extra", 0, 20)
    costs = [host.plugin.epigraph(RATE[j] * polarcut.power(np.ones(6), 0.7), list(flow[j])) for j in range(3)]
    for i in range(6):
        host.constrain(sum(flow[:, i]) - float(i == 0) * extra == float(DEMAND[i]))
    host.aim(dot(FREIGHT.ravel(), flow.ravel()) + sum(costs))
    assert_optimum(host.plugin.optimize(), best_sourcing(DEMAND))
    host.reopen()
    host.constrain(extra >= 20)
    assert_optimum(host.plugin.optimize(), best_sourcing(DEMAND + 20 * np.eye(6)[0]))


def test_a_declared_logarithm_in_a_model_without_integers(host):
    """Each gets a share of the budget in proportion to its weight."""
    spent = [host.variable(f"s{k}", 0) for k in range(3)]
    host.constrain(sum(spent) <= 12)
    host.aim(dot([1, 2, 3], [host.plugin.hypograph(polarcut.log([1]), [own]) for own in spent]), True)
    assert_optimum(host.plugin.optimize(), math.log(2) + 2 * math.log(4) + 3 * math.log(6))


def test_a_declared_curve_without_bounds_is_refused_if_it_needs_them(host):
    x = host.variable("tonnes", 0)
    host.aim(host.plugin.hypograph(polarcut.power([1], 2), [x]) - x, True)
    with pytest.raises(polarcut.InputError, match=r"power.*needs an upper bound"):
        host.plugin.optimize()


def optimum(model):
    pyo.assert_optimal_termination(solve_pyomo(model))
    return pyo.value(model.goal)


def test_flows_need_no_upper_bounds_under_a_root():
    model = pyo.ConcreteModel()
    model.flow = pyo.Var(range(3), range(6), domain=pyo.NonNegativeReals)
    model.meet = pyo.Constraint(range(6), rule=lambda m, i: sum(m.flow[:, i]) >= int(DEMAND[i]))
    plants = [list(model.flow[j, :]) for j in range(3)]
    model.goal = pyo.Objective(
        expr=sum(dot(FREIGHT[j], f) + float(RATE[j]) * sum(f) ** 0.7 for j, f in enumerate(plants))
    )
    assert optimum(model) == pytest.approx(best_sourcing(DEMAND), rel=1e-5)


def test_several_rows_together_keep_a_minimised_logarithm_defined():
    model = pyo.ConcreteModel()
    model.share = pyo.Var(range(3), range(6), bounds=(0, 1))
    model.whole = pyo.Constraint(range(6), rule=lambda m, i: sum(m.share[:, i]) == 1)
    least = float(FREIGHT.min(axis=0).sum())
    model.goal = pyo.Objective(expr=pyo.log(dot(FREIGHT.ravel(), model.share.values()) - least + 0.25))
    assert optimum(model) == pytest.approx(math.log(0.25), rel=1e-5)


LOADINGS, SPECIFIC, RETURNS = (
    RANDOM.uniform(0, 0.3, (16, 2)),
    RANDOM.uniform(0.01, 0.06, 16),
    RANDOM.uniform(0, 0.15, 16),
)
COVARIANCE = LOADINGS @ LOADINGS.T + np.diag(SPECIFIC)
HELD = np.array([s for s in sets(16) if 0 < s.sum() <= 5], dtype=float)
GAINS, VARIANCES = HELD @ RETURNS, ((HELD @ COVARIANCE) * HELD).sum(axis=1)


def variance(x):
    return sum(float(q) * x[i] * x[j] for (i, j), q in np.ndenumerate(COVARIANCE))


@pytest.mark.parametrize(
    ("ratio", "sense"),
    [
        (lambda gain, risk: gain / risk**0.5, -1),
        (lambda gain, risk: 3 + 2 * (gain - 0.1) * risk**-0.5, -1),
        (lambda gain, risk: gain / risk, -1),
        (lambda gain, risk: risk**0.5 / gain, 1),
    ],
)
def test_return_over_risk_where_nothing_need_be_held(ratio, sense):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(16), domain=pyo.Binary)
    model.few = pyo.Constraint(expr=sum(model.x.values()) <= 5)
    model.goal = pyo.Objective(expr=ratio(dot(RETURNS, model.x.values()), variance(model.x)), sense=sense)
    assert optimum(model) == pytest.approx(sense * (sense * ratio(GAINS, VARIANCES)).min(), rel=1e-5)


def test_the_tangency_portfolio_has_its_closed_form():
    model = pyo.ConcreteModel()
    model.w = pyo.Var(range(16), bounds=(-9, 9))
    model.whole = pyo.Constraint(expr=sum(model.w.values()) == 1)
    model.goal = pyo.Objective(expr=dot(RETURNS, model.w.values()) / pyo.sqrt(variance(model.w)), sense=pyo.maximize)
    assert optimum(model) == pytest.approx(math.sqrt(RETURNS @ np.linalg.solve(COVARIANCE, RETURNS)), rel=1e-5)


def test_a_least_sharpe_ratio_as_a_row():
    model, least = pyo.ConcreteModel(), 0.9 * (GAINS / VARIANCES**0.5).max()
    model.x = pyo.Var(range(16), domain=pyo.Binary)
    model.few = pyo.Constraint(expr=sum(model.x.values()) <= 5)
    model.good = pyo.Constraint(expr=dot(RETURNS, model.x.values()) / pyo.sqrt(variance(model.x)) >= float(least))
    model.goal = pyo.Objective(expr=dot(SPECIFIC, model.x.values()))
    assert optimum(model) == pytest.approx((HELD @ SPECIFIC)[least <= GAINS / VARIANCES**0.5].min(), rel=1e-5)


@pytest.mark.parametrize("new_host", [Gurobi, Scip])
def test_a_host_gets_help_with_a_sharpe_ratio(host):
    x, level = host.binaries(16), host.variable("level", 0)
    root = getattr(host.package, "nlfunc", host.package).sqrt
    host.constrain(level == dot(RETURNS, x) / root(variance(x)))
    host.constrain(sum(x) <= 5)
    host.constrain(sum(x) >= 1)
    host.aim(level, True)
    result = host.adapter.optimize(host.model)
    assert_optimum(result, (GAINS / VARIANCES**0.5).max())
    assert result.cuts


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (
            lambda m: pyo.log(m.stock) <= 1,
            "log: it is not convex in this direction, so its argument needs a positive lower",
        ),
        (
            lambda m: pyo.exp(m.stock) >= 2 + m.y,
            "exp: it is not convex in this direction, so its argument needs an upper",
        ),
        (lambda m: 1 / m.change <= m.y, "a division: its base can have either sign"),
        (lambda m: m.y**2 <= m.change**2 - 1, "as the right side of a cone, change needs a lower bound of at least 0"),
        (lambda m: m.y * m.stock + m.y**2 <= 1, "it is nonconvex in stock, which is not binary\n"),
    ],
)
def test_a_refusal_names_the_row_and_a_cause_that_is_true(row, words, capsys):
    model = pyo.ConcreteModel()
    model.y, model.stock, model.change = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, None)), pyo.Var()
    model.rule, model.goal = pyo.Constraint(expr=row(model)), pyo.Objective(expr=model.y)
    assert solve_pyomo(model, symbolic_solver_labels=True, tee=True, load_solutions=False).solver.id == 500
    output = capsys.readouterr().out
    assert "constraint rule: " in output and words in output


def cbf(tmp_path, head, cone, rows, costs):
    """Minimises costs·x over three free columns, of which the last is whole. `rows` are (coefficients, constant)."""
    entries = [f"{r} {j} {a}" for r, (row, _) in enumerate(rows) for j, a in enumerate(row) if a]
    parts = [
        f"VER\n3\n{head}OBJSENSE\nMIN\nVAR\n3 1\nF 3\nINT\n1\n2\nCON\n{len(rows)} 2\n{cone}\nL+ 1",
        "OBJACOORD\n3\n" + "\n".join(f"{j} {c}" for j, c in enumerate(costs)),
        f"ACOORD\n{len(entries)}\n" + "\n".join(entries),
        f"BCOORD\n{len(rows)}\n" + "\n".join(f"{r} {b}" for r, (_, b) in enumerate(rows)),
    ]
    (tmp_path / "model.cbf").write_text("\n".join(parts) + "\n")
    return polarcut.solve(tmp_path / "model.cbf", gap=1e-6, time_limit=30)


U, V, N, NOTHING, WHOLE = (1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, 0), np.arange(1.0, 10)
AT_MOST_9 = ((0, 0, -1), 9)


@pytest.mark.parametrize(
    ("head", "cone", "rows", "costs", "values"),
    [
        ("", "EXP 3", [(U, 0), (NOTHING, 2), (N, 0)], (1, 0, -5), 2 * np.exp(WHOLE / 2) - 5 * WHOLE),
        ("", "EXP 3", [(N, 0), (NOTHING, 1), (U, 0)], (-4, 0, 1.1), 1.1 * WHOLE - 4 * np.log(WHOLE)),
        # The least of v·exp(n/v) over v is e·n.
        ("", "EXP 3", [(U, 0), (V, 0), (N, 0)], (1, 0, -3), (math.e - 3) * WHOLE),
        # e·u ≥ 2·exp(−n/2).
        ("", "EXP* 3", [(U, 0), (N, 0), (NOTHING, -2)], (30, 0, 1), 60 * np.exp(-WHOLE / 2 - 1) + WHOLE),
        (
            "POWCONES\n1 2\n2\n2\n1\n",
            "@0:POW 3",
            [(U, 0), (NOTHING, 1), (N, 0)],
            (1, 0, -3.2),
            WHOLE**1.5 - 3.2 * WHOLE,
        ),
        ("POWCONES\n1 2\n2\n1\n1\n", "@0:POW 3", [(U, 0), (V, 0), (N, 0)], (1, 4, -5), -WHOLE),
        ("POW*CONES\n1 2\n2\n1\n1\n", "@0:POW* 3", [(U, 0), (V, 0), (N, 0)], (1, 4, -5), -3 * WHOLE),
        # The mean of u, v and 8 is at least the norm of (n, 0).
        (
            "POWCONES\n1 3\n3\n1\n1\n1\n",
            "@0:POW 5",
            [(U, 0), (V, 0), (NOTHING, 8), (N, 0), (NOTHING, 0)],
            (1, 2, -3.2),
            WHOLE**1.5 - 3.2 * WHOLE,
        ),
    ],
)
def test_a_cbf_cone_has_its_closed_form(tmp_path, head, cone, rows, costs, values):
    assert_optimum(cbf(tmp_path, head, cone, [*rows, AT_MOST_9], costs), values.min())


@pytest.mark.parametrize("seed", range(40))
def test_elimination_has_the_enumerated_optimum(seed):
    random, problem, points = np.random.default_rng(seed), polarcut.Problem(12), np.array(sets(12), dtype=float)
    values = np.zeros(len(points))
    for start in range(10):
        places = [start, start + 1, int(random.integers(start + 2, 12))]
        names, own = [f"x{k + 1}" for k in places], points[:, places]
        table, weights, product = random.normal(size=8), random.integers(1, 9, 3), random.normal()
        problem.add_objective(polarcut.table(table) + polarcut.quadratic([(0, 2, product)], 3), names)
        values += table[(own @ [1, 2, 4]).astype(int)] + product * own[:, 0] * own[:, 2]
        if random.random() < 0.4:
            problem.add_constraint(polarcut.sqrt(weights), names, lower=2, upper=3)
            values[(own @ weights < 4) | (own @ weights > 9)] = math.inf
    result = polarcut.solve(problem, gap=0, parameters={"elimination_entry": 0})
    assert result.objective == (pytest.approx(values.min()) if values.min() < math.inf else None)
    assert result.status == ("optimal" if values.min() < math.inf else "infeasible")
