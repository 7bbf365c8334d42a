"""One solve on a host whose callbacks name columns by index, and which takes local rows and branches when asked."""

import math
import threading
import time
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np

from ._adapter import CallbackPlugin
from ._model import Cuts, Ending, Model, Parameters, Place, Row, Setup, Solve
from ._result import Result

#: Indices and their values. It may leave columns out.
Point = tuple[list[int], list[float]]
#: The node's lower and upper bounds on the columns of these indices.
Bounds = Callable[[list[int]], tuple[list[float], list[float]]]
#: Seconds for the solve that gives a model its solution back.
_HANDING_BACK = 1.0
#: The share of its value by which a host may find that solution worse.
_ROOM = 1e-6


class Limits(NamedTuple):
    tolerance: float
    gaps: tuple[float, float]
    time: float
    #: It is infinite if there is none.
    cutoff: float


class Run(NamedTuple):
    """One call of the host's solver."""

    time: float
    starts: Sequence[Point] = ()
    #: If given, the run ends at the first solution that is this good.
    target: float | None = None
    #: Whether the host is to call that one optimal.
    is_optimal: bool = False


class Ended(NamedTuple):
    """The host's own words. The status `unbounded` stands for a ray, with or without a solution."""

    status: str
    objective: float | None
    values: Sequence[float]
    bound: float | None
    nodes: int


