"""polarcut in a PySCIPOpt model: a constraint handler that separates in the tree, and branching on aggregates."""

import math
import time
from typing import Any

from . import _scip_model
from ._adapter import CallbackPlugin
from ._errors import InputError, needing
from ._function import Function
from ._model import Capabilities, Column, Cone, Cuts, Ending, Parameters, Row, Solve
from ._result import Result
from ._scip_guard import STOP_COPIES, beside_cuts

with needing("scip"):
    import pyscipopt as scip
    from pyscipopt import SCIP_STAGE

    from ._scip_handlers import Search, Turns

__all__ = ["Plugin", "optimize"]

_STATUSES = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "timelimit": "time_limit",
    "nodelimit": "node_limit",
    "totalnodelimit": "node_limit",
    "stallnodelimit": "node_limit",
    "sollimit": "solution_limit",
    "bestsollimit": "solution_limit",
    "primallimit": "objective_limit",
    "duallimit": "objective_limit",
    "restartlimit": "work_limit",
    "memlimit": "memory_limit",
}
#: A bound that meets the optimum to the last digit may pass it by one, and SCIP's exact interval arithmetic then loses
#: that solution. So a row that only repeats the model's own gets this share of room.
_ROOM = 3e-8


class Plugin(CallbackPlugin):
    """Set functions in your model. Your own handlers, parameters and starts keep working."""

    _CAPABILITIES = Capabilities(cones=True, branching=True)

    def __init__(
        self, model: Any, *, cuts: Cuts = "all", own_search: bool = True, parameters: Parameters | None = None
    ) -> None:
        super().__init__(model, cuts, own_search, parameters)
        self._search: Search | None = None
        self._turns: Turns | None = None
        #: Whether the session knows of the solve that SCIP is about to start.
        self._has_begun = False
        #: The constraints that pose the declared functions.
        self._added: set[int] = set()

    def optimize(self) -> Result:
        """Solves the model. To edit it afterwards, call `model.freeTransform()` first, as always."""
        self._began = time.perf_counter()
        if self._model.getStage() == SCIP_STAGE.PROBLEM or self._search is None:
            self._read(reads_rows=self._model.getStage() == SCIP_STAGE.PROBLEM, detects=False)
        return self._solve()

    def _read(self, reads_rows: bool, detects: bool) -> None:
        model, variables = self._model, self._and_the_rest(self._model.getVars())
        is_read = reads_rows and (
            self._has_functions or _scip_model.is_nonlinear(model) or _scip_model.is_linearised(model)
        )
        stated = (
            _scip_model.read(model, variables, self._hidden, self._added)
            if is_read
            else _scip_model.objective(model, variables)
        )
        terms = (model.getParam("numerics/feastol"), self._gaps(), self._remaining(model.getParam("limits/time")))
        is_closed = is_read and _scip_model.is_closed(model)
        self._begin(stated, variables, Solve(is_closed, stated.is_whole, detects and is_read, self._own_search, *terms))
        self._has_begun = True
        if self._setup.progress:
            self._turns = self._turns or Turns(self)

    def _gaps(self) -> tuple[float, float]:
        return self._model.getParam("limits/gap"), self._model.getParam("limits/absgap")

    def _solve(self) -> Result:
        model, limit = self._model, self._model.getParam("limits/time")
        if self._search is not None:
            self._search.guard.lift()
            self._search.is_called_by_plugin = True
        try:
            if model.getStage() == SCIP_STAGE.PROBLEM:
                self._complete_starts()
                model.setParam("limits/time", self._remaining(limit))
            model.optimize()
        finally:
            model.setParam("limits/time", limit)
            self._stop()
            self._has_begun &= not self._has_functions
            if self._turns is not None:
                self._turns.stop.lift()
            if self._search is not None:
                self._search.is_called_by_plugin = False
                if self._search.lasts and model.getStage() == SCIP_STAGE.SOLVED:
                    self._search.guard.hold(STOP_COPIES)
        self._reraise()
        return self._outcome(time.perf_counter() - self._began)

    def _outcome(self, seconds: float) -> Result:
        model = self._model
        if model.getStatus() == "inforunbd":
            raise InputError("the model is infeasible or unbounded; turn presolving off to learn which")
        status, bound = _STATUSES.get(model.getStatus(), "interrupted"), model.getDualbound()
        variables, solution = self._and_the_rest(model.getVars()), None
        if model.getNSols():
            best = model.getBestSol()
            values = [model.getSolVal(best, v) if v.isOriginal() else 0 for v in variables]
            solution = (model.getSolObjVal(best), values)
        nodes = model.getNTotalNodes()
        root_bound = model.getDualboundRoot() if nodes > 1 and not self._is_proven else bound
        # SCIP forgets it when it closes the root from below. The session then has the last that it saw there.
        root_bound = None if model.isInfinity(abs(root_bound)) else root_bound
        ending = Ending(status, solution, bound, root_bound, model.getObjlimit(), self._gaps(), nodes, seconds)
        return self._result(ending, [v.name for v in variables], [v.getIndex() for v in variables])

    def _at_presolve(self) -> None:
        """A plain `model.optimize()` is right too. What detection adds goes into the transformed problem alone."""
        if not self._has_begun:
            self._read(reads_rows=False, detects=False)
        self._has_begun = False
        self._extend((self._setup.extension[0], [], self._setup.extension[2]))

    def _complete_starts(self) -> None:
        model = self._model
        for start in model.getSols() if self._has_functions else ():
            completed = self._core.complete([model.getSolVal(start, variable) for variable in self._variables])
            for variable, value in zip(self._variables, completed, strict=True):
                if not math.isnan(value):
                    model.setSolVal(start, variable, value)

    def _own(self, variables: list[Any]) -> list[Any]:
        _require_unsolved(self._model)
        own = {variable.ptr() for variable in self._model.getVars()}
        for variable in variables:
            if not (isinstance(variable, scip.Variable) and variable.ptr() in own):
                raise InputError(f"{variable!r} is not a variable of the plugin's model")
        return variables

    def _link(self, function: Function, x: list[Any], z: Any, is_epigraph: bool) -> tuple[Any, Any]:
        linked = super()._link(function, x, z, is_epigraph)
        self._search = self._search or Search(self, self._at_presolve)
        self._added.add(self._search.constraint.ptr())
        return linked

    def _delete(self, constraints: list[Any], variables: list[Any]) -> None:
        for constraint in constraints:
            self._added.discard(constraint.ptr())
            self._model.delCons(constraint)
        for variable in variables:
            self._model.delVar(variable)

    def _set_bounds(self, variable: Any, lower: float, upper: float) -> None:
        self._model.chgVarLb(variable, _side(lower))
        self._model.chgVarUb(variable, _side(upper))

    def _key(self, variable: Any) -> int:
        return int(variable.ptr())

    def _column(self, variable: Any) -> Column:
        return _scip_model.column(variable)

    def _add_column(self, column: Column) -> Any:
        name, lower, upper, is_integer = column
        return self._model.addVar(name, "B" if is_integer else "C", _side(lower), _side(upper))

    def _current(self, number: int) -> Any:
        variable, is_transformed = self._variables[number], self._model.getStage() != SCIP_STAGE.PROBLEM
        return self._model.getTransformedVar(variable) if is_transformed else variable

    def _add_row(self, row: Row) -> list[Any]:
        total = scip.quicksum(a * self._current(j) for j, a in zip(row[0], row[1], strict=True))
        return [self._add(scip.ExprCons(total, lhs=_side(row[2]), rhs=_side(row[3])), row[0])]

    def _add(self, stated: Any, columns: list[int]) -> Any:
        constraint = self._model.addCons(stated)
        if not self._hidden.isdisjoint(columns):
            self._added.add(constraint.ptr())
        return constraint

    def _add_cone(self, cone: Cone) -> Any:
        squares, constant, left, right = cone
        norm = scip.quicksum(weight * self._current(j) ** 2 for j, weight in squares) + constant
        excess = norm - self._current(left) * (1.0 if right is None else self._current(right))
        # PySCIPOpt builds a polynomial row step by step, which SCIP allows only before it presolves.
        return self._add(scip.scip.buildGenExprObj(excess) <= 0, [left, *(j for j, _ in squares)])

    def _terminate(self) -> None:
        # SCIP cannot be interrupted between presolving and solving; the next callback will try again.
        if self._model.getStage() != SCIP_STAGE.INITSOLVE:
            self._model.interruptSolve()


