"""Other solvers read what the command writes."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hosts import sets

import polarcut

scip = pytest.importorskip("pyscipopt")
BINARY = Path(__file__).parents[2] / "target/release/polarcut"


def run(*words):
    return subprocess.run([BINARY, *map(str, words)], check=True, capture_output=True, text=True).stdout


def total(terms, x):
    def value(term):
        if term["kind"] == "quadratic":
            return sum(q for i, j, q in term["entries"] if x[i] and x[j])
        if term["kind"] == "ratio":
            return np.dot(term["numerator"], x) / (1 + np.dot(term["denominator"], x))
        return np.dot(term["weights"], x) ** term.get("exponent", 1)

    return sum(term.get("scale", 1) * value(term) for term in terms)


def read(path):
    model = scip.Model()
    model.hideOutput()
    model.readProblem(str(path))
    return model


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("weight", [0, 0.6, 1])
@pytest.mark.parametrize("family", ["quadratic", "quadratic --linearize", "moments", "fractional"])
def test_each_formulation_has_the_enumerated_optimum(tmp_path, family, weight, suffix):
    recipe = ["--n", 8, "--lambda", weight, "--seed", 1]
    problem = json.loads(run("generate", family.split()[0], *recipe))
    fitting = [x for x in sets(8) if all(total(r["terms"], x) <= r["upper"] for r in problem.get("constraints", []))]
    run("generate", *family.split(), *recipe, "--output", tmp_path / f"model.{suffix}")
    model = read(tmp_path / f"model.{suffix}")
    model.setParam("numerics/feastol", 1e-9)
    model.optimize()
    assert model.getObjVal() == pytest.approx(min(total(problem["objective"], x) for x in fitting), rel=1e-4, abs=1e-2)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_a_strengthened_file_has_the_same_optimum_and_a_better_root_bound(tmp_path, suffix):
    random, model = np.random.default_rng(4), scip.Model()
    x, z = [model.addVar(f"x{i}", "B", obj=-random.uniform(0, 6)) for i in range(30)], model.addVar("z", obj=2.5)
    model.addCons(scip.quicksum(random.uniform(0, 10) ** 2 * v * v for v in x) <= z * z)
    model.addCons(scip.quicksum(random.uniform(0, 1) * v for v in x) <= 7)
    plain, strong = tmp_path / f"plain.{suffix}", tmp_path / f"strong.{suffix}"
    model.writeProblem(str(plain), verbose=False)
    run("strengthen", plain, "--output", strong)
    roots, optima = [], []
    for model in map(read, [plain, strong]):
        model.setParams({"limits/totalnodes": 1, "presolving/maxrestarts": 0})
        model.optimize()
        roots.append(model.getDualbound())
        model.setParam("limits/totalnodes", -1)
        model.optimize()
        optima.append(model.getObjVal())
    assert optima[1] == pytest.approx(optima[0], rel=1e-4)
    assert roots[1] > roots[0] + 1e-3


def optimum_in(solver, path):
    if solver == "gurobipy":
        gp = pytest.importorskip(solver)
        model = gp.read(str(path), gp.Env(params={"OutputFlag": 0}))
        model.optimize()
        return model.ObjVal
    if solver == "highspy":
        model = pytest.importorskip(solver).Highs()
        model.silent()
        model.readModel(str(path))
        model.run()
        return model.getObjectiveValue()
    model = read(path)
    model.optimize()
    return model.getObjVal()


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("solver", ["gurobipy", "highspy", "pyscipopt"])
@pytest.mark.parametrize(("sense", "offset"), [("minimize", 40), ("minimize", -40), ("maximize", 40)])
def test_every_solver_reaches_the_optimum_with_its_constant(tmp_path, solver, suffix, sense, offset):
    costs, weights, sign = [-4, 3, -6, 2, -1], [2, 5, 4, 1, 3], 1 if sense == "minimize" else -1
    terms = [
        {"kind": "linear", "weights": costs, "offset": offset},
        {"kind": "min", "weights": weights, "cap": 6},
        {"kind": "quadratic", "entries": [[0, 2, 3], [1, 3, -7]]},
    ]
    (tmp_path / "p.json").write_text(json.dumps({"binaries": 5, "sense": sense, "objective": terms}))
    run("strengthen", tmp_path / "p.json", "--output", tmp_path / f"strong.{suffix}")
    values = [offset + np.dot(costs, x) + min(6, np.dot(weights, x)) + total(terms[2:], x) for x in sets(5)]
    assert optimum_in(solver, tmp_path / f"strong.{suffix}") == pytest.approx(sign * min(sign * v for v in values))


def test_an_nl_file_as_scip_writes_it_and_no_part_of_it(tmp_path):
    path = tmp_path / "model.nl"
    model = scip.Model()
    (a, b, c), z = [model.addVar(vtype="B", obj=-gain) for gain in (9, 11, 2)], model.addVar(obj=2)
    model.addCons(9 * a * a + 16 * b * b + 144 * c * c <= z * z)
    model.addCons(a + b + c <= 2)
    model.writeProblem(str(path), verbose=False)
    assert polarcut.solve(path).objective == pytest.approx(-20 + 2 * 5)
    lines = path.read_text().splitlines(keepends=True)
    for length in range(1, len(lines)):
        path.write_text("".join(lines[:length]))
        with pytest.raises(polarcut.InputError):
            polarcut.solve(path)


def test_an_nl_file_from_scip_without_costs_and_no_part_of_it(tmp_path):
    path, model = tmp_path / "model.nl", scip.Model()
    a, b, c = (model.addVar(name, "B") for name in "abc")
    model.addCons(scip.sqrt(2 * a + 3 * b + 4 * c) >= 2.5)
    model.addCons(a + b + c <= 2)
    model.writeProblem(str(path), verbose=False)
    assert polarcut.solve(path)[["a", "b", "c"]] == pytest.approx([0, 1, 1])
    lines = path.read_text().splitlines(keepends=True)
    for length in range(1, len(lines)):
        path.write_text("".join(lines[:length]))
        with pytest.raises(polarcut.InputError):
            polarcut.solve(path)