class IndexedPlugin(CallbackPlugin):
    def __init__(self, model: Any, cuts: Cuts, own_search: bool, parameters: Parameters | None) -> None:
        super().__init__(model, cuts, own_search, parameters)
        #: The host's index of each column, in the session's order.
        self._indices: list[int] = []
        self._order = np.zeros(0, dtype=int)
        #: A host's threads call back at the same time, and the session serves one.
        self._lock = threading.Lock()
        #: A solution that the host cannot take just now.
        self._pending: Point | None = None
        #: The node and the point of the last round of cuts.
        self._last_round: tuple[int | None, Any] = None, None

    @abstractmethod
    def _columns(self) -> list[Any]:
        """All the model's variables. Refuses a model that polarcut cannot solve."""

    @abstractmethod
    def _index(self, variable: Any) -> int: ...

    @abstractmethod
    def _names(self) -> list[str]:
        """By index."""

    @abstractmethod
    def _read(self, numbers: list[int]) -> Model | None:
        """Column j is numbered `numbers[j]`. None if the model holds nothing for polarcut."""

    @abstractmethod
    def _maximizes(self) -> bool: ...

    @abstractmethod
    def _limits(self) -> Limits: ...

    @abstractmethod
    def _starts(self) -> list[Point]: ...

    @abstractmethod
    def _detecting(self, undo: ExitStack) -> None:
        """Drops the rows that lazy rows stand in for. `undo` puts them back, and takes out what is added next."""

    @abstractmethod
    def _run(self, run: Run) -> Ended:
        """Solves afresh, with the callbacks and the parameters that `_setup` asks for."""

    @abstractmethod
    def _run_copy(self, has_objective: bool) -> Ended:
        """Solves a copy without dual reductions, up to its first solution."""

    @abstractmethod
    def _refuses_additions(self, error: Exception) -> bool:
        """Whether the host might take the model with less added to it, as where its licence limits the size."""

    def optimize(self) -> Result:
        """Solves the model. Your own callbacks, starts and parameters hold."""
        self._began = time.perf_counter()
        result, ended = self._solve(None)
        if result.status == "optimal" and ended.status == "interrupted":
            self._hand_back(result)
        return result

    def _optimize_as_stated(self) -> Result:
        self._began = time.perf_counter()
        while True:
            try:
                with ExitStack() as undo:
                    result, ended = self._solve(undo)
                if result.status != "numerical_trouble" or not self._core.retreat():
                    break
            except Exception as error:
                if not (self._refuses_additions(error) and self._core.retreat()):
                    raise
            finally:
                self._variables, self._numbers, self._hidden = [], {}, set()
        is_edited = bool(self._dropped) or any(self._setup.extension)
        if is_edited or (result.status == "optimal" and ended.status == "interrupted"):
            self._setup = Setup()
            self._hand_back(result)
        return result

    def _solve(self, undo: ExitStack | None) -> tuple[Result, Ended]:
        """With `undo`, it detects."""
        variables = self._and_the_rest(self._columns())
        read, limits = self._read(np.argsort(list(map(self._index, variables))).tolist()), self._limits()
        stated = read or Model([("", 0.0, 0.0, False)] * len(variables), self._maximizes(), (0.0, [], []), [])
        terms = (self._own_search, limits.tolerance, limits.gaps, self._remaining(limits.time))
        self._error, self._pending, self._last_round = None, None, (None, None)
        try:
            self._begin(stated, variables, Solve(read is not None, stated.is_whole, bool(undo and read), *terms))
            if undo and (self._dropped or any(self._setup.extension)):
                self._detecting(undo)
                self._extend(self._setup.extension)
            self._indices = list(map(self._index, self._variables + self._undeclared))
            self._order = np.array(self._indices, dtype=int)
            starts = list(filter(None, map(self._completed, self._starts() if self._setup.watched else ())))
            first = self._progress(None, -math.inf)
            ended = self._run(Run(self._remaining(limits.time), [*starts, *filter(None, [first])]))
            self._reraise()
            if ended.status == "unbounded":
                ended = Ended(self._status_of_ray(limits), None, (), None, ended.nodes)
        finally:
            self._stop()
        self._reraise()
        solution = None if ended.objective is None else (ended.objective, self._ordered(ended.values))
        seconds, names = time.perf_counter() - self._began, self._names()
        ending = Ending(ended.status, solution, ended.bound, None, limits.cutoff, limits.gaps, ended.nodes, seconds)
        return self._result(ending, [names[j] for j in self._indices], self._indices), ended

    def _status_of_ray(self, limits: Limits) -> str:
        """A host may not tell a ray from infeasibility or from the cutoff. Solving copies tells."""
        with self._only_enforcing():
            for has_objective in [True] * math.isfinite(limits.cutoff) + [False]:
                ended = self._run_copy(has_objective)
                if ended.objective is None and ended.status != "unbounded":
                    return ended.status
        return "unbounded"

    @contextmanager
    def _only_enforcing(self) -> Iterator[None]:
        setup, self._setup = self._setup, self._setup._replace(user_cuts=False, aggregates=(), progress=False)
        self._next_look, self._is_proven = math.inf, False
        try:
            yield
        finally:
            self._setup = setup

    def _hand_back(self, result: Result) -> None:
        """An edit costs a model its solution, and a stop its status. A solve that ends at once restores both."""
        if result.objective is not None:
            indices = list(range(len(self._columns())))
            start, is_optimal = (indices, result[indices].tolist()), result.status == "optimal"
            room = _ROOM * max(abs(result.objective), 1.0) * (-1 if self._maximizes() else 1)
            with self._only_enforcing():
                self._run(Run(max(_HANDING_BACK, result.seconds), [start], result.objective + room, is_optimal))
            self._reraise()

    def _ordered(self, values: Sequence[float]) -> Any:
        return np.array(values)[self._order]

    def _point(self, values: list[float] | None) -> Point | None:
        given = [(j, value) for j, value in zip(self._indices, values or (), strict=False) if not math.isnan(value)]
        return ([j for j, _ in given], [value for _, value in given]) if given else None

    def _completed(self, start: Point) -> Point | None:
        """None if it lacks nothing. The host keeps each start, so copies would pile up."""
        values = np.full(len(self._indices), math.nan)
        values[start[0]] = start[1]
        completed = self._core.complete(given := values[self._order])
        return None if np.allclose(completed, given, equal_nan=True) else self._point(completed)

    def _rows(self, rows: list[Row]) -> list[Row]:
        return [(list(map(self._indices.__getitem__, row[0])), *row[1:]) for row in rows]

    def _placed(self, place: Place, bounds: Bounds) -> Place:
        if not self._setup.aggregates:
            return place
        lower, upper = bounds([self._indices[j] for j in self._setup.aggregates])
        return place._replace(bounds=list(zip(lower, upper, strict=True)))

    def _progress(self, incumbent: float | None, bound: float) -> Point | None:
        """A solution to post. Afterwards `_is_proven` says whether the host is to stop."""
        is_due = self._wants_progress() and not self._is_proven
        return self._point(self._advice(incumbent, bound)[0]) if is_due else None

    def _narrower(self, point: Any, bounds: Bounds) -> list[Row]:
        """Propagation as local rows."""
        columns = list(self._setup.propagated)
        narrowed = self._core.propagate(*bounds([self._indices[j] for j in columns]))
        if narrowed is None:
            # Each of these columns is at most 1.
            return [(columns, [1.0] * len(columns), 2.0 * len(columns), math.inf)]
        rows = [([j], [1.0], low, math.inf) for j, low, _ in narrowed if point[j] < low - _ROOM]
        return rows + [([j], [-1.0], -high, math.inf) for j, _, high in narrowed if point[j] > high + _ROOM]

    def _node(self, values: Sequence[float], place: Place, bounds: Bounds) -> tuple[list[Row], list[Row]]:
        """Global and local rows. A solution to post is left in `_pending`."""
        point, (last_number, last_point) = self._ordered(values), self._last_round
        self._last_round = place.number, point
        if place.number == last_number and np.array_equal(point, last_point):
            # The host has ignored the last rows, and would ask for ever.
            return [], []
        narrower = self._narrower(point, bounds) if self._setup.propagated and place.number != last_number else []
        cuts, local_rows, solution = self._core.at_node(point, self._placed(place, bounds))
        self._keep(solution, point)
        return self._rows(cuts), self._rows(local_rows + narrower)

    def _candidate(self, values: Sequence[float], place: Place) -> list[Row]:
        cuts, _, solution = self._core.at_candidate(point := self._ordered(values), place)
        self._keep(solution, point)
        return self._rows(cuts)

    def _holds(self, values: Sequence[float], place: Place) -> bool:
        """For a candidate beside which the host takes no rows."""
        holds, solution = self._core.check(point := self._ordered(values), place)
        self._keep(solution, point)
        return holds

    def _keep(self, repaired: list[float] | None, point: Any) -> None:
        """These hosts would complete a partial solution by an LP, with each z too low again."""
        if repaired is not None:
            self._pending = self._indices, np.where(np.isnan(repaired), point, repaired).tolist()

    def _split(self, values: Sequence[float], place: Place, bounds: Bounds) -> tuple[int, float] | None:
        """The index of a column to branch on, and the value."""
        split = self._core.branch(self._ordered(values), self._placed(place, bounds))
        return split and (self._indices[split[0]], split[1])

    def _take_pending(self) -> Point | None:
        pending, self._pending = self._pending, None
        return pending
