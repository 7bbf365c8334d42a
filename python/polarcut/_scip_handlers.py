"""The constraint handler, the branching rule and the propagator through which SCIP's search reaches the core."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyscipopt as scip
from numpy.typing import NDArray
from pyscipopt import SCIP_RESULT

from ._adapter import CallbackPlugin
from ._model import Place, Row
from ._scip_guard import CopyGuard

_serial = itertools.count()
#: A priority above those of SCIP's own propagators and presolvers.
_FIRST = 10**8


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
        self.transformed: list[Any] = []
        self.watched: list[Any] = []
        self.watched_numbers = np.zeros(0, dtype=int)
        self.aggregates: list[Any] = []
        #: A repaired solution. SCIP takes none while it checks one.
        self.pending: list[tuple[Any, float]] = []
        #: The last node at which the handler added its local rows. Without them a split of a sum gains nothing.
        self.separated_node = -1
        self.guard = CopyGuard(self.model)

        name, handler = f"polarcut{next(_serial)}", _Handler(self)
        priorities = {"enfopriority": -1, "chckpriority": -1}
        self.model.includeConshdlr(handler, name, "set functions", **priorities, sepafreq=1, needscons=lasts)
        if lasts:
            self.model.addPyCons(self.model.createCons(handler, name, propagate=False))
            self.guard.stop_copies()
        self.model.includeBranchrule(_Brancher(self), name, "aggregates", 10**6, -1, 1.0)

    def answer(self, event: Any, *arguments: Any, otherwise: int = SCIP_RESULT.DIDNOTRUN) -> dict[str, int]:
        result = self.plugin._guarded(event, *arguments) if self.is_active else None
        return {"result": otherwise if result is None else result}

    def begin(self) -> None:
        if self.has_begun:
            return
        self.has_begun, self.pending = True, []
        self.begin_plugin()
        self.transformed = list(map(self.model.getTransformedVar, self.plugin._variables))
        self.watched_numbers = np.array(self.core.watched(), dtype=int)
        self.watched = [self.transformed[number] for number in self.watched_numbers]
        self.aggregates = [self.transformed[number] for number in self.core.aggregates()]
        # Presolve must not move any of these on its own. The locks end with the transformed problem.
        for variable in self.watched:
            self.model.addVarLocks(variable, 1, 1)
        for variable in self.aggregates:
            self.model.markDoNotAggrVar(variable)
            self.model.markDoNotMultaggrVar(variable)

    def end(self) -> None:
        self.has_begun, self.is_active = False, self.lasts
        if self.lasts:
            self.guard.stop_copies()

    def lp_point(self) -> tuple[NDArray[np.float64], Place]:
        model, point = self.model, np.zeros(len(self.transformed))
        point[self.watched_numbers] = list(map(scip.Variable.getLPSol, self.watched))
        bounds = [(variable.getLbLocal(), variable.getUbLocal()) for variable in self.aggregates]
        number, is_root = model.getCurrentNode().getNumber(), model.getDepth() == 0
        return point, Place(number, is_root, model.getSolObjVal(None), model.getPrimalbound(), bounds)

    def separate(self) -> int:
        point, place = self.lp_point()
        cuts, local_rows, repaired = self.core.at_node(point, place)
        self.separated_node = place.number
        self.keep(repaired, None)
        return self.add(cuts, local_rows, is_forced=False) or int(SCIP_RESULT.DIDNOTFIND)

    def enforce(self) -> int:
        cuts, _, repaired = self.core.at_candidate(*self.lp_point())
        self.keep(repaired, None)
        return self.add(cuts, [], is_forced=True) or int(SCIP_RESULT.FEASIBLE)

    def check(self, solution: Any, on_violation: int) -> int:
        if not self.lasts:
            return int(SCIP_RESULT.FEASIBLE)
        model, is_searching = self.model, self.model.getStage() == scip.SCIP_STAGE.SOLVING
        point = [model.getSolVal(solution, variable) for variable in self.plugin._variables]
        place = Place(0, False, model.getSolObjVal(solution), model.getPrimalbound() if is_searching else None)
        holds, repaired = self.core.check(point, place)
        self.keep(repaired if is_searching else None, solution)
        return int(SCIP_RESULT.FEASIBLE) if holds else on_violation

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
        if repaired is not None and self.lasts:
            variables = self.plugin._and_the_rest(self.model.getVars())
            self.pending = [
                (variable, self.model.getSolVal(solution, variable) if math.isnan(value) else value)
                for variable, value in itertools.zip_longest(variables, repaired, fillvalue=math.nan)
            ]

    def add(self, cuts: list[Row], local_rows: list[Row], is_forced: bool) -> int | None:
        """Hands SCIP the rows, and any pending solution."""
        model, is_cut_off = self.model, False
        for (numbers, coefficients, lower, _), is_local in [(r, True) for r in local_rows] + [(r, False) for r in cuts]:
            row = model.createEmptyRowUnspec("polarcut", lower, None, local=is_local)
            model.cacheRowExtensions(row)
            variables = map(self.transformed.__getitem__, numbers)
            deque(map(model.addVarToRow, itertools.repeat(row), variables, coefficients), maxlen=0)
            model.flushRowExtensions(row)
            is_cut_off |= model.addCut(row, forcecut=is_forced or is_local)
            model.releaseRow(row)
        if self.pending:
            pending, self.pending = self.pending, []
            offer(model, pending)
        return SCIP_RESULT.CUTOFF if is_cut_off else SCIP_RESULT.SEPARATED if cuts or local_rows else None


class _Handler(scip.Conshdlr):  # type: ignore[misc]
    def __init__(self, search: Search) -> None:
        self.search = search

    def constrans(self, _: Any) -> dict[str, Any]:
        # By default PySCIPOpt shares one object between both constraints, and releases it twice.
        return {"targetcons": self.model.createCons(self, self.name, propagate=False)}

    def consinitpre(self, *_: Any) -> None:
        self.search.guard.lift()
        self.search.answer(self.search.begin)

    def consexitpre(self, *_: Any) -> None:
        if self.search.lasts:
            self.search.guard.stop_concurrent_solvers()

    def consinitsol(self, *_: Any) -> None:
        self.search.guard.lift()

    def consexit(self, *_: Any) -> None:
        self.search.end()

    def conslock(self, *_: Any) -> None:
        """`begin` sets the locks: SCIP also calls this while it frees the variables."""

    def conssepalp(self, *_: Any) -> dict[str, int]:
        return self.search.answer(self.search.separate)

    def consenfolp(self, *_: Any) -> dict[str, int]:
        return self.search.answer(self.search.enforce, otherwise=self.unjudged())

    def consenfops(self, *_: Any) -> dict[str, int]:
        return self.search.answer(self.search.check, None, SCIP_RESULT.SOLVELP, otherwise=self.unjudged())

    def conscheck(self, _: Any, solution: Any, *__: Any) -> dict[str, int]:
        return self.search.answer(self.search.check, solution, SCIP_RESULT.INFEASIBLE, otherwise=self.unjudged())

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
    """Gives polarcut's own search its turns, and cuts every node off once that has proven SCIP's solution optimal."""

    def __init__(self, plugin: CallbackPlugin) -> None:
        self.plugin = plugin
        timing = {"proptiming": scip.SCIP_PROPTIMING.BEFORELP | scip.SCIP_PROPTIMING.DURINGLPLOOP}
        first = {"presolpriority": _FIRST, "priority": _FIRST, "presolmaxrounds": -1, "delay": False}
        plugin._model.includeProp(self, f"polarcut{next(_serial)}", "own search", **timing, **first)

    def is_settled(self) -> bool:
        own, model = self.plugin._own, self.model
        if own is None or own.has_proven or not (own.is_due() or own.news):
            return own is not None and own.has_proven
        if not model.inProbing():
            own.take_turn(self.objective(), model.getDualbound())
            if (news := self.plugin._news()) is not None:
                variables = self.plugin._and_the_rest(model.getVars())
                offer(model, ((v, value) for v, value in zip(variables, news, strict=False) if v.isOriginal()))
        return own.proves(self.objective())

    def objective(self) -> float | None:
        """SCIP's primal bound may be the user's limit instead."""
        return self.model.getSolObjVal(self.model.getBestSol()) if self.model.getNBestSolsFound() else None

    def propexec(self, *_: Any) -> dict[str, int]:
        return {"result": SCIP_RESULT.CUTOFF if self.plugin._untimed(self.is_settled) else SCIP_RESULT.DIDNOTRUN}

    def proppresol(self, _: Any, __: Any, *rest: Any) -> None:
        rest[-1]["result"] = self.propexec()["result"]

    def propresprop(self, *_: Any) -> dict[str, int]:
        return {"result": SCIP_RESULT.DIDNOTFIND}
