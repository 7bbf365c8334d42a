"""polarcut in a gurobipy model: user cuts at MIPNODE, and lazy constraints at MIPSOL."""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from . import _native
from ._adapter import CallbackPlugin
from ._errors import InputError, needing
from ._function import Function
from ._model import Body, Column, Cone, Ending, Model, Place, Row
from ._result import Result, make_result

with needing("gurobi"):
    import gurobipy as gp
    from gurobipy import GRB

__all__ = ["Plugin", "optimize"]

_STATUSES = {
    GRB.OPTIMAL: "optimal",
    GRB.INFEASIBLE: "infeasible",
    GRB.UNBOUNDED: "unbounded",
    GRB.TIME_LIMIT: "time_limit",
    GRB.WORK_LIMIT: "time_limit",
    GRB.NODE_LIMIT: "node_limit",
    GRB.NUMERIC: "numerical_trouble",
    GRB.SUBOPTIMAL: "numerical_trouble",
}
_UserCallback = Callable[[Any, int], object]


class Plugin(CallbackPlugin):
    """Set functions in your model. Solve with `optimize`, or with `prepare`, `callback` and `result`."""

    def __init__(self, model: Any, *, cuts: Literal["none", "paper", "all"] = "all") -> None:
        super().__init__(model, _native.Callback(cuts, False))
        self._added: list[Any] = []
        self._all: list[Any] = []
        self._changed: dict[str, int] = {}
        self._separates = False

    def optimize(self, callback: _UserCallback | None = None) -> Result:
        """Solves the model. Your own `callback(model, where)` runs after the plugin's."""

        def both(model: Any, where: int) -> None:
            self.callback(model, where)
            if callback is not None:
                seconds = self._seconds
                self._guarded(callback, model, where)
                self._seconds = seconds

        self.prepare()
        wheres = None if callback else [GRB.Callback.MIPNODE, GRB.Callback.MIPSOL]
        try:
            self._model.optimize(both, wheres=wheres)
        except BaseException:
            self._restore_parameters()
            raise
        return self.result()

    def prepare(self) -> None:
        """Call this after the last edit and before your own `model.optimize`."""
        model = self._model
        model.update()
        if model.NumObj > 1 or model.NumScenarios > 0:
            raise InputError("multiple objectives and scenarios are not supported")
        if any(variable.index < 0 for variable in self._variables):
            raise InputError("a variable of one of the plugin's functions was removed from the model")
        self._all = self._and_the_rest(model.getVars())
        self._error, self._seconds, self._root_bound = None, 0.0, None
        columns = [self._column(variable) for variable in self._variables]
        is_lazy, self._separates = self._core.begin(columns, model.ModelSense < 0, self._get("Obj"), model.ObjCon)
        for name, is_needed in (("LazyConstraints", is_lazy), ("PreCrush", self._separates)):
            if is_needed and getattr(model.Params, name) != 1:
                self._changed[name] = getattr(model.Params, name)
                model.setParam(name, 1)
        self._complete_starts()

    def callback(self, model: Any, where: int) -> None:
        """Call this from your own callback, at every `where`."""
        if where == GRB.Callback.MIPSOL:
            self._guarded(self._at_candidate, model)
        elif where == GRB.Callback.MIPNODE and self._separates:
            self._guarded(self._at_node, model)

    def result(self) -> Result:
        """Call this after your own `model.optimize`. It raises what went wrong in a callback."""
        model = self._model
        self._restore_parameters()
        self._reraise()
        status = _STATUSES.get(model.Status, "interrupted")
        if model.Status == GRB.INF_OR_UNBD:
            raise InputError("the model is infeasible or unbounded; set DualReductions to 0 to learn which")
        solution = (model.ObjVal, self._get("X")) if model.SolCount else None
        bound = getattr(model, "ObjBound", math.inf)
        gaps = (model.Params.MIPGap, model.Params.MIPGapAbs)
        ending = Ending(status, solution, bound, self._root_bound, gaps, int(model.NodeCount), model.Runtime)
        names, indices = self._visible(self._get("VarName")), [variable.index for variable in self._all]
        return make_result(self._core.verdict(ending), names, indices, self._seconds)

    def _restore_parameters(self) -> None:
        while self._changed:
            self._model.setParam(*self._changed.popitem())

    def _get(self, attribute: str) -> list[Any]:
        return list(self._model.getAttr(attribute, self._all))

    def _complete_starts(self) -> None:
        model, chosen = self._model, self._model.Params.StartNumber
        for number in range(model.NumStart):
            if number != model.Params.StartNumber:
                model.Params.StartNumber = number
            start = np.array(self._get("Start"))
            completed = self._core.complete(np.where(start < GRB.INFINITY, start, math.nan))
            model.setAttr("Start", self._all, _undefined_for_nan(completed))
            model.update()
        if chosen != model.Params.StartNumber:
            model.Params.StartNumber = chosen

    def _at_node(self, model: Any) -> None:
        if model.cbGet(GRB.Callback.MIPNODE_STATUS) != GRB.OPTIMAL:
            return
        number = int(model.cbGet(GRB.Callback.MIPNODE_NODCNT))
        if number == 0:
            self._root_bound = model.cbGet(GRB.Callback.MIPNODE_OBJBND)
        place = Place(number, number == 0, None, model.cbGet(GRB.Callback.MIPNODE_OBJBST))
        cuts, _, solution = self._core.at_node(model.cbGetNodeRel(self._all), place)
        self._answer(model, model.cbCut, cuts, solution)

    def _at_candidate(self, model: Any) -> None:
        place = Place(0, False, model.cbGet(GRB.Callback.MIPSOL_OBJ), model.cbGet(GRB.Callback.MIPSOL_OBJBST))
        cuts, _, solution = self._core.at_candidate(model.cbGetSolution(self._all), place)
        self._answer(model, model.cbLazy, cuts, solution)

    def _answer(self, model: Any, add: Callable[..., None], cuts: list[Row], solution: list[float] | None) -> None:
        for cut in cuts:
            add(self._sum(cut), GRB.GREATER_EQUAL, cut[2])
        if solution is not None:
            model.cbSetSolution(self._all, _undefined_for_nan(solution))

    def _sum(self, row: Row) -> Any:
        return gp.LinExpr(row[1], list(map(self._variables.__getitem__, row[0])))

    def _link(self, function: Function, x: list[Any], z: Any, is_epigraph: bool) -> Any:
        self._model.update()
        columns = self._model.getVars()

        def own(variable: Any) -> Any:
            variable = variable.item() if isinstance(variable, gp.MVar) and variable.size == 1 else variable
            index = variable.index if isinstance(variable, gp.Var) else -1
            if not (0 <= index < len(columns) and columns[index].sameAs(variable)):
                raise InputError(f"{variable!r} is not a variable of the plugin's model")
            return columns[index]

        z = super()._link(function, list(map(own, x)), None if z is None else own(z), is_epigraph)
        self._model.update()
        return z

    def _key(self, variable: Any) -> int:
        # An index changes when other variables are removed, but the model keeps one object for each variable.
        return id(variable)

    def _column(self, variable: Any) -> Column:
        kind, lower, upper = variable.VType, variable.LB, variable.UB
        if kind == GRB.BINARY:
            lower, upper = max(lower, 0.0), min(upper, 1.0)
        elif kind in (GRB.SEMICONT, GRB.SEMIINT):
            lower, upper = min(lower, 0.0), max(upper, 0.0)
        return variable.VarName, lower, upper, kind in (GRB.BINARY, GRB.INTEGER, GRB.SEMIINT)

    def _add_column(self, column: Column) -> Any:
        name, lower, upper, is_integer = column
        variable = self._model.addVar(lower, upper, 0.0, GRB.BINARY if is_integer else GRB.CONTINUOUS, name)
        if is_integer:
            variable.BranchPriority = 1
        self._added.append(variable)
        return variable

    def _add_row(self, row: Row) -> None:
        sides = [("=", row[2])] if row[2] == row[3] else [(">", row[2]), ("<", row[3])]
        self._added += [self._model.addLConstr(self._sum(row), *side) for side in sides if math.isfinite(side[1])]

    def _add_cone(self, cone: Cone) -> None:
        (squares, constant, left, right), x = cone, self._variables
        norm = gp.quicksum(weight * x[j] * x[j] for j, weight in squares) + constant
        self._added.append(self._model.addConstr(norm <= x[left] * (1.0 if right is None else x[right])))

    def _terminate(self) -> None:
        self._model.terminate()


