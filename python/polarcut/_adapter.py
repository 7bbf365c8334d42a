"""What the plugins share."""

import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from . import _native
from ._errors import InputError
from ._function import Function
from ._model import (
    Capabilities,
    Column,
    Cone,
    Cuts,
    Ending,
    Extension,
    Model,
    Parameters,
    Row,
    Settings,
    Setup,
    Solve,
    variables_in,
)
from ._result import Result, make_result

#: Seconds between two looks at the host's progress, which are not free.
_INTERVAL = 0.005
_LOG = logging.getLogger("polarcut")


class _Declaration(NamedTuple):
    x: list[Any]
    is_epigraph: bool
    #: What the plugin needs to take it back.
    parts: Any


class Linker(ABC):
    def __init__(self) -> None:
        #: For each z, by `_key`: its functions, the oldest first.
        self._declarations: dict[int, list[_Declaration]] = {}

    def epigraph(self, function: Function, x: Any, z: Any = None) -> Any:
        """A variable z ≥ function(x): a new one without cost, unless you pass your own."""
        return self._declare(function, x, z, True, warns=True)

    def hypograph(self, function: Function, x: Any, z: Any = None) -> Any:
        """A variable z ≤ function(x): a new one without cost, unless you pass your own."""
        return self._declare(function, x, z, False, warns=True)

    def replace(self, z: Any, function: Function, x: Any = None) -> None:
        """Puts `function` in the place of what z bounds, on the same side and by default of the same variables."""
        z, earlier = self._declared_on(z)
        self._declare(function, earlier[-1].x if x is None else x, z, earlier[-1].is_epigraph, warns=False)
        while len(earlier) > 1:
            self._unlink(z, earlier[0].parts)
            del earlier[0]

    def remove(self, z: Any) -> None:
        """Takes back the functions that z bounds, with their columns and rows. z stays, tied to nothing."""
        z, earlier = self._declared_on(z)
        while earlier:
            self._unlink(z, earlier[0].parts)
            del earlier[0]

    def _declared_on(self, z: Any) -> tuple[Any, list[_Declaration]]:
        (z,) = self._own([z])
        if not (earlier := self._declarations.get(self._key(z))):
            raise InputError(f"no function is declared on {z!r}")
        return z, earlier

    def _declare(self, function: Function, x: Any, z: Any, is_epigraph: bool, warns: bool) -> Any:
        function, own = _required(function), self._own([*variables_in(x), *([] if z is None else [z])])
        x, z = (own, None) if z is None else (own[:-1], own[-1])
        z, parts = self._link(function, x, z, is_epigraph)
        earlier, keys = self._declarations.setdefault(self._key(z), []), list(map(self._key, x))
        if warns and any(e.is_epigraph == is_epigraph and list(map(self._key, e.x)) == keys for e in earlier):
            _LOG.warning("%r keeps its earlier function of the same variables too; plugin.replace drops that", z)
        earlier.append(_Declaration(x, is_epigraph, parts))
        return z

    @abstractmethod
    def _own(self, variables: list[Any]) -> list[Any]:
        """Refuses those of another model, or a model that cannot be edited."""

    @abstractmethod
    def _key(self, variable: Any) -> int: ...

    @abstractmethod
    def _link(self, function: Function, x: list[Any], z: Any, is_epigraph: bool) -> tuple[Any, Any]:
        """Returns z, and what `_unlink` takes."""

    @abstractmethod
    def _unlink(self, z: Any, parts: Any) -> None:
        """Takes back the oldest function on z."""


def _required(function: object) -> Function:
    if not isinstance(function, Function):
        raise InputError(f"expected a polarcut function first and then its variables, found {type(function).__name__}")
    return function


