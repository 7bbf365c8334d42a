"""The examples, and the manual's `python`, `json` and `sh` snippets. Its `rust` snippets are doctests.

An `output` block is what the Python snippet before it prints.
"""

import contextlib
import io
import json
import os
import re
import runpy
import shutil
import subprocess
from pathlib import Path

import jsonschema
import pytest

import polarcut

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SCHEMA = (ROOT / "docs/problem.schema.json").read_text()


@pytest.fixture
def shell(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(ROOT / "target/release"), prepend=os.pathsep)
    return lambda script: subprocess.run(["bash", "-ec", script], check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_an_example_is_solved(example):
    for solver, package in {"gurobi": "gurobipy", "highs": "highspy", "scip": "pyscipopt"}.items():
        if solver in example.name:
            pytest.importorskip(package)
    result = runpy.run_path(example)["result"]
    assert result.status == "optimal"
    if "portfolio" in example.name:
        assert result.objective == pytest.approx(1.645 * (225 + 121 + 36) ** 0.5 - 79)


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_a_pages_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{file}#{anchor}"


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_a_pages_snippets_run(page, shell):
    text, names = page.read_text(), {}
    for language, snippet in re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S):
        if language == "python":
            for package in re.findall(
                r"(?:import|from) (cplex|cvxpy|docplex|gurobipy|highspy|linopy|pulp|pyomo|pyscipopt|xpress)", snippet
            ):
                pytest.importorskip(package)
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(snippet, names)
            assert "result" not in names or names["result"].status == "optimal"
        elif language == "output":
            assert printed.getvalue() == snippet
        elif language == "json":
            jsonschema.validate(json.loads(snippet), json.loads(SCHEMA))
            assert polarcut.solve(json.loads(snippet)).status == "optimal"
        elif language == "sh":
            shell(snippet)


def test_the_published_schema_is_current(shell):
    assert shell("polarcut schema") == SCHEMA
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"binaries": 1, "objective": [{"kind": "cube"}]}, json.loads(SCHEMA))
