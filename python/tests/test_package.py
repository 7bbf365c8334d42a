"""`polarcut.solve`, and functions as Python values."""

import itertools
import json
import math
import os
import pickle
import signal
import threading
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
import pytest
from cases import KINDS, random_function
from hosts import assert_optimum, sets

import polarcut

PORTFOLIO = Path(__file__).parents[2] / "examples/portfolio.json"


def test_functions_evaluate_combine_and_pickle():
    for kind in range(KINDS - 1):
        function, value = random_function(np.random.default_rng(kind), kind, 4)
        combined = pickle.loads(pickle.dumps(1 - sum([np.float64(3) * function, -function / 2])))
        assert [combined(s) for s in sets(4)] == pytest.approx([1 - 2.5 * value(s) for s in sets(4)])
    assert polarcut.sqrt(pd.Series([9, 16], index=["b", "a"])).lovasz([1, 0.5]) == pytest.approx(4)


def binaries():
    model = highspy.Highs()
    model.addBinaries(2)
    return model


def test_a_curve_of_a_sum_has_a_value_at_any_point():
    assert (polarcut.log([1, 2]) + polarcut.power([3, 0], 1.5))([3, 0.5]) == pytest.approx(math.log(4) + 27)
    assert math.isnan(polarcut.sqrt([1, -2])([1, 1]))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: polarcut.sqrt([1, math.nan]), "finite"),
        (lambda: polarcut.sqrt([[1, 2]]), "one dimension"),
        (lambda: polarcut.sqrt(["a"]), "list of numbers"),
        (lambda: polarcut.highs.Plugin(binaries()).epigraph(polarcut.log([1, 2]), [0, 1]), "positive"),
        (lambda: polarcut.sqrt([1]) + polarcut.sqrt([1, 2]), "cannot add"),
        (lambda: polarcut.max([1])([0.5]), "zeros and ones"),
        (lambda: polarcut.quadratic([(-1, 0, 2)]), "counted from 0"),
        (lambda: polarcut.table([1, 2, 3]), r"2\^n"),
        (lambda: polarcut.Problem(["a", "a"]), "duplicate"),
        (lambda: polarcut.Problem(1).add_objective(polarcut.sqrt([1]), ["b"]), "unknown variable 'b'"),
        (lambda: polarcut.solve("absent.json"), "absent.json"),
        (lambda: polarcut.solve(PORTFOLIO, cuts="some"), "none, paper, all"),
        (lambda: polarcut.solve(PORTFOLIO, parameters={"dominence": False}), "no parameter .dominence"),
        (lambda: polarcut.solve(PORTFOLIO, parameters={"pieces": 0.5}), "pieces takes 1 to 1000"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(polarcut.InputError, match=cause):
        call()


def test_a_file_and_its_content_give_the_same_result():
    result = polarcut.solve(PORTFOLIO, time_limit=10)
    assert result.status == "optimal" and len(result.solution) == 12
    assert polarcut.solve(json.loads(PORTFOLIO.read_text())).solution == result.solution


def test_progress_goes_to_the_logging_module(caplog):
    with caplog.at_level("INFO", logger="polarcut"):
        polarcut.solve(PORTFOLIO)
    assert "bound" in caplog.text


def spread(chosen):
    return math.sqrt(np.arange(1, 6) @ chosen)


def test_problems_and_results_travel_between_processes():
    problem = polarcut.Problem("abcde", "maximize")
    problem.add_objective(polarcut.linear([2] * 5) - 3 * polarcut.oracle(spread, 5))
    problem.add_constraint(polarcut.linear([1, 1]), ["d", "e"], lower=1)
    with ProcessPoolExecutor(1) as pool:
        result = pool.submit(polarcut.solve, problem).result()
    assert_optimum(result, max(2 * s.sum() - 3 * spread(s) for s in sets(5) if s[3:].any()))
    assert result["d"] == 1


def test_other_threads_run_and_ctrl_c_keeps_the_best_solution():
    random, problem = np.random.default_rng(0), polarcut.Problem(250)
    problem.add_objective(polarcut.quadratic((i, j, random.normal()) for i in range(250) for j in range(i)))
    # A shell starts its background jobs with this signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt) as stopped:
        polarcut.solve(problem, time_limit=120)
    assert stopped.value.result.status == "interrupted"


@pytest.mark.parametrize("n", [1, 2, 3, 4, 9])
def test_a_matrix_gives_its_quadratic_form(n):
    sparse = pytest.importorskip("scipy.sparse")
    matrix = np.random.default_rng(n).integers(-9, 10, (n, n))
    least = min(x @ matrix @ x for x in np.array(list(itertools.product((0, 1), repeat=n))))
    forms = [polarcut.quadratic(matrix=matrix.tolist()), polarcut.quadratic(sparse.csr_array(matrix))]
    for form in forms + ([] if n == 3 else [polarcut.quadratic(matrix)]):
        problem = polarcut.Problem(n)
        problem.add_objective(form)
        assert polarcut.solve(problem, gap=0).objective == least
    with pytest.raises(polarcut.InputError, match="square"):
        polarcut.quadratic(matrix=np.ones((n, n + 1)))