class CallbackPlugin(Linker):
    """Translates between a solver and a session, which numbers columns as they stand in `_variables`."""

    _CAPABILITIES: Capabilities

    def __init__(self, model: Any, cuts: Cuts, own_search: bool, parameters: Parameters | None) -> None:
        super().__init__()
        self._core = _native.Session(Settings(cuts, "auto", parameters=parameters), self._CAPABILITIES)
        self._model, self._own_search = model, own_search
        self._variables: list[Any] = []
        #: The session's number for each variable, by `_key`.
        self._numbers: dict[int, int] = {}
        #: The numbers of polarcut's own columns, which results leave out.
        self._hidden: set[int] = set()
        self._has_functions = False
        #: Of the solve at hand. `_next_look` is infinite once the session wants no more progress.
        self._setup, self._began, self._next_look, self._is_proven = Setup(), 0.0, math.inf, False
        #: The model's other variables, which the session numbers after `_variables`.
        self._undeclared: list[Any] = []
        #: The host's constraints that lazy rows stand in for.
        self._dropped: list[Any] = []
        self._error: BaseException | None = None
        self._seconds = 0.0

    @abstractmethod
    def _column(self, variable: Any) -> Column: ...

    @abstractmethod
    def _add_column(self, column: Column) -> Any: ...

    @abstractmethod
    def _add_row(self, row: Row) -> list[Any]: ...

    @abstractmethod
    def _add_cone(self, cone: Cone) -> Any: ...

    @abstractmethod
    def _delete(self, constraints: list[Any], variables: list[Any]) -> None: ...

    @abstractmethod
    def _set_bounds(self, variable: Any, lower: float, upper: float) -> None: ...

    @abstractmethod
    def _terminate(self) -> None: ...

    def _remember(self, variable: Any) -> None:
        self._numbers[self._key(variable)] = len(self._variables)
        self._variables.append(variable)

    def _number(self, variable: Any) -> int:
        if self._key(variable) not in self._numbers:
            self._core.declare(self._column(variable))
            self._remember(variable)
        return self._numbers[self._key(variable)]

    def _link(self, function: Function, x: list[Any], z: Any, is_epigraph: bool) -> tuple[Any, Any]:
        numbers = [self._number(variable) for variable in x]
        own, extension = self._core.link(function, numbers, None if z is None else self._number(z), is_epigraph)
        bounds = extension[0][own - len(self._variables)][1:3] if z is None else None
        constraints = self._extend(extension)
        self._hidden.discard(own)
        self._has_functions = True
        return self._variables[own], (constraints, bounds)

    def _unlink(self, z: Any, parts: Any) -> None:
        (constraints, bounds), before = parts, list(enumerate(self._variables))
        gone = set(self._core.remove(self._numbers[self._key(z)]))
        kept = [(variable, number in self._hidden) for number, variable in before if number not in gone]
        self._variables, self._numbers = [], {}
        self._hidden = {number for number, (_, is_hidden) in enumerate(kept) if is_hidden}
        for variable, _ in kept:
            self._remember(variable)
        if bounds is not None:
            # The bound that z was made with is that function's. One that the user has set stays.
            lower, upper = self._column(z)[1:3]
            self._set_bounds(z, -math.inf if lower == bounds[0] else lower, math.inf if upper == bounds[1] else upper)
        self._delete(constraints, [variable for number, variable in before if number in gone])

    def _extend(self, extension: Extension) -> list[Any]:
        """Returns the new constraints."""
        columns, rows, cones = extension
        for column in columns:
            self._hidden.add(len(self._variables))
            self._remember(self._add_column(column))
        return [constraint for row in rows for constraint in self._add_row(row)] + list(map(self._add_cone, cones))

    def _and_the_rest(self, variables: list[Any]) -> list[Any]:
        """The columns that the session knows, then the model's others."""
        return self._variables + [variable for variable in variables if self._key(variable) not in self._numbers]

    def _remaining(self, time_limit: float) -> float:
        return max(time_limit - (time.perf_counter() - self._began), 0.0)

    def _begin(self, stated: Model, variables: list[Any], solve: Solve) -> None:
        self._setup, self._seconds, self._is_proven = Setup(**self._core.begin(stated, solve)), 0.0, False
        self._dropped = [stated.droppable[row] for row in self._setup.dropped_rows if row in stated.droppable]
        self._next_look = 0.0 if self._setup.progress else math.inf
        for variable in variables if solve.detects else ():
            self._remember(variable)
        self._undeclared = variables[len(self._variables) :]

    def _wants_progress(self) -> bool:
        return time.perf_counter() >= self._next_look

    def _advice(
        self, incumbent: float | None, bound: float
    ) -> tuple[list[float] | None, list[tuple[int, float]], bool]:
        """A solution to post, columns to fix at their values, and whether the open nodes can be discarded."""
        solution, fixings, self._is_proven, is_exact, is_last = self._core.at_progress(incumbent, bound)
        self._next_look = (
            math.inf if is_last else 0.0 if solution or self._is_proven else time.perf_counter() + _INTERVAL
        )
        return solution, fixings, is_exact

    def _stop(self) -> None:
        """An error that the own search has met since its last turn is kept for `_reraise`."""
        self._next_look = math.inf
        try:
            self._core.stop()
        except BaseException as error:
            self._error = self._error or error

    def _result(self, ending: Ending, names: list[str], indices: list[int]) -> Result:
        visible = ["" if number in self._hidden else name for number, name in enumerate(names)]
        return make_result(self._core.finish(ending), visible, indices, self._seconds)

    def _untimed(self, work: Callable[..., Any], *arguments: Any) -> Any:
        """As `_guarded`, for work that is no overhead: the user's callback, or a search."""
        seconds, result = self._seconds, self._guarded(work, *arguments)
        self._seconds = seconds
        return result

    def _guarded(self, work: Callable[..., Any], *arguments: Any) -> Any:
        """Solvers swallow what a callback raises, so it ends the search and is kept for `_reraise`."""
        start = time.perf_counter()
        try:
            if self._error is None:
                return work(*arguments)
        except BaseException as error:
            self._error = error
        finally:
            self._seconds += time.perf_counter() - start
        self._terminate()
        return None

    def _reraise(self) -> None:
        error, self._error = self._error, None
        if error is not None:
            raise error
