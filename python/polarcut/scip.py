"""polarcut in a PySCIPOpt model: a constraint handler that separates in the tree, and branching on aggregates."""

import math
import re
import tempfile
from pathlib import Path
from typing import Any, Literal

from . import _native
from ._adapter import CallbackPlugin
from ._errors import InputError, needing
from ._function import Function
from ._model import Body, Column, Cone, Ending, Extension, Model, Row
from ._result import Result, make_result

with needing("scip"):
    import pyscipopt as scip
    from pyscipopt import SCIP_STAGE

    from ._scip_handlers import Search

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
}


class Plugin(CallbackPlugin):
    """Set functions in your model. Your own handlers, parameters and starts keep working."""

    def __init__(self, model: Any, *, cuts: Literal["none", "paper", "all"] = "all") -> None:
        super().__init__(model, _native.Callback(cuts, True))
        self._search: Search | None = None
        #: What detection found. It goes into the transformed problem, and so lasts for one solve.
        self._found: Extension | None = None

    def optimize(self) -> Result:
        """Solves the model. To edit it afterwards, call `model.freeTransform()` first, as always."""
        model = self._model
        if self._search is None:
            self._begin()
        if model.getStage() == SCIP_STAGE.PROBLEM:
            self._complete_starts()
        model.optimize()
        self._reraise()
        if model.getStatus() == "inforunbd":
            raise InputError("the model is infeasible or unbounded; turn presolving off to learn which")
        variables, solution = self._and_the_rest(model.getVars()), None
        if model.getNSols():
            best = model.getBestSol()
            solution = (
                model.getSolObjVal(best),
                [model.getSolVal(best, v) if v.isOriginal() else 0 for v in variables],
            )
        status = _STATUSES.get(model.getStatus(), "interrupted")
        gaps = (model.getParam("limits/gap"), model.getParam("limits/absgap"))
        nodes, seconds = model.getNTotalNodes(), model.getSolvingTime()
        root_bound = model.getDualboundRoot() if nodes > 1 else None
        ending = Ending(status, solution, model.getDualbound(), root_bound, gaps, nodes, seconds)
        names, indices = self._visible([v.name for v in variables]), [v.getIndex() for v in variables]
        return make_result(self._core.verdict(ending), names, indices, self._seconds)

    def _begin(self) -> None:
        """Runs as SCIP starts to presolve, so that a plain `model.optimize()` is right too."""
        model = self._model
        if self._found is not None:
            found, self._found = self._found, None
            self._extend(found)
        variables = self._and_the_rest(model.getVars())
        columns, costs = list(map(self._column, self._variables)), [v.getObj() for v in variables]
        self._seconds = 0.0
        self._core.begin(columns, model.getObjectiveSense() == "maximize", costs, model.getObjoffset())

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
        return z

    def _key(self, variable: Any) -> int:
        return int(variable.ptr())

    def _column(self, variable: Any) -> Column:
        is_integer = variable.vtype() in ("BINARY", "INTEGER")
        if not variable.isOriginal():
            return variable.name, variable.getLbGlobal(), variable.getUbGlobal(), is_integer
        return variable.name, variable.getLbOriginal(), variable.getUbOriginal(), is_integer

    def _add_column(self, column: Column) -> Any:
        name, lower, upper, is_integer = column
        return self._model.addVar(name, "B" if is_integer else "C", _side(lower), _side(upper))

    def _current(self, number: int) -> Any:
        variable, is_transformed = self._variables[number], self._model.getStage() != SCIP_STAGE.PROBLEM
        return self._model.getTransformedVar(variable) if is_transformed else variable

    def _add_row(self, row: Row) -> None:
        total = scip.quicksum(a * self._current(j) for j, a in zip(row[0], row[1], strict=True))
        self._model.addCons(scip.ExprCons(total, lhs=_side(row[2]), rhs=_side(row[3])))

    def _add_cone(self, cone: Cone) -> None:
        squares, constant, left, right = cone
        norm = scip.quicksum(weight * self._current(j) ** 2 for j, weight in squares) + constant
        excess = norm - self._current(left) * (1.0 if right is None else self._current(right))
        # PySCIPOpt builds a polynomial row step by step, which SCIP allows only before it presolves.
        self._model.addCons(scip.scip.buildGenExprObj(excess) <= 0)

    def _terminate(self) -> None:
        # SCIP cannot be interrupted between presolving and solving; the next callback will try again.
        if self._model.getStage() != SCIP_STAGE.INITSOLVE:
            self._model.interruptSolve()


def optimize(model: Any, *, cuts: Literal["none", "paper", "all"] = "all") -> Result:
    """Solves a model with cuts for the cones and quadratics over binaries that it holds. The model gains no row."""
    _require_unsolved(model)
    plugin = Plugin(model, cuts=cuts)
    for variable in model.getVars():
        plugin._remember(variable)
    columns = list(map(plugin._column, plugin._variables))
    pairs = zip(model.getConss(), _constants(model), strict=True)
    rows = [row for constraint, constant in pairs if (row := _quadratic_row(plugin, constraint, constant))]
    found = plugin._core.detect(Model(columns, False, (0.0, [], []), rows))
    if found[2]:
        plugin._found, plugin._search = found, Search(plugin, plugin._begin, lasts=False)
    return plugin.optimize()


def _require_unsolved(model: Any) -> None:
    if model.getStage() != SCIP_STAGE.PROBLEM:
        raise InputError("the model has been solved; call model.freeTransform() first")


def _side(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None


def _constants(model: Any) -> list[float]:
    """The constant inside each constraint's expression. PySCIPOpt does not give it, but SCIP prints it first."""
    is_nonlinear = [constraint.isNonlinear() for constraint in model.getConss()]
    if not any(is_nonlinear):
        return [0.0] * len(is_nonlinear)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.cip")
        model.writeProblem(str(path), genericnames=True, verbose=False)
        text = path.read_text(errors="replace")
    found = iter(re.findall(r"^ *\[nonlinear\] <\w+>: ([-+]?[\d.]+(?:e[-+]?\d+)?(?=[-+ ]))?", text, re.MULTILINE))
    return [float(next(found) or 0) if flag else 0.0 for flag in is_nonlinear]


def _quadratic_row(plugin: Plugin, constraint: Any, constant: float) -> tuple[str, float, Body, float] | None:
    """The constraint, if it is quadratic or a short linear one that may define a variable."""
    model, number = plugin._model, plugin._number
    if not (constraint.isChecked() and constraint.isEnforced()) or constraint.isModifiable():
        return None
    if constraint.getConshdlrName() == "linear" and model.getConsNVars(constraint) <= 2:
        entries = zip(map(number, model.getConsVars(constraint)), model.getConsVals(constraint), strict=True)
        return constraint.name, model.getLhs(constraint), (0.0, list(entries), []), model.getRhs(constraint)
    if not (constraint.isNonlinear() and model.checkQuadraticNonlinear(constraint)):
        return None
    pairs, squares, singles = model.getTermsQuadratic(constraint)
    linear = [(number(v), a) for v, a in singles] + [(number(v), a) for v, _, a in squares]
    products = [(number(u), number(v), q) for u, v, q in pairs] + [(number(v), number(v), q) for v, q, _ in squares]
    return constraint.name, model.getLhs(constraint), (constant, linear, products), model.getRhs(constraint)
