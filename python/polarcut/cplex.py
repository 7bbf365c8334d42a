"""polarcut in a `cplex.Cplex` or a docplex model, through CPLEX's callbacks."""

import math
from contextlib import ExitStack
from typing import Any

from ._errors import InputError, needing
from ._indexed import Ended, IndexedPlugin, Limits, Point, Run
from ._model import Capabilities, Column, Cone, Cuts, Model, Parameters, Row
from ._result import Result

with needing("cplex"):
    import cplex

    from . import _cplex_model
    from ._cplex_callbacks import Events
    from ._cplex_editors import Editor, editor_of
    from ._cplex_legacy import LegacyEvents, registered

__all__ = ["Plugin", "optimize"]

#: By CPLEX's codes, of a MIP and of a continuous problem.
_STATUSES = {
    code: status
    for status, codes in {
        "optimal": (1, 101, 102),
        "infeasible": (3, 103),
        "unbounded": (2, 4, 118, 119, 133),
        "time_limit": (11, 107, 108),
        "node_limit": (105, 106),
        "solution_limit": (104,),
        "objective_limit": (12, 21, 22),
        "work_limit": (10, 25, 131, 132),
        "memory_limit": (111, 112, 116, 117),
        "numerical_trouble": (5, 6, 109, 110, 115),
        "local": (24,),
    }.items()
    for code in codes
}
#: An absolute gap that any solution closes, and the time limit that is none.
_ANY_GAP, _NO_LIMIT = 1e20, 1e75
#: CPLEX's own absolute gap stands for none. In tiny units it would close any gap.
_USUAL_GAP = 1e-6


