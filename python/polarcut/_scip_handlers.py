"""The constraint handler, the branching rule and the propagator through which SCIP's search reaches the core."""

from __future__ import annotations

import bisect
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyscipopt as scip
from numpy.typing import NDArray
from pyscipopt import SCIP_RESULT, SCIP_STAGE

from ._adapter import CallbackPlugin
from ._model import Place, Row
from ._scip_guard import BESIDE_FUNCTIONS, STOP_COPIES, HeldParameters, against_concurrent_solvers, leaner_separation

_serial = itertools.count()
#: A priority above those of SCIP's own handlers, propagators and presolvers.
_FIRST = 10**8
#: With these, SCIP ends at once at its gap limit, and keeps its own bound and its open nodes.
_WITHIN_GAP = {"limits/absgap": 1e300, "presolving/maxrounds": 0}


def offer(model: Any, values: Iterable[tuple[Any, float]]) -> None:
    """Gives SCIP a solution, if it passes every check."""
    solution = model.createOrigSol()
    for variable, value in values:
        model.setSolVal(solution, variable, value)
    if model.checkSol(solution, printreason=False, original=True):
        model.addSol(solution)
    else:
        model.freeSol(solution)


class Search:
    """One plugin's part in the search. Each event is one call into the core."""

    def __init__(self, plugin: CallbackPlugin, begin: Callable[[], None], lasts: bool = True) -> None:
        self.plugin, self.model, self.core = plugin, plugin._model, plugin._core
        self.begin_plugin = begin
        self.lasts, self.is_active, self.has_begun = lasts, True, False
        #: Whether the answer rests on this handler.
        self.enforces = lasts or bool(plugin._dropped)
        self.is_called_by_plugin = False
        self.transformed: list[Any] = []
        self.watched: list[Any] = []
        self.watched_numbers = np.zeros(0, dtype=int)
        self.aggregates: list[Any] = []
        self.propagated: list[Any] = []
        #: Rows that only the LP gets.
        self.lp_rows: list[Row] = []
        #: A repaired solution. SCIP takes none while it checks one.
        self.pending: list[tuple[Any, float]] = []
        #: The last node at which the handler added its local rows. Without them a split of a sum gains nothing.
        self.separated_node = -1
        self.guard, self.while_transformed = HeldParameters(self.model), HeldParameters(self.model)
        self.beside_own_cuts = HeldParameters(self.model)

        name, handler = f"polarcut{next(_serial)}", _Handler(self)
        self.handler = handler
        # Functions are enforced at whole points. For the host's own rows, it only sees a point before the host does.
        priorities = {"enfopriority": -1 if lasts else _FIRST, "chckpriority": -1}
        self.model.includeConshdlr(
            handler, name, "set functions", **priorities, sepafreq=1, propfreq=1, needscons=lasts
        )
        if lasts:
            self.constraint = self.add_constraint()
            self.model.setParams(BESIDE_FUNCTIONS)
            self.guard.hold(STOP_COPIES)
        self.model.includeBranchrule(_Brancher(self), name, "aggregates", 10**6, -1, 1.0)

    def add_constraint(self) -> Any:
        constraint = self.model.createCons(self.handler, self.handler.name)
        self.model.addPyCons(constraint)
        return constraint

    def answer(self, event: Any, *arguments: Any, otherwise: int = SCIP_RESULT.DIDNOTRUN) -> dict[str, int]:
        result = self.plugin._guarded(event, *arguments) if self.is_active else None
        return {"result": otherwise if result is None else result}

    def begin(self) -> None:
        if self.has_begun:
            return
        self.has_begun, self.pending = True, []
        self.begin_plugin()
        self.transformed = list(map(self.model.getTransformedVar, self.variables()))
        self.watched_numbers = np.array(self.plugin._setup.watched, dtype=int)
        self.watched = [self.transformed[number] for number in self.watched_numbers]
        self.aggregates = [self.transformed[number] for number in self.plugin._setup.aggregates]
        if self.plugin._dropped:
            # Without a constraint in their place, presolve would split the model into parts or see a plain matrix.
            self.add_constraint()
            for constraint in self.plugin._dropped:
                self.model.delCons(self.model.getTransformedCons(constraint))
        if self.plugin._setup.user_cuts:
            self.beside_own_cuts.hold(leaner_separation(self.model, self.plugin._setup.has_flows))
        # Presolve must not move any of these on its own. The locks end with the transformed problem.
        for original, variable in zip(self.functions_columns(), self.watched, strict=False):
            if self.enforces or self.needs_lock(original):
                self.model.addVarLocks(variable, 1, 1)
        self.propagated = [self.transformed[number] for number in self.plugin._setup.propagated]
        for variable in self.aggregates:
            self.model.markDoNotAggrVar(variable)
        for variable in self.aggregates + self.propagated:
            self.model.markDoNotMultaggrVar(variable)

    def variables(self) -> list[Any]:
        """In the session's order, and at least up to the last that it watches."""
        declared, watched = self.plugin._variables, self.plugin._setup.watched
        return declared + self.plugin._undeclared if watched and watched[-1] >= len(declared) else declared

    def functions_columns(self) -> list[Any]:
        """The first of the watched variables. The others stand only in cuts, which hold whatever presolve does."""
        declared = self.plugin._variables
        return [declared[number] for number in self.plugin._setup.watched if number < len(declared)]

    @staticmethod
    def needs_lock(variable: Any) -> bool:
        """In the host's own rows, only polarcut's columns do, and one that presolve could fix at infinity."""
        return not variable.isOriginal() or (variable.vtype() == "CONTINUOUS" and not variable.getObj())

    def end(self) -> None:
        self.has_begun, self.is_active = False, self.lasts
        self.while_transformed.lift()
        self.beside_own_cuts.lift()
        if self.lasts:
            self.guard.hold(STOP_COPIES)

    def lp_point(self) -> tuple[NDArray[np.float64], Place]:
        model, point = self.model, np.zeros(len(self.transformed))
        point[self.watched_numbers] = list(map(scip.Variable.getLPSol, self.watched))
        bounds = [(variable.getLbLocal(), variable.getUbLocal()) for variable in self.aggregates]
        number, is_root = model.getCurrentNode().getNumber(), model.getDepth() == 0
        bound = model.getDualbound() if is_root else None
        return point, Place(number, is_root, model.getSolObjVal(None), model.getPrimalbound(), bound, bounds)

    def separate(self) -> int:
        point, place = self.lp_point()
        cuts, local_rows, repaired = self.core.at_node(point, place)
        self.separated_node = place.number
        self.keep(repaired, None)
        return self.add(cuts, local_rows, is_forced=False) or int(SCIP_RESULT.DIDNOTFIND)

    def propagate(self) -> int | None:
        if not self.propagated or self.model.getStage() != SCIP_STAGE.SOLVING:
            return None
        lower, upper = (list(map(get, self.propagated)) for get in (scip.Variable.getLbLocal, scip.Variable.getUbLocal))
        if (narrowed := self.core.propagate(lower, upper)) is None:
            return int(SCIP_RESULT.CUTOFF)
        result = SCIP_RESULT.DIDNOTFIND
        for j, low, high in narrowed:
            for tighten, bound in ((self.model.tightenVarLb, low), (self.model.tightenVarUb, high)):
                is_empty, has_moved = tighten(self.transformed[j], bound)
                if is_empty:
                    return int(SCIP_RESULT.CUTOFF)
                result = SCIP_RESULT.REDUCEDDOM if has_moved else result
        return int(result)

    def enforce(self) -> int:
        is_fractional = not self.lasts and self.model.getNLPBranchCands() > 0
        if not (self.lasts or is_fractional):
            self.offer_rounded()
        if is_fractional or not self.enforces:
            return int(SCIP_RESULT.FEASIBLE)
        cuts, _, repaired = self.core.at_candidate(*self.lp_point())
        self.keep(repaired, None)
        return self.add(cuts, [], is_forced=True) or int(SCIP_RESULT.FEASIBLE)

    def offer_rounded(self) -> None:
        """Cuts leave noise of 1e-16 on an LP's integers. Under a root, SCIP then drops the node with its solution."""
        model, variables = self.model, self.model.getVars()
        values = [model.getSolVal(None, variable) for variable in variables]
        rounded = [x if v.vtype() == "CONTINUOUS" else round(x) for v, x in zip(variables, values, strict=True)]
        if rounded != values:
            offer(model, zip(variables, rounded, strict=True))

    def check(self, solution: Any) -> int:
        if not self.enforces:
            return int(SCIP_RESULT.FEASIBLE)
        # SCIP completes a partial start as it presolves, in a copy that lacks the functions.
        model, is_searching = self.model, self.model.getStage() in (SCIP_STAGE.PRESOLVING, SCIP_STAGE.SOLVING)
        variables, watched = self.variables(), self.plugin._setup.watched
        # Detection's columns come only with presolving.
        point = np.zeros(max(len(variables), watched[-1] + 1 if watched else 0))
        known = watched[: bisect.bisect_left(watched, len(variables))]
        point[known] = list(map(model.getSolVal, itertools.repeat(solution), map(variables.__getitem__, known)))
        place = Place(0, False, model.getSolObjVal(solution), model.getPrimalbound() if is_searching else None)
        holds, repaired = self.core.check(point, place)
        self.keep(repaired if is_searching else None, solution)
        return int(SCIP_RESULT.FEASIBLE if holds else SCIP_RESULT.INFEASIBLE)

    def branch(self) -> int | None:
        if not self.aggregates or self.separated_node != self.model.getCurrentNode().getNumber():
            return None
        if not (split := self.core.branch(*self.lp_point())):
            return None
        variable = self.transformed[split[0]]
        if not (variable.isActive() and variable.getLbLocal() < split[1] < variable.getUbLocal()):
            return None
        self.model.branchVarVal(variable, split[1])
        return int(SCIP_RESULT.BRANCHED)

    def keep(self, repaired: list[float] | None, solution: Any) -> None:
        if repaired is not None and self.enforces:
            values = {j: repaired[j] for j in self.plugin._setup.watched if not math.isnan(repaired[j])}
            self.pending = [
                (variable, values[j] if j in values else self.model.getSolVal(solution, variable))
                for j, variable in enumerate(self.plugin._and_the_rest(self.model.getVars()))
                if variable.isOriginal()
            ]

    def add(self, cuts: list[Row], local_rows: list[Row], is_forced: bool) -> int | None:
        """Hands SCIP the rows, and any pending solution."""
        cut_off = [self.add_row(row, True, local=True) for row in local_rows]
        cut_off += [self.add_row(row, is_forced) for row in cuts]
        self.offer_pending()
        return SCIP_RESULT.CUTOFF if any(cut_off) else SCIP_RESULT.SEPARATED if cut_off else None

    def add_row(self, stated: Row, is_forced: bool, local: bool = False, removable: bool = True) -> bool:
        """Says whether that makes the node infeasible."""
        model, (numbers, coefficients, *sides) = self.model, stated
        finite = (side if math.isfinite(side) else None for side in (sides[0], sides[1]))
        row = model.createEmptyRowUnspec("polarcut", *finite, local=local, removable=removable)
        model.cacheRowExtensions(row)
        variables = map(self.transformed.__getitem__, numbers)
        deque(map(model.addVarToRow, itertools.repeat(row), variables, coefficients), maxlen=0)
        model.flushRowExtensions(row)
        is_cut_off = model.addCut(row, forcecut=is_forced)
        model.releaseRow(row)
        return bool(is_cut_off)

    def add_lp_rows(self) -> None:
        for row in self.lp_rows if self.model.getDepth() == 0 else ():
            self.add_row(row, True, removable=False)

    def offer_pending(self) -> None:
        if self.pending:
            pending, self.pending = self.pending, []
            offer(self.model, pending)


