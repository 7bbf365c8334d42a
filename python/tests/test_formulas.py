"""Formulas through Pyomo, gurobipy and PySCIPOpt against enumeration. POLARCUT_CASES sets how many."""

import json
import os
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest
from formulas import Recipe
from hosts import Gurobi, Scip, assert_optimum, sets

import polarcut

COMMAND = str(Path(__file__).parents[2] / "target/release/polarcut")
CASES = int(os.environ.get("POLARCUT_CASES", 150))
PYOMO = SimpleNamespace(sqrt=pyo.sqrt, log=pyo.log, exp=pyo.exp, sin=pyo.sin, abs=abs)


def in_pyomo(recipe):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(recipe.ranges)), domain=pyo.Integers, bounds=lambda _, k: recipe.ranges[k])
    x = list(model.x.values())
    model.some = pyo.Constraint(expr=x[0] + x[1] >= 1)
    model.row = pyo.Constraint(expr=recipe.row(x, PYOMO) <= recipe.limit)
    objective = recipe.objective(x, PYOMO)
    if recipe.spelling == 1:
        model.level = pyo.Var()
        model.defining = pyo.Constraint(expr=2 * model.level == 2 * objective)
        objective = model.level
    elif recipe.spelling == 2:
        objective = model.named = pyo.Expression(expr=objective)
    model.goal = pyo.Objective(expr=objective, sense=pyo.maximize if recipe.maximizes else pyo.minimize)
    return model


def solve_pyomo(model, **keywords):
    return pyo.SolverFactory("polarcut", executable=COMMAND).solve(
        model, options={"gap": 1e-6}, timelimit=60, **keywords
    )


