"""Cuts for nonlinear functions of binaries in branch-and-cut.

`solve` needs no other package. The modules `gurobi`, `highs`, `scip`, `cplex`, `xpress` and `cvxpy` each need
that one's.
"""

import importlib
from types import ModuleType

from ._compare import Comparison, compare
from ._errors import InputError, Interrupted, OracleError, SolverError
from ._function import Function, exp, linear, log, max, min, oracle, power, quadratic, ratio, risk, sqrt, table
from ._matrix_functions import coverage, d_optimal, facility, logdet, median
from ._native import __version__
from ._problem import Problem, solve
from ._result import Result

__all__ = [
    "Comparison",
    "Function",
    "InputError",
    "Interrupted",
    "OracleError",
    "Problem",
    "Result",
    "SolverError",
    "__version__",
    "compare",
    "coverage",
    "d_optimal",
    "exp",
    "facility",
    "linear",
    "log",
    "logdet",
    "max",
    "median",
    "min",
    "oracle",
    "power",
    "quadratic",
    "ratio",
    "risk",
    "solve",
    "sqrt",
    "table",
]


def __getattr__(name: str) -> ModuleType:
    if name in ("cplex", "cvxpy", "gurobi", "highs", "scip", "xpress"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
