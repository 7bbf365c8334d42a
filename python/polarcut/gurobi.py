"""polarcut in a gurobipy model: user cuts at MIPNODE, and lazy constraints at MIPSOL."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ._adapter import CallbackPlugin
from ._errors import InputError, needing
from ._function import Function
from ._model import Capabilities, Column, Cone, Cuts, Ending, Model, Parameters, Place, Row, Solve, column
from ._result import Result

with needing("gurobi"):
    import gurobipy as gp
    from gurobipy import GRB

    from . import _gurobi_model

__all__ = ["Plugin", "optimize"]

_STATUSES = {
    GRB.OPTIMAL: "optimal",
    GRB.INFEASIBLE: "infeasible",
    GRB.UNBOUNDED: "unbounded",
    GRB.CUTOFF: "cutoff",
    GRB.ITERATION_LIMIT: "work_limit",
    GRB.NODE_LIMIT: "node_limit",
    GRB.TIME_LIMIT: "time_limit",
    GRB.SOLUTION_LIMIT: "solution_limit",
    GRB.NUMERIC: "numerical_trouble",
    GRB.SUBOPTIMAL: "numerical_trouble",
    GRB.USER_OBJ_LIMIT: "objective_limit",
    GRB.WORK_LIMIT: "work_limit",
    GRB.MEM_LIMIT: "memory_limit",
    GRB.LOCALLY_OPTIMAL: "local",
    GRB.LOCALLY_INFEASIBLE: "local",
}
#: An absolute gap that any solution closes.
_ANY_GAP = 1e30
#: In place of the automatic choices. Gurobi 14 can lose the optimum if it restates a rotated cone or aggregates its
#: factors, and the bounds of its barrier method are too rough for them.
_BESIDE_ROTATED_CONES = {"PreMIQCPForm": 0, "MIQCPMethod": 1}
_UserCallback = Callable[[Any, int], object]


class Plugin(CallbackPlugin):
    """Set functions in your model. Solve with `optimize`, or with `prepare`, `callback` and `result`."""

    _CAPABILITIES = Capabilities(cones=True)

    def __init__(
        self, model: Any, *, cuts: Cuts = "all", own_search: bool = True, parameters: Parameters | None = None
    ) -> None:
        super().__init__(model, cuts, own_search, parameters)
        #: The constraints that detection has added.
        self._added: list[Any] = []
        self._all: list[Any] = []
        #: The user's values of the parameters that this solve has changed.
        self._changed: dict[str, float] = {}
        #: The user's right sides of the rows that it has dropped.
        self._sides: list[tuple[Any, float]] = []
        self._is_prepared = False
        #: Gurobi's work on the last solve that the callback saw, and the minimised cutoff of that solve.
        self._work: float | None = None
        self._cutoff = math.inf

    def optimize(self, callback: _UserCallback | None = None) -> Result:
        """Solves the model. Your own `callback(model, where)` runs after the plugin's."""
        self._began = time.perf_counter()
        # The plugin allows lazy rows, and so the user's callback may add some without having asked.
        return self._solve(callback, is_whole=callback is None, detects=False)

    def prepare(self) -> None:
        """Call this after the last edit and before your own `model.optimize`."""
        self._began = time.perf_counter()
        self._prepare(is_whole=False, detects=False, own_search=False)

    def callback(self, model: Any, where: int) -> None:
        """Call this from your own callback, at every `where`."""
        if not self._is_prepared:
            self._error = InputError("call plugin.prepare() before model.optimize with plugin.callback")
            model.terminate()
            raise self._error
        if where == GRB.Callback.MIPSOL and self._setup.lazy_rows:
            self._guarded(self._at_candidate, model)
        elif where == GRB.Callback.MIPNODE and self._setup.user_cuts:
            self._guarded(self._at_node, model)
        elif where == GRB.Callback.MIP and not self._is_proven and self._wants_progress():
            self._untimed(self._at_progress, model)

    def result(self) -> Result:
        """Call this after your own `model.optimize`. It raises what went wrong in a callback."""
        model, was_prepared = self._model, self._is_prepared
        self._finish()
        self._reraise()
        if not was_prepared and self._work != model.Work:
            raise InputError("call plugin.prepare(), then model.optimize with plugin.callback, then plugin.result()")
        self._work, status = model.Work, _STATUSES.get(model.Status, "interrupted")
        solution = (model.ObjVal, self._get("X")) if model.SolCount else None
        bound = getattr(model, "ObjPassNObjBound" if model.IsMultiObj else "ObjBound", None)
        if model.Status in (GRB.UNBOUNDED, GRB.INF_OR_UNBD):
            status, solution = self._status_of_ray(), None
        gaps, seconds = (model.Params.MIPGap, model.Params.MIPGapAbs), time.perf_counter() - self._began
        ending = Ending(status, solution, bound, None, model.Params.Cutoff, gaps, int(model.NodeCount), seconds)
        return self._result(ending, self._get("VarName"), [variable.index for variable in self._all])

    def _read(self) -> Model | None:
        """None if it holds nothing for polarcut."""
        model = self._model
        model.update()
        if model.NumObj > 1 or model.NumScenarios > 0:
            raise InputError("multiple objectives and scenarios are not supported")
        if model.IsMultiObj and model.ObjNWeight != 1:
            raise InputError("an ObjNWeight other than 1 is not supported")
        if any(variable.index < 0 for variable in self._variables):
            raise InputError("a variable of one of the plugin's functions was removed from the model")
        self._all = self._and_the_rest(model.getVars())
        if not (self._has_functions or _gurobi_model.is_nonlinear(model)):
            return None
        return _gurobi_model.read(model, self._all, self._hidden)

    def _prepare(self, is_whole: bool, detects: bool, own_search: bool) -> None:
        model, given, read = self._model, self._model.Params, self._read()
        stated = read or Model([("", 0.0, 0.0, False)] * len(self._all), model.ModelSense < 0, (0.0, [], []), [])
        # A pool wants more than the optimum, and the stated model has no piecewise-linear objective.
        is_closed = read is not None and not (model.NumPWLObjVars or model.IsMultiObj or given.PoolSearchMode)
        detects = detects and read is not None and _gurobi_model.has_nonlinear_rows(model)
        terms = (given.FeasibilityTol, (given.MIPGap, given.MIPGapAbs), self._remaining(given.TimeLimit))
        self._error, was_ordered = None, self._setup.orders_blocks
        self._begin(stated, self._all, Solve(is_closed, is_whole and stated.is_whole, detects, own_search, *terms))
        setup, has_formulas = self._setup, bool(stated.formulas) or stated.objective_node is not None
        if detects:
            # The model needs no added cone. Beside a formula, one can cost Gurobi 14 the optimum.
            self._added = self._extend((*setup.extension[:2], []) if has_formulas else setup.extension)
            self._all = self._variables
            for row in self._dropped:
                self._sides.append((row, row.QCRHS))
                row.QCRHS = math.inf if row.QCSense == GRB.LESS_EQUAL else -math.inf
            model.update()
        # Gurobi would carry on from a solve that the callback did not see, or without the nodes that a cutoff or
        # an order of equal blocks removed.
        is_unseen = setup.lazy_rows and model.Status != GRB.LOADED and model.Work != self._work
        is_unseen |= model.Status != GRB.LOADED and was_ordered != setup.orders_blocks
        cutoff = model.ModelSense * given.Cutoff
        if is_unseen or model.Status == GRB.CUTOFF or (model.Status != GRB.LOADED and cutoff > self._cutoff):
            model.reset()
        self._cutoff = cutoff
        # Gurobi refuses lazy rows in a concurrent solve.
        for name in ("LazyConstraints", "ConcurrentMIP") * setup.lazy_rows + ("PreCrush",) * setup.user_cuts:
            self._set(name, 1)
        self._set("IntFeasTol", min(given.IntFeasTol, setup.integrality or math.inf))
        if setup.orders_blocks:
            self._set("Symmetry", 0)
        if setup.has_rotated_cone and not (detects and has_formulas):
            self._set("Aggregate", 0)
            for name, value in _BESIDE_ROTATED_CONES.items():
                if getattr(given, name) < 0:
                    self._set(name, value)
        self._complete_starts()
        self._is_prepared = True

    def _restore(self) -> None:
        """Undoes what detection has done to the model."""
        for row, side in self._sides:
            row.QCRHS = side
        if added := self._added + [self._variables[number] for number in self._hidden]:
            self._model.remove(added)
        self._sides, self._added, self._variables, self._numbers, self._hidden = [], [], [], {}, set()

    def _solve(self, callback: _UserCallback | None, is_whole: bool, detects: bool) -> Result:
        model, events = self._model, GRB.Callback

        def both(model: Any, where: int) -> None:
            self.callback(model, where)
            if callback is not None:
                self._untimed(callback, model, where)

        try:
            self._prepare(is_whole, detects, self._own_search)
            setup = self._setup
            # Gurobi takes up a solution that was posted at MIP only if MIPNODE is on.
            at_nodes = setup.user_cuts or setup.progress
            needs = {events.MIPSOL: setup.lazy_rows, events.MIPNODE: at_nodes, events.MIP: setup.progress}
            wheres = None if callback else [where for where, is_needed in needs.items() if is_needed]
            if math.isfinite(limit := model.Params.TimeLimit):
                self._set("TimeLimit", self._remaining(limit))
            model.optimize(None if wheres == [] else both, wheres=wheres or None)
            if self._is_proven and model.Status == GRB.INTERRUPTED and self._error is None:
                # This ends at once, and leaves the model with the status that it has earned.
                self._set("MIPGapAbs", _ANY_GAP)
                model.optimize(both, wheres=wheres)
        except BaseException:
            self._finish()
            raise
        return self.result()

    def _at_progress(self, model: Any) -> None:
        incumbent = model.cbGet(GRB.Callback.MIP_OBJBST) if model.cbGet(GRB.Callback.MIP_SOLCNT) else None
        solution, *_ = self._advice(incumbent, model.cbGet(GRB.Callback.MIP_OBJBND))
        if self._is_proven:
            model.terminate()
        elif solution is not None:
            self._post(model, solution)

    def _status_of_ray(self) -> str:
        """Gurobi has found a ray, or cannot tell one from infeasibility or from the cutoff. Solving copies tells."""
        model = self._model
        if model.Status == GRB.INF_OR_UNBD and abs(model.Params.Cutoff) < GRB.INFINITY:
            status = self._solve_copy(has_objective=True)
            if status != "unbounded":
                return status
        status = self._solve_copy(has_objective=False)
        return "unbounded" if status == "optimal" else status

    def _solve_copy(self, has_objective: bool) -> str:
        originals = (self._all, self._variables)

        def enforce(twin: Any, where: int) -> None:
            if where == GRB.Callback.MIPSOL:
                self._guarded(self._at_candidate, twin)
            if self._error is not None:
                twin.terminate()

        with self._model.copy() as twin:
            twin.Params.LazyConstraints, twin.Params.ConcurrentMIP, twin.Params.DualReductions = 1, 1, 0
            if not has_objective:
                twin.setObjective(0)
                twin.Params.Cutoff = math.inf * twin.ModelSense
            twins = twin.getVars()
            self._all, self._variables = ([twins[v.index] for v in own] for own in originals)
            try:
                twin.optimize(enforce, wheres=[GRB.Callback.MIPSOL])
            finally:
                self._all, self._variables = originals
            self._reraise()
            if twin.SolCount:
                return "unbounded" if has_objective else "optimal"
            return _STATUSES.get(twin.Status, "interrupted")

    def _set(self, name: str, value: float) -> None:
        if (own := getattr(self._model.Params, name)) != value:
            self._changed.setdefault(name, own)
            self._model.setParam(name, value)

    def _finish(self) -> None:
        self._is_prepared = False
        self._stop()
        while self._changed:
            self._model.setParam(*self._changed.popitem())

    def _get(self, attribute: str) -> list[Any]:
        return list(self._model.getAttr(attribute, self._all))

    def _complete_starts(self) -> None:
        model, chosen = self._model, self._model.Params.StartNumber
        for number in range(model.NumStart if self._has_functions or self._hidden else 0):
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
        bound = model.cbGet(GRB.Callback.MIPNODE_OBJBND) if number == 0 else None
        place = Place(number, number == 0, None, model.cbGet(GRB.Callback.MIPNODE_OBJBST), bound)
        cuts, _, solution = self._core.at_node(model.cbGetNodeRel(self._all), place)
        self._answer(model, model.cbCut, cuts, solution)

    def _at_candidate(self, model: Any) -> None:
        place = Place(0, False, model.cbGet(GRB.Callback.MIPSOL_OBJ), model.cbGet(GRB.Callback.MIPSOL_OBJBST))
        cuts, _, solution = self._core.at_candidate(model.cbGetSolution(self._all), place)
        self._answer(model, model.cbLazy, cuts, solution)

    def _answer(self, model: Any, add: Callable[..., None], cuts: list[Row], solution: list[float] | None) -> None:
        for cut in cuts:
            add(_sum(cut, self._all), GRB.GREATER_EQUAL, cut[2])
        if solution is not None:
            self._post(model, solution)

    def _post(self, model: Any, solution: list[float]) -> None:
        """Gurobi merges all values that one callback sets, the user's too, unless each solution is ended."""
        model.cbUseSolution()
        model.cbSetSolution(self._all, _undefined_for_nan(solution))
        model.cbUseSolution()

    def _own(self, variables: list[Any]) -> list[Any]:
        self._model.update()
        columns = self._model.getVars()

        def own(variable: Any) -> Any:
            variable = variable.item() if isinstance(variable, gp.MVar) and variable.size == 1 else variable
            index = variable.index if isinstance(variable, gp.Var) else -1
            if not (0 <= index < len(columns) and columns[index].sameAs(variable)):
                raise InputError(f"{variable!r} is not a variable of the plugin's model")
            return columns[index]

        return list(map(own, variables))

    def _link(self, function: Function, x: list[Any], z: Any, is_epigraph: bool) -> tuple[Any, Any]:
        linked = super()._link(function, x, z, is_epigraph)
        self._model.update()
        return linked

    def _delete(self, constraints: list[Any], variables: list[Any]) -> None:
        self._model.remove(constraints + variables)
        self._model.update()

    def _set_bounds(self, variable: Any, lower: float, upper: float) -> None:
        variable.LB, variable.UB = lower, upper

    def _key(self, variable: Any) -> int:
        # An index changes when other variables are removed, but the model keeps one object for each variable.
        return id(variable)

    def _column(self, variable: Any) -> Column:
        return column(variable.VarName, variable.LB, variable.UB, variable.VType)

    def _add_column(self, column: Column) -> Any:
        name, lower, upper, is_integer = column
        variable = self._model.addVar(lower, upper, 0.0, GRB.BINARY if is_integer else GRB.CONTINUOUS, name)
        if self._model.Params.UpdateMode == 0:
            self._model.update()
        variable.BranchPriority, variable.PoolIgnore = int(is_integer), 1
        return variable

    def _add_row(self, row: Row) -> list[Any]:
        sides = [("=", row[2])] if row[2] == row[3] else [(">", row[2]), ("<", row[3])]
        return [self._model.addLConstr(_sum(row, self._variables), *side) for side in sides if math.isfinite(side[1])]

    def _add_cone(self, cone: Cone) -> Any:
        (squares, constant, left, right), x = cone, self._variables
        norm = gp.quicksum(weight * x[j] * x[j] for j, weight in squares) + constant
        return self._model.addConstr(norm <= x[left] * (1.0 if right is None else x[right]))

    def _terminate(self) -> None:
        self._model.terminate()


def optimize(
    model: Any,
    callback: _UserCallback | None = None,
    *,
    cuts: Cuts = "all",
    own_search: bool = True,
    parameters: Parameters | None = None,
) -> Result:
    """Solves a model with help for the functions of binaries that it holds.

    If that takes columns, the model's next update removes them, and Gurobi then drops its own copy of the solution.
    """
    plugin = Plugin(model, cuts=cuts, own_search=own_search, parameters=parameters)
    plugin._began = time.perf_counter()
    while True:
        try:
            result = plugin._solve(callback, is_whole=True, detects=True)
            if result.status != "numerical_trouble" or not plugin._core.retreat():
                return result
        except gp.GurobiError as error:
            if error.errno != GRB.Error.SIZE_LIMIT_EXCEEDED or not plugin._core.retreat():
                raise
        finally:
            plugin._restore()


def _sum(row: Row, variables: list[Any]) -> Any:
    return gp.LinExpr(row[1], list(map(variables.__getitem__, row[0])))


def _undefined_for_nan(point: list[float]) -> Any:
    return np.nan_to_num(point, nan=GRB.UNDEFINED).tolist()