def optimize(
    model: Any, callback: _UserCallback | None = None, *, cuts: Literal["none", "paper", "all"] = "all"
) -> Result:
    """Solves a model with cuts for the cones and quadratics over binaries that it holds.

    The model's next update takes polarcut's columns out again, and Gurobi then drops its own copy of the solution.
    """
    model.update()
    plugin, objective = Plugin(model, cuts=cuts), model.getObjective()
    for variable in model.getVars():
        plugin._remember(variable)
    columns = [plugin._column(variable) for variable in plugin._variables]
    # Setting an objective would drop its piecewise-linear parts, so such an objective is left to Gurobi.
    products = _products(None if model.NumPWLObjVars else objective)
    z = None
    try:
        z = plugin._extend(plugin._core.detect(Model(columns, model.ModelSense < 0, products, _rows(model))))
        if z is not None:
            plugin._hidden.add(plugin._number(z))
            model.setObjective(objective.getLinExpr() + z)
        return plugin.optimize(callback)
    finally:
        if z is not None:
            model.setObjective(objective)
        model.remove(plugin._added)


def _undefined_for_nan(point: list[float]) -> Any:
    return np.nan_to_num(point, nan=GRB.UNDEFINED).tolist()


def _linear(expression: Any) -> list[tuple[int, float]]:
    return [(expression.getVar(k).index, expression.getCoeff(k)) for k in range(expression.size())]


def _products(expression: Any) -> Body:
    count = expression.size() if isinstance(expression, gp.QuadExpr) else 0
    return (
        0.0,
        [],
        [(expression.getVar1(k).index, expression.getVar2(k).index, expression.getCoeff(k)) for k in range(count)],
    )


def _rows(model: Any) -> list[tuple[str, float, Body, float]]:
    """The quadratic rows, and the short linear ones that may define their variables."""
    rows = []
    for row in model.getQConstrs():
        body = model.getQCRow(row)
        rows.append((row.QCName, row.QCSense, row.QCRHS, (0.0, _linear(body.getLinExpr()), _products(body)[2])))
    for row in model.getConstrs() if rows or model.IsQP else ():
        if (body := model.getRow(row)).size() <= 2:
            rows.append((row.ConstrName, row.Sense, row.RHS, (0.0, _linear(body), [])))
    return [
        (name, -math.inf if sense == "<" else side, body, math.inf if sense == ">" else side)
        for name, sense, side, body in rows
    ]
