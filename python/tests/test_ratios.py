"""Assortment as users write it for a MIP solver, linearised or with cones, against enumeration."""

import itertools
import logging

import numpy as np
import pytest

import polarcut

FORMS = ["linearised", "big-M", "cones", "both"]


class Market:
    def __init__(self, seed, n=11, segments=4):
        random = np.random.default_rng(seed)
        self.likes = random.uniform(0.1, 2, (segments, n)) * (random.random((segments, n)) < [1, 0.6][seed % 2])
        self.outside, self.prices = random.uniform(0.5, 4, segments), random.uniform(1, 5, n)
        self.sizes, self.room = random.integers(1, 4, n), n // 2 + seed % 3

    def optimum(self):
        sets = np.array(list(itertools.product((0, 1), repeat=len(self.prices))))
        revenue = (sets @ (self.likes * self.prices).T / (self.outside + sets @ self.likes.T)).sum(axis=1)
        return revenue[sets @ self.sizes <= self.room].max()

    def pose(self, form, binary, continuous, add):
        """Returns the revenue. With cones it is the highest price, less what is lost against that."""
        x, revenue, top = [binary() for _ in self.prices], 0, float(self.prices.max())
        add(sum(int(size) * own for size, own in zip(self.sizes, x, strict=True)) <= self.room)
        for likes, outside in zip(self.likes.tolist(), self.outside.tolist(), strict=True):
            y, shares = continuous(), {i: continuous() for i, like in enumerate(likes) if like}
            if form != "cones":
                add(outside * y + sum(likes[i] * u for i, u in shares.items()) == 1)
                for i, u in shares.items():
                    add(u <= y)
                    add(u <= (100 if form == "big-M" else 1 / (outside + likes[i])) * x[i])
                    add(y - u <= (100 if form == "big-M" else 1 / outside) * (1 - x[i]))
            if form in ("cones", "both"):
                w = continuous()
                add(w == outside + sum(likes[i] * x[i] for i in shares))
                add(y * w >= 1)
                for i, u in shares.items():
                    add(u * w >= x[i] * x[i])
            lost = sum(likes[i] * (top - float(self.prices[i])) * u for i, u in shares.items())
            revenue += top - top * outside * y - lost
        return revenue


def on_gurobi(market, form):
    model = pytest.importorskip("gurobipy").Model()
    model.Params.OutputFlag, model.Params.MIPGap = 0, 1e-6
    model.setObjective(market.pose(form, lambda: model.addVar(vtype="B"), model.addVar, model.addConstr), -1)
    return model


def on_scip(market, form):
    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    model.setObjective(market.pose(form, lambda: model.addVar(vtype="B"), model.addVar, model.addCons), "maximize")
    return model


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(4))
def test_a_file_has_its_ratios_found_and_the_enumerated_optimum(form, seed, tmp_path, caplog):
    market, path = Market(seed), tmp_path / "model.lp"
    model = on_gurobi(market, form)
    model.write(str(path))
    with caplog.at_level(logging.INFO, "polarcut"):
        result = polarcut.solve(path, gap=1e-6)
    assert result.status == "optimal" and result.objective == pytest.approx(market.optimum(), rel=1e-5)
    assert "terms: 4 ratio" in caplog.text and result.violation < 1e-6


@pytest.mark.parametrize("own_search", [True, False])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("host, build", [("gurobi", on_gurobi), ("scip", on_scip)])
def test_a_live_model_has_the_enumerated_optimum(host, build, form, own_search):
    for market in map(Market, range(4, 7)):
        model = build(market, form)
        result = getattr(polarcut, host).optimize(model, own_search=own_search)
        assert result.status == "optimal" and result.objective == pytest.approx(market.optimum(), rel=1e-4)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("edit", range(12))
def test_a_model_that_is_nearly_a_ratio_keeps_its_own_optimum(form, edit, tmp_path):
    """One edit to a row or a continuous variable, with Gurobi alone as the judge."""
    model, random = on_gurobi(Market(edit, n=7, segments=2), form), np.random.default_rng(edit)
    model.update()
    row, variable = random.choice(model.getConstrs()[1:]), random.choice(model.getVars()[7:])
    if edit % 6 == 0:
        model.remove(row)
    elif edit % 6 == 1:
        row.RHS += 0.05
    elif edit % 6 == 2:
        variable.UB = 0.05
    elif edit % 6 == 3:
        variable.LB = 0.1
    elif edit % 6 == 4:
        variable.Obj, variable.UB = 3.0, 50.0
    else:
        model.addConstr(variable + model.getVars()[7] >= 0.35)
    model.write(str(tmp_path / "model.lp"))
    model.Params.FeasibilityTol = 1e-8
    model.optimize()
    result = polarcut.solve(tmp_path / "model.lp", gap=1e-6)
    assert result.objective == (pytest.approx(model.ObjVal, rel=1e-4) if model.SolCount else None)
