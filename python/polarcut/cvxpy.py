"""polarcut as a solver for CVXPY: `problem.solve(solver=Polarcut())`."""

import contextlib
import logging
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from . import _native
from ._cvxpy_model import Reading
from ._errors import InputError, needing
from ._model import Settings, finish
from ._result import Result

with needing("cvxpy"):
    from cvxpy import settings
    from cvxpy.constraints import SOC, ExpCone, PowCone3D
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

__all__ = ["Polarcut"]

_STATUSES = {"optimal": settings.OPTIMAL, "infeasible": settings.INFEASIBLE, "unbounded": settings.UNBOUNDED}
#: Options that CVXPY reads itself, and still passes on.
_CVXPYS_OWN = ("use_quad_obj",)


class Polarcut(ConicSolver):  # type: ignore[misc]
    """`solve` takes `time_limit`, `node_limit`, `gap`, `threads`, `cuts` and `driver`.

    `problem.solver_stats.extra_stats` is polarcut's own `Result`, for the problem as CVXPY minimises it.
    """

    MIP_CAPABLE = BOUNDED_VARIABLES = True
    SUPPORTED_CONSTRAINTS = MI_SUPPORTED_CONSTRAINTS = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, ExpCone, PowCone3D]
    EXP_CONE_ORDER = [0, 1, 2]

    def name(self) -> str:
        return "POLARCUT"

    def import_solver(self) -> None:
        """It is imported already."""

    def cite(self, data: object) -> str:
        return "Atamtürk and Narayanan, Submodular function minimization and polarity, arXiv:1912.13238"

    def supports_quad_obj(self) -> bool:
        return True

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse = super().apply(problem)
        data[settings.OFFSET], start = float(inverse[settings.OFFSET]), np.full(problem.x.size, np.nan)
        for variable in problem.variables:
            if variable.value is not None:
                first = problem.var_id_to_col[variable.id]
                start[first : first + variable.size] = np.ravel(variable.value, order="F")
        data["start"] = start
        return data, inverse

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> tuple[Result, Any]:
        options = {name: value for name, value in solver_opts.items() if name not in _CVXPYS_OWN}
        if unknown := sorted(options.keys() - Settings._fields):
            raise InputError(f"there is no option {unknown[0]}; there are {', '.join(Settings._fields)}")
        count, start = len(data["start"]), data["start"]
        if not np.isfinite(start).any() and len(last := (solver_cache or {}).get(self.name(), ())) == count:
            start = last
        try:
            reading = Reading(data, data[settings.OFFSET])
            with _printing_progress(verbose):
                chosen = Settings("all", "auto")._replace(**options)
                result = finish(_native.solve_highs_model(reading.model, [], [], start if warm_start else [], chosen))
        except InputError as error:
            raise SolverError(f"polarcut cannot take this problem: {error}") from error
        if result.solution is None:
            return result, None
        point = np.array(list(result._by_index.values())[:count])
        for power in reading.powers:
            power.fill(point)
        if solver_cache is not None:
            solver_cache[self.name()] = point
        return result, point

    def invert(self, solution: tuple[Result, Any], inverse_data: Any) -> Any:
        result, point = solution
        statistics = {
            settings.SOLVE_TIME: result.seconds,
            settings.NUM_ITERS: result.nodes,
            settings.EXTRA_STATS: result,
        }
        if point is None:
            return failure_solution(_STATUSES.get(result.status, settings.SOLVER_ERROR), statistics)
        unproven = settings.OPTIMAL_INACCURATE if result.status == "numerical_trouble" else settings.USER_LIMIT
        values = {inverse_data[self.VAR_ID]: point}
        return Solution(_STATUSES.get(result.status, unproven), result.objective, values, {}, statistics)


@contextlib.contextmanager
def _printing_progress(is_wanted: bool) -> Iterator[None]:
    log, handler = logging.getLogger("polarcut"), logging.StreamHandler(sys.stdout)
    level = log.level
    if is_wanted:
        log.addHandler(handler)
        log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
