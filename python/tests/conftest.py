import os

import pytest
from hosts import (
    CplexCallback,
    Docplex,
    Gurobi,
    GurobiCallback,
    Highs,
    HighsMip,
    Scip,
    ScipCallback,
    Xpress,
    XpressCallback,
)


@pytest.fixture(
    params=[Gurobi, GurobiCallback, Highs, HighsMip, Scip, ScipCallback, Docplex, CplexCallback, Xpress, XpressCallback]
)
def new_host(request):
    return request.param


@pytest.fixture
def host(new_host):
    return new_host()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("POLARCUT_SKIP_NONE"):
        report.outcome, report.longrepr = "failed", f"POLARCUT_SKIP_NONE is set, but: {report.longrepr[2]}"
    return report
