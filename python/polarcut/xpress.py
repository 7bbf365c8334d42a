"""polarcut in an `xpress.problem`, through its callbacks."""

import math
from contextlib import ExitStack
from types import SimpleNamespace
from typing import Any

from ._errors import InputError, needing
from ._indexed import Ended, IndexedPlugin, Limits, Point, Run
from ._model import Capabilities, Column, Cone, Cuts, Model, Parameters, Row
from ._result import Result

with needing("xpress"):
    import xpress as xp

    from . import _xpress_controls, _xpress_model
    from ._xpress_callbacks import Events, post

__all__ = ["Plugin", "optimize"]

_PROOFS = {xp.SolStatus.OPTIMAL: "optimal", xp.SolStatus.INFEASIBLE: "infeasible", xp.SolStatus.UNBOUNDED: "unbounded"}
_STOPS = {
    xp.StopType.TIMELIMIT: "time_limit",
    xp.StopType.NODELIMIT: "node_limit",
    xp.StopType.ITERLIMIT: "work_limit",
    xp.StopType.WORKLIMIT: "work_limit",
    xp.StopType.MIPGAP: "optimal",
    xp.StopType.SOLLIMIT: "solution_limit",
    xp.StopType.MEMORYERROR: "memory_limit",
    xp.StopType.NUMERICALERROR: "numerical_trouble",
    xp.StopType.GENERICERROR: "numerical_trouble",
}
_NO_CUTOFF = 1e40


class _NoCallbacks(InputError):
    pass


