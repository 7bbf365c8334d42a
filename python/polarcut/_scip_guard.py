"""Keeps SCIP from solving a model without its functions.

A copy of a model, as `solveConcurrent` makes too, loses a Python constraint but keeps the parameters. So limits that
stop any solve stand on the model at all times, except while the handler itself sees SCIP at work.
"""

from typing import Any

_MEMORY, _NODES = "limits/memory", "limits/totalnodes"
#: SCIP starts one concurrent solver for each four times its memory use that the limit leaves.
_ROOM_FOR_ONE_SOLVER = 4
_MEGABYTE = 2**20


class CopyGuard:
    def __init__(self, model: Any) -> None:
        self._model = model
        #: For each limit that the guard has set: the user's value, and the guard's.
        self._held: dict[str, tuple[float, float]] = {}

    def stop_copies(self) -> None:
        self._hold({_MEMORY: 0.0, _NODES: 0})

    def stop_concurrent_solvers(self) -> None:
        """For the moment between presolving and solving, at which SCIP makes them."""
        used = (self._model.getMemUsed() + self._model.getMemExternEstim()) / _MEGABYTE
        # While it avoids running out of memory, SCIP starts the least number of solvers that the user asks for.
        self._hold({_MEMORY: _ROOM_FOR_ONE_SOLVER * used, "misc/avoidmemout": False})

    def lift(self) -> None:
        """A limit that the user has set meanwhile stays."""
        while self._held:
            name, (own, guards) = self._held.popitem()
            if self._model.getParam(name) == guards:
                self._model.setParam(name, own)

    def _hold(self, limits: dict[str, float]) -> None:
        self.lift()
        for name, limit in limits.items():
            self._held[name] = (self._model.getParam(name), limit)
            self._model.setParam(name, limit)
