"""polarcut in a PySCIPOpt model: a constraint handler that separates in the tree, and branching on aggregates."""

import math
import time
from typing import Any, Literal

from . import _native, _scip_model
from ._adapter import CallbackPlugin
from ._errors import InputError, needing
from ._function import Function
from ._model import Column, Cone, Ending, Extension, Model, Row
from ._own_search import OwnSearch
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

    def __init__(self, model: Any, *, cuts: Literal["none", "paper", "all"] = "all", own_search: bool = True) -> None:
        super().__init__(model, _native.Callback(cuts, True), own_search and cuts == "all")
        self._search: Search | None = None
        self._turns: Turns | None = None
        #: What detection found. It goes into the transformed problem, and so lasts for one solve.
        self._found: Extension | None = None
        #: The model as `optimize` last read it.
        self._stated: Model | None = None
        #: The constraints that pose the declared functions.
        self._added: set[int] = set()

    def optimize(self) -> Result:
        """Solves the model. To edit it afterwards, call `model.freeTransform()` first, as always."""
        began = time.perf_counter()
        if self._model.getStage() == SCIP_STAGE.PROBLEM:
            self._read()
        return self._solve(began)

    def _read(self) -> None:
        """Also gives polarcut's own search its first turn."""
        model, self._own = self._model, None
        if not (self._links or _scip_model.is_nonlinear(model) or _scip_model.is_linearised(model)):
            return
        stated = self._stated = _scip_model.read(model, self._and_the_rest(model.getVars()), self._hidden, self._added)
        if self._may_search and model.getNBinVars() + model.getNIntVars() and _scip_model.is_closed(model):
            self._own = OwnSearch(stated, self._links, self._gaps(), model.getParam("limits/time"))
            self._turns = self._turns or Turns(self)

    def _gaps(self) -> tuple[float, float]:
        return self._model.getParam("limits/gap"), self._model.getParam("limits/absgap")

    def _solve(self, began: float) -> Result:
        model, limit = self._model, self._model.getParam("limits/time")
        if self._search is None:
            self._begin()
        else:
            self._search.guard.lift()
            self._search.is_called_by_plugin = True
        try:
            if model.getStage() == SCIP_STAGE.PROBLEM:
                self._complete_starts()
                model.setParam("limits/time", max(limit - (time.perf_counter() - began), 0.0))
            model.optimize()
        finally:
            model.setParam("limits/time", limit)
            self._stop_own_search()
            if self._turns is not None:
                self._turns.stop.lift()
            self._stated = None
            if self._search is not None:
                self._search.is_called_by_plugin = False
                if self._search.lasts and model.getStage() == SCIP_STAGE.SOLVED:
                    self._search.guard.hold(STOP_COPIES)
        self._reraise()
        result, self._own = self._outcome(time.perf_counter() - began), None
        return result

    def _outcome(self, seconds: float) -> Result:
        model = self._model
        if model.getStatus() == "inforunbd":
            raise InputError("the model is infeasible or unbounded; turn presolving off to learn which")
        status, bound = _STATUSES.get(model.getStatus(), "interrupted"), model.getDualbound()
        variables, solution = self._and_the_rest(model.getVars()), None
        if status == "infeasible" and not model.isInfinity(abs(model.getObjlimit())):
            status, bound = "cutoff", model.getObjlimit()
        elif model.getNSols():
            best = model.getBestSol()
            values = [model.getSolVal(best, v) if v.isOriginal() else 0 for v in variables]
            solution = (model.getSolObjVal(best), values)
        nodes = model.getNTotalNodes()
        root_bound = model.getDualboundRoot() if nodes > 1 else None
        if self._own is not None and self._own.has_proven:
            status, root_bound = "optimal", None
        ending = Ending(status, solution, bound, root_bound, self._gaps(), nodes, seconds)
        return self._result(ending, [v.name for v in variables], [v.getIndex() for v in variables])

    def _begin(self) -> None:
        """Runs as SCIP starts to presolve, so that a plain `model.optimize()` is right too."""
        model = self._model
        if self._found is not None:
            (z, columns, _, cones), self._found = self._found, None
            self._extend((z, columns, [], cones))
        stated = _scip_model.objective(model, self._and_the_rest(model.getVars()))
        rows = [] if self._stated is None else self._stated.rows
        self._seconds = 0.0
        self._core.begin(stated._replace(rows=rows), model.getParam("numerics/feastol"))

    def _forget_columns(self) -> None:
        """Detection has found nothing worth adding."""
        self._core, self._variables, self._numbers = _native.Callback("none", True), [], {}

    def _complete_starts(self) -> None:
        model = self._model
        for start in model.getSols() if self._found is None else ():
            completed = self._core.complete([model.getSolVal(start, variable) for variable in self._variables])
            for variable, value in zip(self._variables, completed, strict=True):
                if not math.isnan(value):
                    model.setSolVal(start, variable, value)

    def _link(self, function: Function, x: list[Any], z: Any, is_epigraph: bool) -> Any:
        _require_unsolved(self._model)
        own = {variable.ptr() for variable in self._model.getVars()}
        for variable in x if z is None else [*x, z]:
            if not (isinstance(variable, scip.Variable) and variable.ptr() in own):
                raise InputError(f"{variable!r} is not a variable of the plugin's model")
        z = super()._link(function, x, z, is_epigraph)
        self._search = self._search or Search(self, self._begin)
        self._added.add(self._search.constraint.ptr())
        return z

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

    def _add_row(self, row: Row) -> None:
        total = scip.quicksum(a * self._current(j) for j, a in zip(row[0], row[1], strict=True))
        self._add(scip.ExprCons(total, lhs=_side(row[2]), rhs=_side(row[3])), row[0])

    def _add(self, stated: Any, columns: list[int]) -> None:
        constraint = self._model.addCons(stated)
        if not self._hidden.isdisjoint(columns):
            self._added.add(constraint.ptr())

    def _add_cone(self, cone: Cone) -> None:
        squares, constant, left, right = cone
        norm = scip.quicksum(weight * self._current(j) ** 2 for j, weight in squares) + constant
        excess = norm - self._current(left) * (1.0 if right is None else self._current(right))
        # PySCIPOpt builds a polynomial row step by step, which SCIP allows only before it presolves.
        self._add(scip.scip.buildGenExprObj(excess) <= 0, [left, *(j for j, _ in squares)])

    def _terminate(self) -> None:
        # SCIP cannot be interrupted between presolving and solving; the next callback will try again.
        if self._model.getStage() != SCIP_STAGE.INITSOLVE:
            self._model.interruptSolve()


def optimize(model: Any, *, cuts: Literal["none", "paper", "all"] = "all", own_search: bool = True) -> Result:
    """Solves a model with help for the functions of binaries that it holds. The model gains no row."""
    _require_unsolved(model)
    began, plugin = time.perf_counter(), Plugin(model, cuts=cuts, own_search=own_search)
    plugin._read()
    found = plugin._stated and plugin._detect(plugin._stated, model.getVars())
    if found and plugin._core.watched():
        plugin._found, plugin._search = found, Search(plugin, plugin._begin, lasts=False)
        # The model holds without these rows. As constraints they would go through presolve and propagation, where
        # numbers that are tight to the last digit make SCIP lose solutions.
        plugin._search.lp_rows = [_with_room(row, plugin._variables) for row in found[2]]
        plugin._search.while_transformed.hold(beside_cuts(model, has_columns=bool(found[1])))
    else:
        plugin._forget_columns()
    return plugin._solve(began)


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