class Plugin(IndexedPlugin):
    """Set functions in your problem."""

    _CAPABILITIES = Capabilities(norms=True, branching=True)

    def __init__(
        self, model: Any, *, cuts: Cuts = "all", own_search: bool = True, parameters: Parameters | None = None
    ) -> None:
        if not isinstance(model, xp.problem):
            raise InputError(f"expected an xpress.problem, found {type(model).__name__}")
        super().__init__(model, cuts, own_search, parameters)
        self._known: list[Column] = []
        self._events = Events(self)
        #: Whether the problem holds nothing for polarcut.
        self._is_idle = False

    def _own(self, variables: list[Any]) -> list[Any]:
        own = set(map(id, self._columns()))
        for variable in variables:
            if id(variable) not in own:
                raise InputError(f"{variable!r} is not a variable of the plugin's model")
        self._known = _xpress_model.columns(self._model)
        return variables

    def _key(self, variable: Any) -> int:
        # An index changes when other variables are deleted, but the problem keeps one object for each variable.
        return id(variable)

    def _index(self, variable: Any) -> int:
        return int(variable.index)

    def _column(self, variable: Any) -> Column:
        return self._known[self._index(variable)]

    def _add_column(self, column: Column) -> Any:
        name, lower, upper, is_integer = column
        kind = xp.integer if is_integer else xp.continuous
        return self._model.addVariable(name, _bounded(lower), _bounded(upper), vartype=kind)

    def _add(self, body: Any, lower: float, upper: float) -> Any:
        self._model.addConstraint(row := xp.constraint(body=body, lb=_bounded(lower), ub=_bounded(upper)))
        return row

    def _add_row(self, row: Row) -> list[Any]:
        return [self._add(xp.Sum([a * self._variables[j] for j, a in zip(*row[:2], strict=True)]), *row[2:])]

    def _add_cone(self, cone: Cone) -> Any:
        """It is a norm, so both factors are the same."""
        squares = [weight * self._variables[j] ** 2 for j, weight in [*cone[0], (cone[2], -1.0)]]
        return self._add(xp.Sum(squares), -math.inf, -cone[1])

    def _delete(self, constraints: list[Any], variables: list[Any]) -> None:
        for delete, doomed in ((self._model.delConstraint, constraints), (self._model.delVariable, variables)):
            if doomed:
                delete(doomed)

    def _set_bounds(self, variable: Any, lower: float, upper: float) -> None:
        self._model.chgBounds([variable] * 2, ["L", "U"], [_bounded(lower), _bounded(upper)])

    def _terminate(self) -> None:
        self._events.problem.interrupt(xp.StopType.USER)

    def _columns(self) -> list[Any]:
        reopen(model := self._model)
        if model.attributes.objectives > 1:
            raise InputError("multiple objectives are not supported")
        # The column that stands for a formula in the objective has no variable.
        variables = [SimpleNamespace(index=index) for index in range(model.attributes.cols)]
        for variable in model.getVariable():
            variables[variable.index] = variable
        if not set(map(id, variables)).issuperset(self._numbers):
            raise InputError("a variable of one of the plugin's functions was removed from the model")
        return variables

    def _names(self) -> list[str]:
        return [own[0] for own in _xpress_model.columns(self._model)]

    def _maximizes(self) -> bool:
        return bool(self._model.attributes.objsense < 0)

    def _read(self, numbers: list[int]) -> Model | None:
        model = self._model
        self._is_idle = not (self._has_functions or _xpress_model.is_nonlinear(model))
        if self._is_idle:
            return None
        stated = _xpress_model.read(model, numbers, self._hidden)
        is_open = model.controls.mipdualreductions != 1 or _xpress_model.has_restricting_callback(model)
        return stated._replace(is_whole=stated.is_whole and not is_open)

    def _limits(self) -> Limits:
        return _xpress_controls.limits(self._model.controls, self._is_idle)

    def _starts(self) -> list[Point]:
        """Xpress does not give them back. They are repaired when they come as candidates."""
        return []

    def _detecting(self, undo: ExitStack) -> None:
        model = self._model
        rows, columns = len(model.getConstraint()), len(model.getVariable())
        senses, sides = ([own[i] for i in self._dropped] for own in (model.getRowType(), model.getRHS()))
        # Even in a free row, a product or a formula would call for the global solver.
        products = {i: model.getQRowQMatrixTriplets(i) for i in set(self._dropped) & set(model.getQRows())}
        formulas = {i: model.nlpGetFormula(i, 1) for i in set(self._dropped) & set(model.nlpGetFormulaRows())}

        def restore() -> None:
            reopen(model)
            self._delete(model.getConstraint()[rows:], model.getVariable()[columns:])
            model.chgRowType(self._dropped, senses)
            model.chgRHS(self._dropped, sides)
            for i, triplets in products.items():
                model.addQMatrix(i, *triplets)
            for i, tokens in formulas.items():
                model.nlpChgFormula(i, 1, *tokens)

        undo.callback(restore)
        model.chgRowType(self._dropped, ["N"] * len(self._dropped))
        for i in products:
            model.delQMatrix(i)
        if formulas:
            model.nlpDelFormulas(list(formulas))

    def _run(self, run: Run) -> Ended:
        if self._setup.watched and _xpress_model.needs_global_solver(self._model):
            raise _NoCallbacks(
                "Xpress gives this problem to its global solver, which takes no cuts. "
                "State the function as a formula, and call polarcut.xpress.optimize"
            )
        return self._run_on(self._model, run)

    def _run_on(self, model: Any, run: Run) -> Ended:
        needs = _xpress_controls.needed(model.controls, self._setup, self._limits().gaps, run.time)
        reopen(model)
        with ExitStack() as undo:
            _xpress_controls.hold(model, needs, undo)
            for start in run.starts if model.attributes.mipents else ():
                post(model, start)
            self._events.attach(model, run, undo)
            model.optimize()
            own = ended(model)
            reopen(model)
            # Xpress may value a posted solution without its products.
            is_quadratic = own.objective is not None and model.attributes.qelems
            return own._replace(objective=model.calcObjective(own.values)) if is_quadratic else own

    def _run_copy(self, has_objective: bool) -> Ended:
        twin = self._model.copy()
        twin.setControl({"mipdualreductions": 0, "outputlog": 0, "maxmipsol": 1})
        if not has_objective:
            twin.setObjective(0, xp.minimize)
            twin.controls.mipabscutoff = _NO_CUTOFF
        return self._run_on(twin, Run(self._remaining(self._limits().time)))

    def _refuses_additions(self, error: Exception) -> bool:
        return isinstance(error, _NoCallbacks | xp.SolverError)


def _bounded(value: float) -> float:
    return float(max(-xp.infinity, min(value, xp.infinity)))


def reopen(model: Any) -> None:
    """A solve that was stopped leaves the problem presolved."""
    model.nlpPostsolveProb()
    model.postSolve()


def ended(model: Any) -> Ended:
    given = model.attributes
    is_complete = given.solvestatus == xp.SolveStatus.COMPLETED
    # The global solver may call an optimum only feasible. Its bound then decides.
    unproven = "optimal" if given.optimizetypeused == xp.OptimizeType.GLOBAL else "local"
    status = _PROOFS.get(given.solstatus, unproven) if is_complete else _STOPS.get(given.stopstatus, "interrupted")
    has_solution = given.solstatus in (xp.SolStatus.OPTIMAL, xp.SolStatus.FEASIBLE)
    objective, values = (given.objval, model.getSolution()) if has_solution else (None, ())
    if given.optimizetypeused == xp.OptimizeType.LP or status == "local":
        return Ended(status, objective, values, objective if status == "optimal" else None, 0)
    return Ended(status, objective, values, given.bestbound, given.nodes)


def optimize(
    model: Any, *, cuts: Cuts = "all", own_search: bool = True, parameters: Parameters | None = None
) -> Result:
    """Solves a problem with help for the functions of binaries that it holds. It ends as it was, and solved."""
    return Plugin(model, cuts=cuts, own_search=own_search, parameters=parameters)._optimize_as_stated()
