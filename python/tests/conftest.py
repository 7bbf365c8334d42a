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
