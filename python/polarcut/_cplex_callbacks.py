"""CPLEX's generic callback: cuts at a relaxation, lazy rows at a candidate, and branching on aggregates."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from cplex.callbacks import Context, UseCut

from ._cplex_model import finite, generic_callback
from ._errors import SolverError
from ._indexed import IndexedPlugin, Point
from ._model import Place, Row

_IDS, _INFO, _STRATEGIES = Context.id, Context.info, Context.solution_strategy
#: The status of a node's relaxation that is solved.
_OPTIMAL = 1
#: Reading so many further values costs as much as one more call.
_LONG_GAP = 16


def _sides(rows: list[Row]) -> tuple[list[Any], str, list[float]]:
    """Each has only a lower side."""
    return [row[:2] for row in rows], "G" * len(rows), [row[2] for row in rows]


def _ranges(indices: list[int]) -> list[tuple[int, int]]:
    """The first and the last of each run without a long gap."""
    runs = np.split(indices, np.flatnonzero(np.diff(indices) > _LONG_GAP) + 1)
    return [(int(run[0]), int(run[-1])) for run in runs]


class Events:
    """It runs before the user's own generic callback, if there is one."""

    def __init__(self, plugin: IndexedPlugin, model: Any) -> None:
        self.plugin, self.model, setup = plugin, model, plugin._setup
        self.users, self.users_mask = generic_callback(model)
        needs = {
            _IDS.candidate: setup.lazy_rows,
            _IDS.relaxation: setup.user_cuts or setup.progress,
            # A node has two children at most.
            _IDS.branching: setup.aggregates and not self.users_mask & _IDS.branching,
            _IDS.global_progress: setup.progress,
        }
        self.mask = sum(where for where, is_needed in needs.items() if is_needed)
        self.context: Any = None
        self.watched = [plugin._indices[j] for j in setup.watched]
        self.ranges: dict[tuple[int, ...], list[tuple[int, int]]] = {}

    @contextmanager
    def attached(self) -> Iterator[None]:
        self.model.set_callback(self, self.mask | self.users_mask)
        try:
            if self.mask and generic_callback(self.model)[0] is not self:
                raise SolverError("this version of cplex does not show its callback, so polarcut cannot keep yours")
            yield
        finally:
            self.model.set_callback(self.users, self.users_mask)

    def invoke(self, context: Any) -> None:
        plugin, where = self.plugin, context.get_id()
        if where & self.mask:
            with plugin._lock:
                self.context = context
                if where == _IDS.candidate:
                    plugin._guarded(self.at_candidate, context)
                elif where == _IDS.branching:
                    plugin._guarded(self.at_branch, context)
                elif where == _IDS.relaxation and plugin._setup.user_cuts:
                    plugin._guarded(self.at_node, context)
                if plugin._wants_progress() or plugin._is_proven:
                    plugin._untimed(self.at_progress, context)
        if where & self.users_mask:
            self.users.invoke(context)

    def incumbent(self, context: Any) -> float | None:
        value = finite(context.get_double_info(_INFO.best_solution))
        return value if math.isfinite(value) else None

    def place(self, context: Any) -> Place:
        is_root = context.get_long_info(_INFO.node_depth) == 0
        objective = context.get_relaxation_objective()
        number = context.get_long_info(_INFO.node_uid)
        return Place(number, is_root, objective, self.incumbent(context), objective if is_root else None)

    def values(self, get: Callable[[int, int], Any], indices: list[int]) -> Any:
        """By index, and 0 for any other. Each value costs a call in Python, so it reads little more than these."""
        if (key := tuple(indices)) not in self.ranges:
            self.ranges[key] = _ranges(sorted(indices))
        values = np.zeros(len(self.plugin._indices))
        for first, last in self.ranges[key]:
            values[first : last + 1] = list(get(first, last))
        return values

    def bounds(self, indices: list[int]) -> tuple[list[float], list[float]]:
        getters = (self.context.get_local_lower_bounds, self.context.get_local_upper_bounds)
        lower, upper = (self.values(get, indices)[indices].tolist() for get in getters)
        return lower, upper

    def point(self, place: Place) -> Any:
        """Only the root has a solution to repair, which takes every column."""
        return self.values(self.context.get_relaxation_point, self.plugin._indices if place.is_root else self.watched)

    def at_node(self, context: Any) -> None:
        if context.get_relaxation_status() != _OPTIMAL:
            return
        place = self.place(context)
        cuts, local_rows = self.plugin._node(self.point(place), place, self.bounds)
        if cuts or local_rows:
            uses = [UseCut.purge] * len(cuts) + [UseCut.force] * len(local_rows)
            # CPLEX would carry a global cut in the LP of every other node.
            are_local = [not place.is_root] * len(cuts) + [True] * len(local_rows)
            context.add_user_cuts(*_sides(cuts + local_rows), uses, are_local)
        self.post(context, self.plugin._take_pending())

    def at_candidate(self, context: Any) -> None:
        # No function bounds a ray.
        if context.is_candidate_point():
            place = Place(0, False, context.get_candidate_objective(), self.incumbent(context))
            if cuts := self.plugin._candidate(context.get_candidate_point(), place):
                context.reject_candidate(*_sides(cuts))
            self.post(context, self.plugin._take_pending())

    def at_branch(self, context: Any) -> None:
        if context.get_relaxation_status() == _OPTIMAL:
            place = self.place(context)
            if split := self.plugin._split(self.point(place), place, self.bounds):
                for side in "UL":
                    context.make_branch(place.objective, [(split[0], side, split[1])])

    def at_progress(self, context: Any) -> None:
        self.post(context, self.plugin._progress(self.incumbent(context), context.get_double_info(_INFO.best_bound)))
        if self.plugin._is_proven:
            context.abort()

    def post(self, context: Any, point: Point | None) -> None:
        if point is not None:
            # The strategy `solve` would complete more points, but overruns a buffer in CPLEX 22.2.
            is_whole = len(point[0]) == len(self.plugin._indices)
            strategy = _STRATEGIES.check_feasible if is_whole else _STRATEGIES.propagate
            context.post_heuristic_solution(point, 0.0, strategy)
