"""Curves of any sum, as formulas and declared, against a grid and SCIP.

POLARCUT_CASES and POLARCUT_FIRST_SEED choose the models.
"""

import math
import os

import numpy as np
import pyomo.environ as pyo
import pytest
from curves import Formulas, Grid, dot, language
from hosts import Scip
from test_formulas import COMMAND

import polarcut

FIRST, COUNT = int(os.environ.get("POLARCUT_FIRST_SEED", 0)), int(os.environ.get("POLARCUT_CASES", 120))


def faults_of(run, seeds):
    faults = []
    for seed in seeds:
        try:
            run(seed)
        except (AssertionError, polarcut.InputError) as fault:
            faults.append(f"seed {seed}: {str(fault).splitlines()[0]}")
            print(faults[-1], flush=True)
    return faults


def in_pyomo(recipe):
    model, f = pyo.ConcreteModel(), language(pyo)
    model.x = pyo.Var(
        range(len(recipe.columns)),
        domain=lambda _, k: pyo.Integers if recipe.columns[k][2] else pyo.Reals,
        bounds=lambda _, k: recipe.columns[k][:2],
    )
    x = list(model.x.values())
    model.rows = pyo.Constraint(
        range(len(recipe.rows)), rule=lambda _, k: dot(recipe.rows[k][0], x) <= recipe.rows[k][1]
    )
    model.row, objective = pyo.Constraint(expr=recipe.row(x, f) <= recipe.limit), recipe.objective(x, f)
    if recipe.spelling:
        model.level = pyo.Var()
        model.tie = pyo.Constraint(expr=model.level == objective if recipe.spelling == 1 else model.level >= objective)
        objective = model.level
    model.goal = pyo.Objective(expr=recipe.sign * objective, sense=recipe.sign)
    return model


def by_polarcut(recipe):
    """The minimised optimum, which is infinite if there is no solution."""
    model, options = in_pyomo(recipe), {"gap": 1e-5, "time_limit": 20}
    ending = pyo.SolverFactory("polarcut", executable=COMMAND).solve(model, options=options, load_solutions=False)
    if ending.solver.id == 200:
        assert recipe.best_on_grid() == math.inf, f"{recipe.kinds}: it has a solution"
        return math.inf
    assert ending.solver.id == 0, f"{recipe.kinds}: {ending.solver.message}"
    model.solutions.load_from(ending)
    value = recipe.sign * float(str(ending.solver.message).split("objective")[1].split()[0].strip(",;"))
    try:
        recipe.check(value, [v.value or 0 for v in model.x.values()])
    except AssertionError as fault:
        raise AssertionError(f"{recipe.kinds}: {fault}") from fault
    return value


@pytest.mark.parametrize("is_discrete", [False, True])
def test_random_formulas_miss_no_point_of_the_grid(is_discrete):
    seeds = range(FIRST, FIRST + (COUNT // 3 if is_discrete else COUNT))
    assert not faults_of(lambda seed: by_polarcut(Formulas(seed, is_discrete)), seeds)


def test_scip_finds_no_better_solution():
    compared = []

    def run(seed):
        recipe, host = Formulas(seed, False), Scip()
        x, f = [host.variable("", *column) for column in recipe.columns], language(host.package)
        for weights, side in recipe.rows:
            host.constrain(dot(weights, x) <= side)
        level = host.variable("level")
        host.constrain(recipe.row(x, f) <= recipe.limit)
        host.constrain(recipe.objective(x, f) <= level)
        host.aim(level)
        host.limit_time(2)
        host.set_gap(1e-5)
        host.model.setParam("numerics/feastol", 1e-8)
        if host.solve_alone()[0] == "optimal":
            point = np.array([host.value(v) for v in x])
            own, known = by_polarcut(recipe), recipe.values(recipe.objective, point)
            if np.isfinite(known):
                compared.append(seed)
                assert own <= known + 1e-4 * max(abs(known), 1), f"{recipe.kinds}: {own} misses {known}"

    assert not faults_of(run, range(10**6 + FIRST, 10**6 + FIRST + COUNT // 3))
    assert len(compared) >= COUNT // 6


class Declared(Grid):
    """Minimises costs·x plus multiples of declared functions, of which one may have a limit."""

    def __init__(self, seed):
        super().__init__(seed, False)
        r, self.parts = self.random, []
        self.costs, self.limit = r.uniform(-3, 2, len(self.columns)).round(2), math.inf
        for cost in r.choice([-2.0, -1.0, 1.0, 3.0], r.integers(1, 4)).tolist():
            kind, exponent = r.integers(4), float(r.choice([0.5, 0.7, 1.5, 2]))
            weights, offset = self.sum_from(0.5 if kind == 1 and cost > 0 else float(r.choice([0.5, 0, -1.5])))
            self.parts.append((cost, weights, offset, *[
                (polarcut.power(weights, exponent, offset=offset), lambda t, p=exponent: t**p),
                (polarcut.log(weights, offset=offset), np.log),
                (polarcut.exp(weights / 8, offset=offset / 8), lambda t: np.exp(t / 8)),
                (polarcut.min(weights, 4, offset=offset), lambda t: np.minimum(t, 4)),
            ][kind]))  # fmt: skip
        first = self.table(self.points)[0]
        if r.random() < 0.4:
            self.limit = float(np.median(first[np.isfinite(first)])) + 0.00123

    def table(self, x, shift=0.0):
        with np.errstate(all="ignore"):
            return np.array([cost * value(offset + shift + dot(w, x)) for cost, w, offset, _, value in self.parts])

    def best_on_grid(self):
        table = self.table(self.points)
        is_solution = self.meets_rows(self.points) & np.isfinite(table).all(axis=0) & (table[0] <= self.limit)
        return (dot(self.costs, self.points) + table.sum(axis=0))[is_solution].min(initial=math.inf)

    def state(self, host):
        x = [host.variable(f"x{k}", *column) for k, column in enumerate(self.columns)]
        for weights, side in self.rows:
            host.constrain(dot(weights, x) <= side)
        plugin = host.plugin
        levels = [cost * (plugin.epigraph if cost > 0 else plugin.hypograph)(f, x) for cost, *_, f, _ in self.parts]
        if self.limit < math.inf:
            host.constrain(levels[0] <= self.limit)
        host.aim(dot(self.costs, x) + sum(levels))
        return x


def test_declared_curves_miss_no_point_of_the_grid(new_host):
    def run(seed):
        recipe, host = Declared(seed), new_host()
        x = recipe.state(host)
        host.limit_time(20)
        host.set_gap(2e-5)
        result, best = host.plugin.optimize(), recipe.best_on_grid()
        if result.status == "infeasible":
            assert best == math.inf, "it has a solution"
            return
        assert result.status == "optimal", f"{result.status}, with {result.objective} and the bound {result.bound}"
        point, noise = np.array(result[x]), 1e-4 * max(abs(result.objective), 1)
        parts = np.nanmin([recipe.table(point, shift) for shift in (-1e-5, 0, 1e-9, 1e-5)], axis=0)
        assert recipe.meets_rows(point, 1e-5) and parts[0] <= recipe.limit + 1e-4, "it is no solution"
        assert recipe.costs @ point + parts.sum() - noise <= result.objective, f"{result.objective} is too good"
        assert result.objective <= best + noise, f"{result.objective} misses {best}"

    assert not faults_of(run, range(FIRST, FIRST + COUNT // 3))
