import pytest
from hosts import Gurobi, GurobiCallback, Highs, HighsMip, Scip, ScipCallback


@pytest.fixture(params=[Gurobi, GurobiCallback, Highs, HighsMip, Scip, ScipCallback])
def new_host(request):
    return request.param


@pytest.fixture
def host(new_host):
    return new_host()