@pytest.mark.parametrize("is_large", [False, True])
def test_random_formulas_through_pyomo(is_large):
    for seed in range(CASES // 10 if is_large else CASES):
        print("seed", seed)
        recipe = Recipe(seed, ("sqrt", "log", "exp", "abs"), True) if is_large else Recipe(seed)
        model = in_pyomo(recipe)
        pyo.assert_optimal_termination(solve_pyomo(model))
        assert pyo.value(model.goal) == pytest.approx(recipe.optimum(), rel=2e-5, abs=2e-5)


def in_gurobi(recipe):
    host = Gurobi()
    model, functions = host.model, host.package.nlfunc
    x = [host.variable(f"x{k}", *bounds, True) for k, bounds in enumerate(recipe.ranges)]

    def defined(expression):
        own = host.variable("")
        model.addConstr(own == expression)
        return own

    def general(function):
        return lambda *operands: defined(function(*map(defined, operands)))

    own = {name: general(getattr(host.package, f"{name}_")) for name in ("abs", "min", "max")}
    language = SimpleNamespace(sqrt=functions.sqrt, log=functions.log, exp=functions.exp, **own)
    host.constrain(x[0] + x[1] >= 1)
    host.constrain(defined(recipe.row(x, language)) <= recipe.limit)
    host.aim(defined(recipe.objective(x, language)), recipe.maximizes)
    return host


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_random_formulas_in_gurobis_files(suffix, tmp_path):
    path = tmp_path / f"model.{suffix}"
    for seed in range(CASES):
        print("seed", seed)
        recipe = Recipe(seed, ("sqrt", "log", "exp", "abs", "min", "max"))
        model = in_gurobi(recipe).model
        model.write(str(path))
        assert_optimum(polarcut.solve(path, gap=1e-6, time_limit=60), recipe.optimum())


RANDOM = np.random.default_rng(5)
MEANS, VARIANCES, APPEALS = RANDOM.uniform(2, 9, 12), RANDOM.uniform(4, 90, 12), RANDOM.uniform(0.1, 1, 12)
FUNCTIONS = {
    "root": lambda f, dot: 2 * f.sqrt(dot(VARIANCES)),
    "log": lambda f, dot: 20 * f.log(1 + dot(VARIANCES)),
    "power": lambda f, dot: 4 * dot(VARIANCES) ** (1 / 3),
    "ratio": lambda f, dot: -9 * dot(MEANS * APPEALS) / (1 + dot(APPEALS)),
}


@pytest.mark.parametrize("new_host", [Gurobi, Scip])
@pytest.mark.parametrize("own_search", [True, False])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_host_gets_help_with_a_nonlinear_expression(host, name, own_search):
    x, z = host.binaries(12), host.variable("z")
    value = FUNCTIONS[name](getattr(host.package, "nlfunc", host.package), lambda weights: host.dot(weights, x))
    host.constrain(z == value if host.name == "gurobi" else z >= value)
    host.constrain(host.dot(APPEALS, x) <= 2.5)
    host.aim(z - host.dot(MEANS, x))
    result = host.adapter.optimize(host.model, own_search=own_search)
    assert_optimum(result, min(FUNCTIONS[name](np, s.dot) - MEANS @ s for s in sets(12) if APPEALS @ s <= 2.5))
    assert not own_search or result.cuts


def test_gurobi_gets_help_with_a_nonlinear_objective():
    host = Gurobi()
    if not hasattr(host.model, "setNLObj"):
        pytest.skip("it needs gurobipy 14")
    x = host.binaries(12)
    host.aim(5 + host.dot(MEANS, x) - 3 * host.package.nlfunc.sqrt(host.dot(VARIANCES, x)), True)
    result = host.adapter.optimize(host.model)
    assert_optimum(result, max(5 + MEANS @ s - 3 * np.sqrt(VARIANCES @ s) for s in sets(12)))
    assert result.cuts


def terms_of(path):
    found = json.loads(subprocess.run([COMMAND, "inspect", "--json", path], check=True, capture_output=True).stdout)
    return sorted((term["term"].split("(")[-1], term["variables"], term["decomposition"]) for term in found["terms"])


def power(weights, **more):
    return {"kind": "power", "exponent": 0.5, "weights": list(weights), **more}


def linear(weights):
    return {"kind": "linear", "weights": list(weights)}


PROBLEMS = {
    "mean-risk": {"objective": [linear(MEANS), power(VARIANCES, scale=-2)]},
    "chance": {
        "objective": [linear(MEANS)],
        "constraints": [{"terms": [linear(APPEALS), power(VARIANCES)], "upper": 15}],
    },
    "assortment": {"objective": [{"kind": "ratio", "numerator": list(MEANS * APPEALS), "denominator": list(APPEALS)}]},
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_pyomo_gives_the_terms_of_the_problem_file(name, tmp_path):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(12), domain=pyo.Binary)

    def dot(weights):
        return sum(float(weights[k]) * model.x[k] for k in model.x)

    if name == "chance":
        model.row = pyo.Constraint(expr=dot(APPEALS) + pyo.sqrt(dot(VARIANCES)) <= 15)
    objective = dot(MEANS * APPEALS) / (1 + dot(APPEALS)) if name == "assortment" else dot(MEANS)
    model.goal = pyo.Objective(
        expr=objective - (name == "mean-risk") * 2 * pyo.sqrt(dot(VARIANCES)), sense=pyo.maximize
    )
    model.write(str(tmp_path / "model.nl"))
    (tmp_path / "model.json").write_text(json.dumps({"binaries": 12, "sense": "maximize", **PROBLEMS[name]}))
    assert terms_of(tmp_path / "model.nl") == terms_of(tmp_path / "model.json") != []


def test_pyomo_is_told_the_row_and_the_operator_that_are_refused(capsys):
    model = in_pyomo(Recipe(0))
    model.tonnes = pyo.Var(bounds=(1, 5))
    model.growth = pyo.Constraint(expr=pyo.sin(model.tonnes) <= model.x[0])
    results = solve_pyomo(model, symbolic_solver_labels=True, tee=True, load_solutions=False)
    assert results.solver.id == 500
    assert "constraint growth: sin of tonnes is not supported" in capsys.readouterr().out
