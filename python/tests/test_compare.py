"""`polarcut.compare` on each host, in executors, and after a kill."""

import functools
import itertools
import json
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest

import polarcut

N = 10
PAIRS = list(itertools.combinations(range(N), 2))
WEIGHTS = np.random.default_rng(5).integers(-9, 10, len(PAIRS)).tolist()
OPTIMUM = max(
    sum(w * x[i] * x[j] for (i, j), w in zip(PAIRS, WEIGHTS, strict=True)) for x in itertools.product((0, 1), repeat=N)
)


def on_gurobi():
    model = pytest.importorskip("gurobipy").Model()
    x = model.addVars(N, vtype="B")
    model.setObjective(sum(w * x[i] * x[j] for (i, j), w in zip(PAIRS, WEIGHTS, strict=True)), -1)
    return model


def on_scip():
    model = pytest.importorskip("pyscipopt").Model()
    x, z = [model.addVar(vtype="B") for _ in range(N)], model.addVar(lb=None)
    model.addCons(z <= sum(w * x[i] * x[j] for (i, j), w in zip(PAIRS, WEIGHTS, strict=True)))
    model.setObjective(z, "maximize")
    return model


def on_docplex():
    pytest.importorskip("cplex")
    model = pytest.importorskip("docplex.mp.model").Model()
    x = model.binary_var_list(N)
    model.maximize(model.sum(w * x[i] * x[j] for (i, j), w in zip(PAIRS, WEIGHTS, strict=True)))
    return model


def on_cplex():
    model = pytest.importorskip("cplex").Cplex()
    model.variables.add(types="B" * N)
    model.objective.set_quadratic_coefficients([(i, j, w) for (i, j), w in zip(PAIRS, WEIGHTS, strict=True)])
    model.objective.set_sense(model.objective.sense.maximize)
    return model


def on_xpress():
    xpress = pytest.importorskip("xpress")
    model = xpress.problem()
    x = model.addVariables(N, vartype=xpress.binary)
    model.setObjective(sum(w * x[i] * x[j] for (i, j), w in zip(PAIRS, WEIGHTS, strict=True)), xpress.maximize)
    return model


def on_highs(bonus=0.0, pause=0.0):
    highspy = pytest.importorskip("highspy")
    time.sleep(pause)
    model = highspy.Highs()
    model.silent()
    x = model.addBinaries(N)
    for (i, j), w in zip(PAIRS, WEIGHTS, strict=True):
        y = model.addVariable(ub=1, obj=w + bonus)
        model.addConstrs([y <= x[i], y <= x[j], y >= x[i] + x[j] - 1])
    model.changeObjectiveSense(highspy.ObjSense.kMaximize)
    return model


def declared_on_highs():
    model = pytest.importorskip("highspy").Highs()
    model.silent()
    plugin, entries = polarcut.highs.Plugin(model), [(i, j, w) for (i, j), w in zip(PAIRS, WEIGHTS, strict=True)]
    z = plugin.hypograph(polarcut.quadratic(entries, n=N), model.addBinaries(N))
    model.setObjective(z, sense=sys.modules["highspy"].ObjSense.kMaximize)
    return plugin


def assert_complete(runs, seeds):
    assert sorted((run["seed"], run["cuts"]) for run in runs) == [(s, c) for s in range(seeds) for c in ("all", "none")]
    assert [run["result"]["objective"] for run in runs] == pytest.approx([OPTIMUM] * len(runs))


def logged(path):
    return [json.loads(line) for line in path.read_text().splitlines() if line.endswith("}")]


@pytest.mark.parametrize(
    "build, other",
    [(build, None) for build in (on_gurobi, on_scip, on_cplex, on_docplex, on_xpress, on_highs)]
    + [(on_highs, declared_on_highs)],
)
def test_both_sides_are_solved_logged_and_reported(build, other, tmp_path, capsys):
    log = tmp_path / "runs.jsonl"
    comparison = polarcut.compare(build, with_polarcut=other, seeds=2, log=log)
    assert_complete(comparison.runs, 2)
    table = capsys.readouterr().out
    assert all(word in table for word in ("solver alone", "with polarcut", "2/2", f"{build.__name__}, seed 1"))
    assert "<table>" in comparison._repr_html_() and "<svg" in comparison._repr_html_()
    command = [sys.executable, "-m", "polarcut", "report", log]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout in table
    polarcut.compare(build, with_polarcut=other, seeds=3, log=log)
    assert_complete(logged(log), 3)


@pytest.mark.parametrize(
    "kind", [ThreadPoolExecutor, functools.partial(ProcessPoolExecutor, mp_context=get_context("spawn"))]
)
def test_a_pool_of_the_standard_library(kind):
    with kind(2) as pool:
        assert_complete(polarcut.compare(on_highs, seeds=2, executor=pool).runs, 2)


def test_a_local_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        polarcut.compare(lambda: on_scip(), seeds=3, log=tmp_path / "runs.jsonl", executor=client.get_executor())
    assert_complete(logged(tmp_path / "runs.jsonl"), 3)


def test_a_killed_campaign_resumes(tmp_path):
    log = tmp_path / "runs.jsonl"
    script = (
        f"import polarcut, test_compare as t; polarcut.compare(lambda: t.on_highs(pause=1), name='m', log={str(log)!r})"
    )
    with subprocess.Popen([sys.executable, "-c", script], cwd=Path(__file__).parent) as campaign:
        while campaign.poll() is None and not (log.exists() and len(logged(log)) >= 2):
            time.sleep(0.02)
        campaign.send_signal(signal.SIGKILL)
    before = logged(log)
    assert 2 <= len(before) < 10
    with log.open("a") as torn:
        torn.write('{"version":1,"instance":{"na')
    assert_complete(polarcut.compare(on_highs, name="m", log=log).runs, 5)
    assert_complete(logged(log), 5)
    assert logged(log)[: len(before)] == before


def test_an_edited_model_is_solved_anew_and_a_disagreement_is_told(tmp_path):
    log, edited = tmp_path / "runs.jsonl", functools.partial(on_highs, bonus=1.0)
    polarcut.compare(on_highs, seeds=1, log=log)
    assert polarcut.compare(edited, seeds=1, log=log).runs[0]["result"]["objective"] > OPTIMUM + 1
    with pytest.warns(UserWarning, match="disagree"):
        assert "Warning" in str(polarcut.compare(on_highs, with_polarcut=edited, seeds=1))


def test_misuse_is_explained(tmp_path):
    notes, counter = tmp_path / "notes.txt", itertools.count()
    notes.write_text("my notes")
    for arguments, cause in [
        ({"build_model": on_highs()}, "a function that builds"),
        ({"build_model": list}, "a function that builds"),
        ({"build_model": lambda: None}, "found NoneType"),
        ({"build_model": declared_on_highs}, "with_polarcut"),
        ({"build_model": lambda: on_highs(bonus=next(counter))}, "differs from one call"),
        ({"build_model": on_highs, "with_polarcut": on_scip}, "same solver"),
        ({"build_model": on_highs, "seeds": 0}, "seeds"),
        ({"build_model": on_highs, "time_limit": -1}, "time_limit"),
        ({"build_model": on_highs, "log": notes}, "notes.txt: line 1"),
    ]:
        with pytest.raises(polarcut.InputError, match=cause):
            polarcut.compare(**arguments)
    assert notes.read_text() == "my notes"