class Plugin(IndexedPlugin):
    """Set functions in your model. In a `Cplex`, variables are indices or names, and each new z is an index."""

    _CAPABILITIES = Capabilities(norms=True, branching=True, normalises_rows=True)

    def __init__(
        self, model: Any, *, cuts: Cuts = "all", own_search: bool = True, parameters: Parameters | None = None
    ) -> None:
        self._user = self._editor = editor_of(model)
        super().__init__(model, cuts, own_search, parameters)
        #: Columns of functions that are gone. Deleting them would move the user's indices, so they wait at 0 for reuse.
        self._spare: list[int] = []
        self._known: list[Column] = []
        #: Of the last column that the plugin has added: a deletion before it shows there.
        self._landmark: tuple[int, str] | None = None
        self._events: Events | LegacyEvents | None = None

    def _own(self, variables: list[Any]) -> list[Any]:
        self._known = _cplex_model.columns(self._user.engine)
        return list(map(self._user.own, variables))

    def _key(self, variable: Any) -> int:
        return variable if isinstance(variable, int) else int(variable.index)

    _index = _key

    def _column(self, variable: Any) -> Column:
        return self._known[self._key(variable)]

    def _add_column(self, column: Column) -> Any:
        if self._spare and not column[3]:
            self._editor.rename(index := self._spare.pop(), column[0])
            self._editor.set_bounds(index, *column[1:3])
        else:
            index = self._editor.add_column(column)
        if self._landmark is None or index >= self._landmark[0]:
            self._landmark = index, column[0]
        return self._editor.variable(index)

    def _add_row(self, row: Row) -> list[Any]:
        linear = ([self._key(self._variables[j]) for j in row[0]], row[1])
        sides = [("E", row[2])] if row[2] == row[3] else [("G", row[2]), ("L", row[3])]
        return [self._editor.add_row(linear, None, *side) for side in sides if math.isfinite(side[1])]

    def _add_cone(self, cone: Cone) -> Any:
        """It is a norm, so both factors are the same."""
        squares = [*cone[0], (cone[2], -1.0)]
        columns = [self._key(self._variables[j]) for j, _ in squares]
        return self._editor.add_row(([], []), (columns, columns, [weight for _, weight in squares]), "L", -cone[1])

    def _delete(self, constraints: list[Any], variables: list[Any]) -> None:
        self._editor.delete(constraints)
        for variable in variables:
            self._set_bounds(variable, 0.0, 0.0)
        self._spare += [self._key(variable) for variable in variables if not self._column(variable)[3]]

    def _set_bounds(self, variable: Any, lower: float, upper: float) -> None:
        self._editor.set_bounds(self._key(variable), lower, upper)

    def _terminate(self) -> None:
        if self._events is not None:
            self._events.context.abort()

    def _columns(self) -> list[Any]:
        model = self._user.engine
        if model.multiobj.get_num() > 1:
            raise InputError("multiple objectives are not supported")
        names, mark = _cplex_model.names(model.variables, "x"), self._landmark
        if mark is not None and names[mark[0] : mark[0] + 1] != [mark[1]]:
            raise InputError(f"{mark[1]} is no longer column {mark[0]}: keep the columns up to it, and their names")
        return list(range(len(names)))

    def _names(self) -> list[str]:
        names = _cplex_model.names(self._user.engine.variables, "x")
        return ["" if j in self._spare else name for j, name in enumerate(names)]

    def _read(self, numbers: list[int]) -> Model | None:
        model = self._user.engine
        if not (self._has_functions or _cplex_model.is_nonlinear(model)):
            return None
        stated, ids = _cplex_model.read(model, numbers, self._hidden), cplex.callbacks.Context.id
        may_restrict = _cplex_model.generic_callback(model)[1] & (ids.candidate | ids.relaxation | ids.branching)
        may_restrict = may_restrict or registered(model)
        allows_dual_reductions = self._model.parameters.preprocessing.reduce.get() & 2
        return stated._replace(is_whole=bool(stated.is_whole and allows_dual_reductions and not may_restrict))

    def _cutoff(self) -> Any:
        tolerances = self._model.parameters.mip.tolerances
        return tolerances.lowercutoff if self._maximizes() else tolerances.uppercutoff

    def _maximizes(self) -> bool:
        return _cplex_model.maximizes(self._user.engine)

    def _limits(self) -> Limits:
        given, finite = self._model.parameters, _cplex_model.finite
        gap, absolute = given.mip.tolerances.mipgap.get(), given.mip.tolerances.absmipgap.get()
        gaps, tolerance = (gap, 0.0 if absolute == _USUAL_GAP else absolute), given.simplex.tolerances.feasibility.get()
        return Limits(tolerance, gaps, finite(given.timelimit.get()), finite(self._cutoff().get()))

    def _starts(self) -> list[Point]:
        return self._user.starts()

    def _detecting(self, undo: ExitStack) -> None:
        """docplex does not see these edits. They are undone before its next call."""
        model = self._user.engine
        kind, stated, self._editor = model.get_problem_type(), _cplex_model.quadratic_rows(model), Editor(model)
        counts = [(own, own.get_num()) for own in (model.linear_constraints, model.variables)]

        def restore() -> None:
            model.quadratic_constraints.delete()
            for interface, count in counts:
                interface.delete(range(count, interface.get_num()))
            for row in stated:
                model.quadratic_constraints.add(*row)
            if model.get_problem_type() != kind:
                model.set_problem_type(kind)
            self._editor, self._landmark = self._user, None

        undo.callback(restore)
        model.quadratic_constraints.delete(self._dropped)

    def _run(self, run: Run) -> Ended:
        model, given, setup = self._user.engine, self._model.parameters, self._setup
        tolerances, is_mip = given.mip.tolerances, _cplex_model.is_mip(model)
        feasibility = given.simplex.tolerances.feasibility
        needs: list[tuple[Any, Any]] = [
            (given.timelimit, min(run.time, _NO_LIMIT)),
            (tolerances.absmipgap, _ANY_GAP if run.is_optimal else self._limits().gaps[1]),
            (tolerances.integrality, min(tolerances.integrality.get(), setup.integrality or math.inf)),
            (feasibility, min(feasibility.get(), setup.feasibility or math.inf)),
            # With tangents for its cones, CPLEX drops the whole node of a rejected candidate.
            *[(given.mip.strategy.miqcpstrat, 1)] * (setup.rejects and model.quadratic_constraints.get_num() > 0),
            # Beside lazy rows, CPLEX no longer makes products of binaries convex.
            *[(given.optimalitytarget, 3)] * (setup.lazy_rows and model.objective.get_num_quadratic_nonzeros() > 0),
            *[(given.preprocessing.symmetry, 0)] * setup.orders_blocks,
            *[(self._cutoff(), run.target)] * (run.target is not None),
            *[(given.mip.limits.solutions, 1)] * (run.target is not None and not run.is_optimal),
        ]
        with ExitStack() as undo:
            for parameter, value in needs:
                undo.callback(self._user.set, parameter, parameter.get())
                self._user.set(parameter, value)
            if is_mip and model.variables.get_num():
                # After an edit CPLEX drops its tree, which may lack nodes that this solve needs.
                model.variables.set_lower_bounds(0, model.variables.get_lower_bounds(0))
                if setup.watched:
                    model.variables.advanced.protect([self._indices[j] for j in setup.watched])
                for start in run.starts:
                    model.MIP_starts.add(start, model.MIP_starts.effort_level.auto)
                self._events = (LegacyEvents if registered(model) else Events)(self, model)
                undo.enter_context(self._events.attached())
            self._user.solve()
            return ended(model)

    def _run_copy(self, has_objective: bool) -> Ended:
        with cplex.Cplex(self._user.engine) as twin:
            for silence in (twin.set_log_stream, twin.set_results_stream, twin.set_warning_stream):
                silence(None)
            given, limits = twin.parameters, self._limits()
            given.preprocessing.reduce.set(1)
            given.timelimit.set(min(self._remaining(limits.time), _NO_LIMIT))
            if not has_objective:
                twin.objective.set_linear([(j, 0.0) for j in range(twin.variables.get_num())])
            elif math.isfinite(limits.cutoff):
                getattr(given.mip.tolerances, "lowercutoff" if self._maximizes() else "uppercutoff").set(limits.cutoff)
            twin.set_callback(*_cplex_model.generic_callback(self._user.engine))
            self._events = Events(self, twin)
            with self._events.attached():
                twin.solve()
            return ended(twin)

    def _refuses_additions(self, error: Exception) -> bool:
        return isinstance(error, cplex.exceptions.CplexSolverError) or type(error).__name__ == "DOcplexLimitsExceeded"


def ended(model: Any) -> Ended:
    solution = model.solution
    status, has_solution = _STATUSES.get(solution.get_status(), "interrupted"), solution.is_primal_feasible()
    objective = solution.get_objective_value() if has_solution else None
    values = list(solution.get_values()) if has_solution else ()
    if not _cplex_model.is_mip(model):
        return Ended(status, objective, values, objective if status == "optimal" else None, 0)
    bound, nodes = solution.MIP.get_best_objective(), solution.progress.get_num_nodes_processed()
    return Ended(status, objective, values, bound, nodes)


def optimize(
    model: Any, *, cuts: Cuts = "all", own_search: bool = True, parameters: Parameters | None = None
) -> Result:
    """Solves a model with help for the functions of binaries that it holds. The model ends as it was, and solved."""
    return Plugin(model, cuts=cuts, own_search=own_search, parameters=parameters)._optimize_as_stated()
