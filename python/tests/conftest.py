import pytest
from hosts import Gurobi, Highs, Scip


@pytest.fixture(params=[Gurobi, Highs, Scip])
def new_host(request):
    return request.param


@pytest.fixture
def host(new_host):
    return new_host()
