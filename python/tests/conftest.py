import pytest
from hosts import Gurobi, Highs, HighsMip, Scip


@pytest.fixture(params=[Gurobi, Highs, HighsMip, Scip])
def new_host(request):
    return request.param


@pytest.fixture
def host(new_host):
    return new_host()
