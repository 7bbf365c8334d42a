"""Indicators, special ordered sets, semi-continuous variables, general constraints and products, in Gurobi's files."""

import os

import numpy as np
import pytest
from hosts import Gurobi, Highs, assert_optimum

import polarcut

CASES = int(os.environ.get("POLARCUT_CASES", 300))


def add_choice(host, random, x, y, k):
    model, gp = host.model, host.package
    a, b, c, d = (y[j] for j in random.permutation(len(y))[:4])
    binary, weights = x[random.integers(len(x))], random.integers(-3, 4, 3).tolist()
    own, kind = host.variable(f"z{k}", -60, 60), random.integers(13)
    cost = float(random.choice([-2, -1, 1, 3]))
    if kind < 2:
        model.addGenConstrIndicator(
            binary, kind == 1, host.dot(weights, [a, b, c]), "<>="[random.integers(3)], weights[0]
        )
    elif kind < 4:
        model.addSOS(kind - 1, [a, b, c, d], random.permutation(4).tolist())
    elif kind == 4:
        own.VType, own.LB, own.UB = "SN"[random.integers(2)], 2, 7
        model.addConstr(own >= a - 1)
    elif kind == 5:
        [model.addGenConstrMax, model.addGenConstrMin][random.integers(2)](own, [a, b], weights[0])
    elif kind == 6:
        model.addGenConstrAbs(own, a)
    elif kind == 7:
        model.addGenConstrPWL(a, own, [-3, 0, 2, 5], random.integers(-5, 6, 4).tolist())
    elif kind == 8:
        own.VType = "B"
        [model.addGenConstrAnd, model.addGenConstrOr][random.integers(2)](own, x[:3])
    elif kind == 9:
        model.addGenConstrNorm(own, [a, b], random.choice([1, gp.GRB.INFINITY]))
    elif kind == 10:
        model.addConstr(own == binary * a + weights[0] * x[0] * b)
    elif kind == 11 and np.isfinite(a.UB):
        model.addConstr(own <= a * b - c * d)
    else:
        model.addConstr(own == weights[0] * c + host.variable(f"n{k}", -2, 3, True) * a)
    return cost * own


def random_model(seed):
    """Half of them bound their variables only by two rows together, from which no big-M follows."""
    random, host = np.random.default_rng(seed), Gurobi()
    x, reach = host.binaries(4), 6 if seed % 2 else np.inf
    y = [host.variable(f"y{j}", -reach if seed % 2 == 0 or random.random() < 0.5 else 0, reach) for j in range(4)]
    for a, b in (y[:2], y[2:]):
        for row in (a + b, a - b, b - a, -a - b):
            host.constrain(row <= int(random.integers(4, 9)))
    host.model.update()
    host.constrain(host.dot(random.integers(-3, 6, 8), x + y) >= int(random.integers(-3, 30)))
    costs = [add_choice(host, random, x, y, k) for k in range(random.integers(1, 5))]
    host.aim(host.dot(random.integers(-5, 6, 8), x + y) + sum(costs), random.random() < 0.5)
    return host.model


def test_random_models_match_gurobi(tmp_path):
    statuses = set()
    for seed in range(CASES):
        print("seed", seed)
        model, path = random_model(seed), tmp_path / ("model.lp" if seed % 4 < 2 else "model.mps")
        model.write(str(path))
        model.Params.DualReductions, model.Params.IntegralityFocus = 0, 1
        model.optimize()
        result = polarcut.solve(path, gap=1e-6, time_limit=60)
        statuses.add(result.status)
        if model.Status == 3:
            assert result.status == "infeasible"
        else:
            assert_optimum(result, model.ObjVal)
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize(("rows", "status", "best"), [("", "unbounded", None), ("b = 1", "optimal", 8)])
def test_a_ray_counts_only_where_the_indicators_allow_it(tmp_path, rows, status, best):
    path = tmp_path / "model.lp"
    path.write_text(f"Maximize\n x + 3 b\nSubject To\n cap: b = 1 -> x <= 5\n {rows}\nBinaries\n b\nEnd\n")
    result = polarcut.solve(path, time_limit=60)
    assert (result.status, result.objective) == (status, pytest.approx(best))


def test_indicators_that_bound_a_variable_in_both_cases(tmp_path):
    path = tmp_path / "model.lp"
    path.write_text("Maximize\n x - 3 b\nSubject To\n b = 1 -> x <= 5e7\n b = 0 -> x <= 2\nBinaries\n b\nEnd\n")
    assert_optimum(polarcut.solve(path, time_limit=60), 5e7 - 3)


def test_highspy_takes_a_semi_continuous_variable():
    host = Highs()
    x, order = host.binaries(2), host.model.addVariable(8, 20, type=host.package.HighsVarType.kSemiContinuous)
    host.constrain(order + 3 * x[0] + 3 * x[1] >= 5)
    host.aim(order + host.plugin.epigraph(polarcut.sqrt([36, 64]), x))
    assert_optimum(host.plugin.optimize(), 8)
