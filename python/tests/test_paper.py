"""The paper's experiment runs on both hosts, and its three settings agree with polarcut's own search."""

import json
import subprocess
import sys
from pathlib import Path

import paper_on_host
import pytest


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
def test_every_setting_finds_the_optimum_and_the_log_resumes(solver, tmp_path):
    log = tmp_path / "runs.jsonl"
    command = [sys.executable, Path(paper_on_host.__file__), "--solver", solver, "--output", log]
    command += ["--sizes", "8", "7", "5", "--seeds", "1"]
    assert subprocess.check_output(command, text=True).count("as published") == 6
    runs = list(map(json.loads, log.read_text().splitlines()))
    best = {run["instance"]["name"]: run["result"]["objective"] for run in runs[54:]}
    assert (len(runs), len(best)) == (72, 18)
    for run in runs[:54]:
        assert run["result"]["objective"] == pytest.approx(best[run["instance"]["name"]], rel=2e-4, abs=1e-5)
    subprocess.check_output(command)
    assert len(log.read_text().splitlines()) == 72
