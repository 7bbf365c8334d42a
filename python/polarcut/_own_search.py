"""polarcut's own search, which takes turns with the host's. `src/search/rival.rs` shares out the time."""

import json
import logging
import time

from . import _native
from ._function import Function
from ._model import Body, Model, Outcome

#: A function, its columns, the column z, and whether z is above the function.
Link = tuple[Function, list[int], int, bool]

_log = logging.getLogger("polarcut")
#: Seconds between two looks at the host's progress.
_INTERVAL = 0.005
#: With a wider gap after the first turn, polarcut's relaxation is too weak to pay for its columns in the host.
_TIGHT = 0.1
_LIMITS = ("time_limit", "node_limit", "work_limit", "memory_limit", "solution_limit", "interrupted")


class OwnSearch:
    """It sees a relaxation of the host's model. Its bound holds, and its solutions count once the host takes them."""

    def __init__(self, model: Model, links: list[Link], gaps: tuple[float, float], time_limit: float) -> None:
        self._rival = _native.Rival(model, links, gaps)
        self._start = self._next_look = time.perf_counter()
        self._time_limit, self._is_whole, self._columns = time_limit, model.is_whole, len(model.columns)
        #: A solution that the host has not been offered yet.
        self.news: list[float] | None = None
        #: Whether its bound has proven the host's solution optimal.
        self.has_proven = False
        self.take_turn(None, None)

    def is_due(self) -> bool:
        return time.perf_counter() >= self._next_look

    def take_turn(self, objective: float | None, bound: float | None) -> None:
        """Searches for as long as it has earned. The arguments are the host's."""
        elapsed = time.perf_counter() - self._start
        host = (elapsed - self.seconds(), objective, bound)
        self.news = self._rival.take_turn(host, self._time_limit - elapsed) or self.news
        self._next_look = time.perf_counter() + _INTERVAL

    def seconds(self) -> float:
        return self._rival.seconds()

    def proves(self, objective: float | None) -> bool:
        if not self.has_proven and objective is not None and self._rival.proves(objective):
            _log.info("polarcut's own bound proves the solution optimal, so the host stops")
            self.has_proven = True
        return self.has_proven

    def proves_exactly(self, objective: float | None) -> bool:
        return objective is not None and self._rival.proves_exactly(objective)

    def is_of_use(self) -> bool:
        return self._rival.is_running() or self._rival.bound_beside(None) is not None

    def rows_for_host(self, model: Model) -> Model | None:
        """The rows that should get polarcut's columns and cuts in the host, which can also handle them itself."""
        outcome = json.loads(self._rival.outcome())
        # Beside rows that it does not see, it has finished only a relaxation.
        if outcome["status"] == "optimal" and self._is_whole and self._rival.has_all_rows():
            _log.info("the host gets no columns, as polarcut's own search has finished")
            return None
        if outcome["gap"] is not None and outcome["gap"] > _TIGHT:
            _log.info("the host gets no columns, as polarcut's relaxation leaves a gap of %.0f%%", 100 * outcome["gap"])
            return None

        def is_binary_quadratic(body: Body) -> bool:
            return bool(body[2]) and all(model.columns[i][3] and model.columns[j][3] for i, j, _ in body[2])

        rows = [row for row in model.rows if not is_binary_quadratic(row[2])]
        if len(rows) < len(model.rows):
            _log.info("products of binaries are left to the host, which has columns of its own for them")
        return model._replace(rows=rows)

    def stop(self) -> None:
        self._rival.stop()

    def corrected(self, hosts: Outcome) -> Outcome:
        """The host's outcome, unless the own search has seen the whole model and refutes it."""
        own = self._rival.refutation(hosts) if self._is_whole else None
        if own is None:
            return hosts
        _log.warning("the host's answer holds only within its tolerances, so the result is polarcut's own")
        claimed, found = json.loads(hosts[0]), json.loads(own[0])
        if found["status"] not in ("optimal", "infeasible"):
            found["status"] = claimed["status"] if claimed["status"] in _LIMITS else "numerical_trouble"
        answer = {name: found[name] for name in ("status", "objective", "bound", "root_bound", "gap", "violation")}
        return json.dumps(claimed | answer), own[1] and own[1][: self._columns]

    def report(self, objective: float | None) -> tuple[str, float | None]:
        return self._rival.outcome(), self._rival.bound_beside(objective)
