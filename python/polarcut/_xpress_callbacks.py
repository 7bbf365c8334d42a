"""Xpress's callbacks: cuts in each round, lazy rows before a solution is accepted, and branching on aggregates."""

import itertools
import math
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import xpress as xp

from ._errors import SolverError
from ._indexed import IndexedPlugin, Point, Run
from ._model import Place, Row

#: The answer to a round of cuts that says: take these, and ask again.
_AGAIN = 2
#: The priority that runs after the user's callbacks. One that follows a change to the node gets no point.
_LAST = -(2**31) + 1
#: Kinds of candidate. Rejecting the solution of a node's LP would drop the node.
_OF_NODE, _POSTED = 0, 2
_CUT_TYPE = 7027
_NO_SOLUTION = "?422"


def _matrix(rows: list[Row]) -> tuple[list[str], list[float], list[int], list[int], list[float]]:
    """Each has only a lower side."""
    starts = [0, *itertools.accumulate(len(row[0]) for row in rows)]
    columns, coefficients = [j for row in rows for j in row[0]], [a for row in rows for a in row[1]]
    return ["G"] * len(rows), [row[2] for row in rows], starts, columns, coefficients


class Events:
    """Each callback gets its own thread's `problem`, which is presolved. None leaves the user's answer as it is."""

    def __init__(self, plugin: IndexedPlugin) -> None:
        self.plugin, self.problem, self.is_presolved = plugin, plugin._model, True
        self.has_reposted = False
        #: The original index of each presolved column, and the images that hold for those.
        self.columns: list[int] | None = None
        self.images: dict[int, tuple[int, float, float] | None] = {}

    def attach(self, model: Any, run: Run, undo: ExitStack) -> None:
        setup, self.is_presolved = self.plugin._setup, model.controls.presolve != 0
        self.images = {}
        needs = [
            ("PreIntsol", self.guarded(self.at_candidate, can_post=False), setup.lazy_rows),
            ("CutRound", self.guarded(self.at_round), setup.user_cuts or setup.progress),
            ("ChangeBranchObject", self.guarded(self.at_branch, can_post=False), setup.aggregates),
            ("Optnode", self.guarded(None), setup.progress or setup.lazy_rows),
            ("Intsol", self.guarded(None, can_post=False), setup.progress),
            ("Intsol", lambda problem, _: stop_at_target(problem, run), run.target is not None),
        ]
        for name, callback, _ in filter(lambda need: need[2], needs):
            getattr(model, f"add{name}Callback")(callback, None, _LAST)
            undo.callback(getattr(model, f"remove{name}Callback"), callback, None)

    def guarded(self, event: Callable[..., Any] | None, can_post: bool = True) -> Callable[..., Any]:
        plugin = self.plugin

        def callback(problem: Any, _: Any, *arguments: Any) -> Any:
            with plugin._lock:
                self.problem = problem
                answer = event and plugin._guarded(event, problem, *arguments)
                if plugin._wants_progress() or plugin._is_proven:
                    plugin._untimed(self.at_progress, problem)
                if can_post and plugin._pending:
                    plugin._guarded(post, problem, plugin._take_pending())
                return answer

        return callback

    def incumbent(self) -> float | None:
        given = self.problem.attributes
        return given.mipbestobjval if abs(given.mipbestobjval) < xp.infinity else None

    def place(self) -> Place:
        given = self.problem.attributes
        is_root, objective = given.nodedepth <= 1, given.lpobjval
        return Place(given.currentnode, is_root, objective, self.incumbent(), objective if is_root else None)

    def presolved(
        self, indices: list[int], factors: list[float], side: float
    ) -> tuple[list[int], list[float], float, int]:
        """The row with a lower side, and 0 if that is exact, 1 if it is relaxed, or less if there is none."""
        if not self.is_presolved:
            return indices, factors, side, 0
        columns, coefficients, side, status = self.problem.presolveRow("G", indices, factors, side)
        return columns, coefficients, side, status

    def image(self, index: int) -> tuple[int, float, float] | None:
        """The presolved column, its sign and its shift, as the row x ≥ 0 shows them. None if it is gone."""
        columns, factors, side, status = self.presolved([index], [1.0], 0.0)
        return (columns[0], factors[0], -side) if status == 0 and list(map(abs, factors)) == [1] else None

    def bounds(self, indices: list[int]) -> tuple[list[float], list[float]]:
        problem = self.problem
        # A restart presolves again.
        if (columns := problem.getPresolveMap()[1] if self.is_presolved else None) != self.columns:
            self.columns, self.images = columns, {}
        self.images |= {index: self.image(index) for index in indices if index not in self.images}
        ends, lower, upper = {1.0: problem.getLB(), -1.0: problem.getUB()}, [], []
        for image in map(self.images.__getitem__, indices):
            lower.append(image[1] * ends[image[1]][image[0]] + image[2] if image else -math.inf)
            upper.append(image[1] * ends[-image[1]][image[0]] + image[2] if image else math.inf)
        return lower, upper

    def add_to_node(self, rows: list[Row]) -> int:
        """Returns how many presolve has let through unchanged."""
        images = [self.presolved(*row[:3]) for row in rows]
        if kept := [(*image[:3], math.inf) for image in images if image[3] >= 0]:
            self.problem.addCuts([_CUT_TYPE] * len(kept), *_matrix(kept))
        return sum(image[3] == 0 for image in images)

    def at_round(self, problem: Any, _: int) -> int | None:
        if not (self.plugin._setup.user_cuts and (values := point_of(problem))):
            return None
        cuts, local_rows = self.plugin._node(values, self.place(), self.bounds)
        if cuts:
            problem.addManagedCuts(1, *_matrix(cuts))
        self.add_to_node(local_rows)
        return _AGAIN if cuts or local_rows else None

    def at_candidate(self, problem: Any, kind: int, cutoff: float) -> tuple[int, float] | None:
        if not (values := point_of(problem)):
            return None
        plugin, place = self.plugin, Place(0, False, problem.attributes.lpobjval, self.incumbent())
        if kind != _OF_NODE:
            holds = plugin._holds(values, place)
            # Xpress mends a posted solution that breaks a row, and its repair would be mended in turn.
            plugin._pending = None if kind == _POSTED and self.has_reposted else plugin._pending
            self.has_reposted = kind == _POSTED
            return None if holds else (1, cutoff)
        if (cuts := plugin._candidate(values, place)) and not self.add_to_node(cuts):
            raise SolverError("Xpress's presolve cannot take a lazy row; set the control presolve to 0")
        post(problem, plugin._take_pending())
        return None

    def at_branch(self, problem: Any, chosen: Any) -> Any:
        values = chosen and point_of(problem)
        split = values and self.plugin._split(values, self.place(), self.bounds)
        # A child whose bound does not show would be split again and again.
        if not (split and math.isfinite(self.bounds([split[0]])[0][0])):
            return chosen
        branching = xp.branchobj(problem, isoriginal=True)
        branching.addBranches(2)
        for child, side in enumerate("UL"):
            branching.addBounds(child, [side], [split[0]], [split[1]])
        return chosen if branching.validate() else branching

    def at_progress(self, problem: Any) -> None:
        plugin = self.plugin
        plugin._pending = plugin._progress(self.incumbent(), problem.attributes.bestbound) or plugin._pending
        if plugin._is_proven:
            problem.interrupt(xp.StopType.MIPGAP)


def point_of(problem: Any) -> list[float]:
    """Empty if the user's callback has changed the node, which Xpress will then solve again."""
    try:
        return list(problem.getCallbackSolution())
    except xp.SolverError as error:
        if _NO_SOLUTION not in str(error):
            raise
        return []


def stop_at_target(problem: Any, run: Run) -> None:
    if problem.attributes.objsense * (problem.attributes.mipbestobjval - run.target) <= 0:
        problem.interrupt(xp.StopType.MIPGAP if run.is_optimal else xp.StopType.SOLLIMIT)


def post(problem: Any, point: Point | None) -> None:
    """From a point that leaves a column out, Xpress takes the integers and solves for the rest."""
    if point is None:
        return
    given = problem.attributes
    if len(point[0]) < given.inputcols:
        problem.addMipSol(point[1], point[0])
        return
    problem.addMipSol(values := [value for _, value in sorted(zip(*point, strict=True))])
    if given.originalqelems or given.originalqcelems:
        # In a whole point, the columns that presolve makes of products stay at 0.
        problem.addMipSol(values[:-1], range(len(values) - 1))