class _Handler(scip.Conshdlr):  # type: ignore[misc]
    def __init__(self, search: Search) -> None:
        self.search = search

    def constrans(self, _: Any) -> dict[str, Any]:
        # By default PySCIPOpt shares one object between both constraints, and releases it twice.
        return {"targetcons": self.model.createCons(self, self.name)}

    def consinitpre(self, *_: Any) -> None:
        self.search.guard.lift()
        self.search.answer(self.search.begin)

    def consexitpre(self, *_: Any) -> None:
        self.search.answer(self.search.offer_pending)
        if self.search.lasts and not self.search.is_called_by_plugin:
            self.search.guard.hold(against_concurrent_solvers(self.model))

    def consinitsol(self, *_: Any) -> None:
        self.search.guard.lift()

    def consinitlp(self, *_: Any) -> dict[str, bool]:
        self.search.answer(self.search.add_lp_rows)
        return {}

    def consexit(self, *_: Any) -> None:
        self.search.end()

    def conslock(self, *_: Any) -> None:
        """`begin` sets the locks: SCIP also calls this while it frees the variables."""

    def conssepalp(self, *_: Any) -> dict[str, int]:
        return self.search.answer(self.search.separate)

    def consprop(self, *_: Any) -> dict[str, int]:
        return self.search.answer(self.search.propagate)

    def consenfolp(self, *_: Any) -> dict[str, int]:
        return self.search.answer(self.search.enforce, otherwise=self.unjudged())

    def consenfops(self, *arguments: Any) -> dict[str, int]:
        """SCIP branches on a broken point, and then solves the LP. Asking for that LP at once can loop."""
        *_, is_below_bound = arguments
        if is_below_bound:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        return self.search.answer(self.search.check, None, otherwise=self.unjudged())

    def conscheck(self, _: Any, solution: Any, *__: Any) -> dict[str, int]:
        return self.search.answer(self.search.check, solution, otherwise=self.unjudged())

    def unjudged(self) -> int:
        """After an error nothing may pass. A handler whose one solve is over lets everything pass."""
        return int(SCIP_RESULT.INFEASIBLE if self.search.is_active else SCIP_RESULT.FEASIBLE)


