"""The same events through CPLEX's legacy callbacks, for a model that has one: CPLEX does not mix the two kinds.

There are no local rows here, and so no branching on sums. No solution is posted, as it would pass the lazy rows by.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from cplex import callbacks

from ._indexed import IndexedPlugin
from ._model import Place


def registered(model: Any) -> list[Any]:
    """Those that rule out the generic callback."""
    return [own for own in model._env._callbacks if own._cb_type_string != "MIP_info"]


def _no_bounds(indices: list[int]) -> tuple[list[float], list[float]]:
    return [-math.inf] * len(indices), [math.inf] * len(indices)


class LegacyEvents:
    def __init__(self, plugin: IndexedPlugin, model: Any) -> None:
        self.plugin, self.model = plugin, model
        self.context: Any = None

    @contextmanager
    def attached(self) -> Iterator[None]:
        setup, users = self.plugin._setup, registered(self.model)
        needs = [
            (callbacks.LazyConstraintCallback, self.at_candidate, setup.lazy_rows),
            (callbacks.UserCutCallback, self.at_node, setup.user_cuts or setup.progress),
        ]
        with ExitStack() as undo:
            for kind, event, _ in filter(lambda need: need[2], needs):
                # A model has one callback of each kind, so the user's becomes one that also runs the plugin's.
                if own := next((own for own in users if isinstance(own, kind)), None):
                    undo.callback(setattr, own, "__class__", type(own))
                    own.__class__ = self.subclass(type(own), event, type(own).__call__)
                else:
                    self.model.register_callback(added := self.subclass(kind, event, lambda _: None))
                    undo.callback(self.model.unregister_callback, added)
            yield

    def subclass(self, base: type, event: Callable[[Any], None], users: Callable[[Any], None]) -> type:
        plugin = self.plugin

        def call(context: Any) -> None:
            with plugin._lock:
                self.context = context
                plugin._guarded(event, context)
                if plugin._wants_progress() or plugin._is_proven:
                    plugin._untimed(self.at_progress, context)
            users(context)

        return type(base.__name__, (base,), {"__call__": call})

    def incumbent(self) -> float | None:
        return self.context.get_incumbent_objective_value() if self.context.has_incumbent() else None

    def at_candidate(self, context: Any) -> None:
        if not context.is_unbounded_node():
            place = Place(0, False, context.get_objective_value(), self.incumbent())
            for cut in self.plugin._candidate(context.get_values(), place):
                context.add(list(cut[:2]), "G", cut[2])

    def at_node(self, context: Any) -> None:
        if not self.plugin._setup.user_cuts:
            return
        is_root, objective = context.get_current_node_depth() == 0, context.get_objective_value()
        place = Place(context.get_node_ID(), is_root, objective, self.incumbent(), objective if is_root else None)
        for cut in self.plugin._node(context.get_values(), place, _no_bounds)[0]:
            context.add(list(cut[:2]), "G", cut[2], context.use_cut.purge)

    def at_progress(self, context: Any) -> None:
        self.plugin._progress(self.incumbent(), context.get_best_objective_value())
        if self.plugin._is_proven:
            context.abort()
