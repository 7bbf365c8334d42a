"""Keeps SCIP from solving a model without its functions.

A copy of a model loses a Python constraint but keeps the parameters. So limits that stop any solve stand on the model
at all times, except while the handler itself sees SCIP at work.
"""

from collections.abc import Mapping
from typing import Any

STOP_COPIES = {"limits/memory": 0.0, "limits/totalnodes": 0}
NO_SYMMETRY = {"misc/usesymmetry": 0}
#: `solveConcurrent` solves copies too, and refuses to start with these. Symmetry detection gives up at a Python
#: constraint, but can crash before it gets there.
BESIDE_FUNCTIONS = {"parallel/minnthreads": 64, "parallel/maxnthreads": 0, **NO_SYMMETRY}
#: SCIP starts one concurrent solver for each four times its memory use that the limit leaves.
_ROOM_FOR_ONE_SOLVER = 4
_MEGABYTE = 2**20
_AGGREGATOR = [f"separating/{name}/freq" for name in ("aggregation", "cmir", "flowcover", "knapsackcover")]
_USUAL_FREQUENCY = 10


def beside_cuts(model: Any, has_columns: bool) -> dict[str, float | str]:
    """The parameters under which SCIP 10 gives the right answer beside what detection adds."""
    # Its proofs from an LP that passes the incumbent's value can cut the optimum off, also without polarcut.
    values: dict[str, float | str] = {"conflict/useboundlp": "o"}
    if has_columns:
        # It sees no difference between added columns that only the handler's cuts tell apart.
        values |= NO_SYMMETRY
    if model.getParam("presolving/maxrounds") == 0:
        # A restart without presolving ends in an error if the cuts have closed the gap.
        values["presolving/maxrestarts"] = 0
    return values


def leaner_separation(model: Any, has_flows: bool) -> dict[str, float]:
    """SCIP's aggregator spends most of a solve on the dense cuts. It keeps the root if there are flows to cover."""
    is_untouched = all(model.getParam(name) == _USUAL_FREQUENCY for name in _AGGREGATOR)
    return dict.fromkeys(_AGGREGATOR, 0 if has_flows else -1) if is_untouched else {}


def against_concurrent_solvers(model: Any) -> dict[str, float]:
    """For the moment after presolving, at which SCIP makes them, if the user has set both numbers of threads.

    This can also stop a plain solve, whose freed memory counts towards the limit.
    """
    if model.getParam("parallel/minnthreads") > model.getParam("parallel/maxnthreads"):
        return {}
    used = (model.getMemUsed() + model.getMemExternEstim()) / _MEGABYTE
    # While it avoids running out of memory, SCIP starts the least number of solvers that the user asks for.
    return {"limits/memory": _ROOM_FOR_ONE_SOLVER * used, "misc/avoidmemout": False}


class HeldParameters:
    def __init__(self, model: Any) -> None:
        self._model = model
        #: For each parameter that is held: the user's value, and ours.
        self._held: dict[str, tuple[float | str, float | str]] = {}

    def hold(self, values: Mapping[str, float | str]) -> None:
        self.lift()
        for name, value in values.items():
            self._held[name] = (self._model.getParam(name), value)
            self._model.setParam(name, value)

    def lift(self) -> None:
        """A value that the user has set meanwhile stays."""
        while self._held:
            name, (own, ours) = self._held.popitem()
            if self._model.getParam(name) == ours:
                self._model.setParam(name, own)
