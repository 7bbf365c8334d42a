"""What the plugins share."""

import math
import time
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from . import _native
from ._errors import InputError
from ._function import Function
from ._model import Column, Cone, Ending, Extension, Model, Row, variables_in
from ._own_search import Link, OwnSearch
from ._result import Result, make_result

_RISKS = ("risk", "factors")


class Linker(ABC):
    def epigraph(self, function: Function, x: Any, z: Any = None) -> Any:
        """A variable z ≥ function(x): a new one without cost, unless you pass your own."""
        return self._link(_required(function), variables_in(x), z, True)

    def hypograph(self, function: Function, x: Any, z: Any = None) -> Any:
        """A variable z ≤ function(x): a new one without cost, unless you pass your own."""
        return self._link(_required(function), variables_in(x), z, False)

    @abstractmethod
    def _link(self, function: Function, x: list[Any], z: Any, is_epigraph: bool) -> Any: ...


def _required(function: object) -> Function:
    if not isinstance(function, Function):
        raise InputError(f"expected a polarcut function first and then its variables, found {type(function).__name__}")
    return function


class CallbackPlugin(Linker):
    """A plugin for a solver with real callbacks. The core numbers columns as they stand in `_variables`."""

    def __init__(self, model: Any, core: _native.Callback, may_search: bool) -> None:
        self._model, self._core, self._may_search = model, core, may_search
        self._links: list[Link] = []
        self._own: OwnSearch | None = None
        self._variables: list[Any] = []
        #: The core's number for each variable, by `_key`.
        self._numbers: dict[int, int] = {}
        #: The numbers of the columns that results leave out.
        self._hidden: set[int] = set()
        #: Those of a risk's cone, which results leave out too, but which count as the model's own.
        self._helpers: set[int] = set()
        self._error: BaseException | None = None
        self._seconds = 0.0
        self._root_bound: float | None = None

    @abstractmethod
    def _key(self, variable: Any) -> int: ...

    @abstractmethod
    def _column(self, variable: Any) -> Column: ...

    @abstractmethod
    def _add_column(self, column: Column) -> Any: ...

    @abstractmethod
    def _add_row(self, row: Row) -> None: ...

    @abstractmethod
    def _add_cone(self, cone: Cone) -> None: ...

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

    def _link(self, function: Function, x: list[Any], z: Any, is_epigraph: bool) -> Any:
        if any(term.kind in _RISKS for term in function._terms):
            return self._link_by_cones(function, x, z, is_epigraph)
        numbers = [self._number(variable) for variable in x]
        z = self._extend(self._core.link(function, numbers, None if z is None else self._number(z), is_epigraph))
        self._links.append((function, numbers, self._number(z), is_epigraph))
        return z

    def _link_by_cones(self, function: Function, x: list[Any], z: Any, is_epigraph: bool) -> Any:
        """A risk becomes a cone of the host's own, in which polarcut's search finds it again."""
        sign, norms = (1.0 if is_epigraph else -1.0), _native.norms(function)
        if len(x) != function.n:
            raise InputError(f"the function has {function.n} weights, but {len(x)} variables")
        if any(sign * scale < 0 for scale, _ in norms):
            raise InputError("a risk can be minimised or bounded from above, and not the other way")
        numbers, entries, constant = [self._number(variable) for variable in x], defaultdict[int, float](float), 0.0
        if rest := tuple(term for term in function._terms if term.kind not in (*_RISKS, "linear")):
            entries[self._number(self._link(Function(function.n, rest), x, None, is_epigraph))] = 1.0
        for term in (term for term in function._terms if term.kind == "linear"):
            constant += term.scale * term.numbers[0]
            for number, weight in zip(numbers, term.arrays[0].tolist(), strict=True):
                entries[number] += term.scale * weight
        for scale, forms in norms:
            squares = []
            for places, weights, *_ in forms:
                if len(places) == 1:
                    squares.append((numbers[places[0]], weights[0] ** 2))
                elif places:
                    squares.append((self._add_helper(-math.inf), 1.0))
                    self._add_row(([*(numbers[place] for place in places), squares[-1][0]], [*weights, -1.0], 0.0, 0.0))
            level = self._add_helper(0.0)
            self._add_cone((squares, 0.0, level, level))
            entries[level] = scale
        own = self._add_helper(-math.inf) if z is None else self._number(z)
        self._helpers.discard(own)
        entries[own] -= 1.0
        self._add_row((list(entries), [-sign * a for a in entries.values()], sign * constant, math.inf))
        return self._variables[own]

    def _add_helper(self, lower: float) -> int:
        column = (f"pc_r{len(self._variables)}", lower, math.inf, False)
        self._helpers.add(self._core.declare(column))
        self._remember(self._add_column(column))
        return len(self._variables) - 1

    def _extend(self, extension: Extension) -> Any:
        z, columns, rows, cones = extension
        for column in columns:
            self._hidden.add(len(self._variables))
            self._remember(self._add_column(column))
        for row in rows:
            self._add_row(row)
        for cone in cones:
            self._add_cone(cone)
        self._hidden -= {z}
        return None if z is None else self._variables[z]

    def _and_the_rest(self, variables: list[Any]) -> list[Any]:
        """The columns that the core knows, then the model's others."""
        return self._variables + [variable for variable in variables if self._key(variable) not in self._numbers]

    def _news(self) -> list[float] | None:
        """The own search's latest solution, once, with polarcut's columns filled in. NaN stands for no value."""
        if self._own is None or self._own.news is None:
            return None
        point, self._own.news = self._own.news, None
        point += [math.nan] * (len(self._variables) - len(point))
        return self._core.complete([math.nan if j in self._hidden else value for j, value in enumerate(point)])

    def _result(self, ending: Ending, names: list[str], indices: list[int]) -> Result:
        if self._own is not None:
            ending = ending._replace(own=self._own.report(None if ending.solution is None else ending.solution[0]))
        visible = [
            "" if number in self._hidden or number in self._helpers else name for number, name in enumerate(names)
        ]
        outcome = self._core.verdict(ending)
        return make_result(self._own.corrected(outcome) if self._own else outcome, visible, indices, self._seconds)

    def _detect(self, stated: Model, variables: list[Any]) -> Extension | None:
        """What the host should get for the functions that its rows hold."""
        chosen = stated if self._own is None else self._own.rows_for_host(stated)
        if chosen is None:
            return None
        for variable in variables:
            self._remember(variable)
        return self._core.detect(chosen)

    def _stop_own_search(self) -> None:
        """An error that it has met since its last turn is kept for `_reraise`."""
        try:
            if self._own is not None:
                self._own.stop()
        except BaseException as error:
            self._error = self._error or error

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