class _Brancher(scip.Branchrule):  # type: ignore[misc]
    def __init__(self, search: Search) -> None:
        self.search = search

    def branchexeclp(self, *_: Any) -> dict[str, int]:
        return self.search.answer(self.search.branch)

    def branchexecext(self, *_: Any) -> dict[str, int]:
        return {"result": SCIP_RESULT.DIDNOTRUN}

    branchexecps = branchexecext


class Turns(scip.Prop):  # type: ignore[misc]
    """Gives polarcut's own search its turns, and ends the solve once that has proven SCIP's solution optimal."""

    def __init__(self, plugin: CallbackPlugin) -> None:
        self.plugin, self.stop = plugin, HeldParameters(plugin._model)
        timing = {"proptiming": scip.SCIP_PROPTIMING.BEFORELP | scip.SCIP_PROPTIMING.DURINGLPLOOP}
        first = {"presolpriority": _FIRST, "priority": _FIRST, "presolmaxrounds": -1, "delay": False}
        plugin._model.includeProp(self, f"polarcut{next(_serial)}", "own search", **timing, **first)

    def is_settled(self) -> bool:
        """Whether no node holds a better solution. SCIP would believe that of a node that is cut off, for good."""
        plugin, model = self.plugin, self.model
        if not plugin._wants_progress() or model.inProbing():
            return False
        solution, fixings, is_exact = plugin._advice(self.objective(), model.getDualbound())
        if solution is not None:
            variables = plugin._and_the_rest(model.getVars())
            offer(model, ((v, value) for v, value in zip(variables, solution, strict=False) if v.isOriginal()))
            return self.is_settled()
        if plugin._is_proven:
            self.stop.hold(_WITHIN_GAP)
        self.fix(fixings)
        return is_exact

    def fix(self, fixings: list[tuple[int, float]]) -> None:
        """For the whole tree. One that contradicts the node is left out, which is safe."""
        model = self.model
        variables = self.plugin._and_the_rest(model.getVars()) if fixings else []
        for j, value in fixings:
            variable = model.getTransformedVar(variables[j])
            if variable.isActive() and variable.getLbLocal() <= value <= variable.getUbLocal():
                model.tightenVarLbGlobal(variable, value)
                model.tightenVarUbGlobal(variable, value)

    def objective(self) -> float | None:
        """SCIP's primal bound may be the user's limit instead."""
        return self.model.getSolObjVal(self.model.getBestSol()) if self.model.getNBestSolsFound() else None

    def propexec(self, *_: Any) -> dict[str, int]:
        return {"result": SCIP_RESULT.CUTOFF if self.plugin._untimed(self.is_settled) else SCIP_RESULT.DIDNOTRUN}

    def proppresol(self, _: Any, __: Any, *rest: Any) -> None:
        rest[-1]["result"] = self.propexec()["result"]

    def propresprop(self, *_: Any) -> dict[str, int]:
        return {"result": SCIP_RESULT.DIDNOTFIND}
