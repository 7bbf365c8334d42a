"""AMPL's own client of the .nl protocol, against enumeration."""

import sys
from pathlib import Path

import numpy as np
import pytest
from hosts import sets
from scipy.sparse import csr_matrix

COMMAND = str(Path(sys.executable).with_name("polarcut"))


def solve(is_binary, folder, options, least=0):
    """Returns the client's solution, and the optimum."""
    nlwpy, random, n = pytest.importorskip("nlwpy"), np.random.default_rng(0), 9
    q, costs, sizes = np.triu(random.integers(-9, 10, (n, n)), 1), random.integers(-9, 5, n), random.integers(1, 9, n)
    model, row, hessian = nlwpy.NLModel("knapsack"), csr_matrix([1.0 * sizes]), csr_matrix(1.0 * (q + q.T))
    model.SetCols([0] * n, [1] * n, [1] * n)
    model.SetRows([least], [max(least, 20)], nlwpy.MatrixFormat.Rowwise, row.indptr, row.indices, row.data)
    model.SetLinearObjective(nlwpy.ObjSense.Minimize, 3.0, 1.0 * costs)
    model.SetHessian(nlwpy.HessianFormat.Square, hessian.indptr, hessian.indices, hessian.data)
    model.SetWarmstart([0, 2], [1.0, 0.0])
    solver, settings = nlwpy.NLSolver(), nlwpy.MakeNLOptionsBasic_Default()
    settings.n_text_mode_ = int(not is_binary)
    solver.SetNLOptions(settings)
    solver.SetFileStub(str(folder / "model"))
    best = min(3 + costs @ s + s @ q @ s for s in np.array(sets(n), dtype=int) if sizes @ s <= 20)
    return solver.Solve(model, COMMAND, options), best


@pytest.mark.parametrize("is_binary", [False, True])
def test_nlwpy_gets_the_optimum(is_binary, tmp_path):
    solution, best = solve(is_binary, tmp_path, "outlev=0 time_limit=60")
    assert (solution.solve_result_, solution.obj_val_) == (0, pytest.approx(best))
    assert (tmp_path / "model.nl").read_bytes()[:1] == (b"b" if is_binary else b"g")


@pytest.mark.parametrize("is_symmetric", [False, True])
def test_nlwpy_keeps_each_variable_of_its_kind(is_symmetric, tmp_path):
    """Its header counts the products of a Hessian as variables. The last two columns are continuous."""
    nlwpy, n = pytest.importorskip("nlwpy"), 7
    for seed in range(12):
        random = np.random.default_rng(seed)
        q, costs = np.zeros((n + 2, n + 2)), random.integers(-9, 5, n + 2) + 0.0
        q[:n, :n] = np.triu(random.integers(-9, 10, (n, n)) * (random.random((n, n)) < 0.1 + seed / 30), 1)
        q[n, n], costs[n:] = 2, [-1, -1]
        model, hessian = nlwpy.NLModel("mixed"), csr_matrix(q + q.T if is_symmetric else 2 * q)
        model.SetCols([0] * (n + 2), [1] * n + [1, 0.5], [1] * n + [0, 0])
        model.SetLinearObjective(nlwpy.ObjSense.Minimize, 0.0, costs)
        model.SetHessian(nlwpy.HessianFormat.Square, hessian.indptr, hessian.indices, hessian.data)
        (solver := nlwpy.NLSolver()).SetFileStub(str(tmp_path / "model"))
        best = min(costs[:n] @ s + s @ q[:n, :n] @ s for s in np.array(sets(n), dtype=int)) - 0.125 - 0.5
        assert solver.Solve(model, COMMAND, "outlev=0 gap=1e-7").obj_val_ == pytest.approx(best), seed


@pytest.mark.parametrize(
    ("options", "least", "code", "words"),
    [("outlev=0", 999, 200, "infeasible"), ("speed=9", 0, 500, "no option speed")],
)
def test_nlwpy_learns_why_there_is_no_solution(options, least, code, words, tmp_path):
    solution, _ = solve(True, tmp_path, options, least)
    assert solution.solve_result_ == code and words in solution.solve_message_