def optimize(
    model: Any, *, cuts: Cuts = "all", own_search: bool = True, parameters: Parameters | None = None
) -> Result:
    """Solves a model with help for the functions of binaries that it holds. The model gains no row."""
    _require_unsolved(model)
    plugin = Plugin(model, cuts=cuts, own_search=own_search, parameters=parameters)
    plugin._began = time.perf_counter()
    plugin._read(reads_rows=True, detects=True)
    if plugin._setup.watched:
        (columns, rows, _), plugin._search = plugin._setup.extension, Search(plugin, plugin._at_presolve, lasts=False)
        # The model holds without these rows. As constraints they would go through presolve and propagation, where
        # numbers that are tight to the last digit make SCIP lose solutions.
        plugin._search.lp_rows = [_with_room(row, plugin._variables) for row in rows]
        plugin._search.while_transformed.hold(beside_cuts(model, has_columns=bool(columns)))
    return plugin._solve()


def _with_room(row: Row, variables: list[Any]) -> Row:
    """For a row that bounds one of the model's continuous `variables`."""
    numbers, coefficients, lower, upper = row
    is_tie = any(j < len(variables) and variables[j].vtype() == "CONTINUOUS" for j in numbers)
    return numbers, coefficients, lower, upper + is_tie * _ROOM * max(map(abs, coefficients), default=0.0)


def _require_unsolved(model: Any) -> None:
    if model.getStage() != SCIP_STAGE.PROBLEM:
        raise InputError("the model has been solved; call model.freeTransform() first")


def _side(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None
