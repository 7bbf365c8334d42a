"""Problems over binaries, and `solve` on the embedded HiGHS."""

import json
import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from . import _native
from ._errors import InputError
from ._function import Function
from ._model import Parameters, Settings, finish
from ._result import Result


class Problem:
    """Functions of named binaries. A count n stands for the names x1 to xn."""

    def __init__(self, binaries: int | Iterable[str], sense: Literal["minimize", "maximize"] = "minimize") -> None:
        if sense not in ("minimize", "maximize"):
            raise InputError(f"sense is minimize or maximize, not {sense!r}")
        names = list(map(str, binaries)) if isinstance(binaries, Iterable) else [f"x{i + 1}" for i in range(binaries)]
        for name, count in Counter(names).items():
            if count > 1 or not name:
                raise InputError(f"duplicate or empty name {name!r}")
        self._places = {name: place for place, name in enumerate(names)}
        self._maximizes = sense == "maximize"
        self._objective: list[tuple[Function, list[int]]] = []
        self._constraints: list[tuple[str, float, Function, list[int], float]] = []

    def add_objective(self, function: Function, vars: Iterable[str] | None = None) -> None:
        """Adds a function of the named binaries, by default all of them, to the objective."""
        self._objective.append((function, self._places_of(function, vars)))

    def add_constraint(
        self,
        function: Function,
        vars: Iterable[str] | None = None,
        *,
        lower: float = -math.inf,
        upper: float = math.inf,
        name: str | None = None,
    ) -> None:
        """Keeps a function of the named binaries, by default all of them, between two bounds."""
        name = name or f"constraints[{len(self._constraints)}]"
        if lower == -math.inf and upper == math.inf:
            raise InputError(f"{name}: a constraint needs lower, upper or both")
        self._constraints.append((name, lower, function, self._places_of(function, vars), upper))

    def _places_of(self, function: Function, names: Iterable[str] | None) -> list[int]:
        try:
            places = [self._places[str(name)] for name in (self._places if names is None else names)]
        except KeyError as name:
            raise InputError(f"unknown variable {name}") from None
        if len(places) != function.n:
            raise InputError(f"the function has {function.n} weights, but {len(places)} variables")
        return places


def solve(
    problem: str | os.PathLike[str] | Mapping[str, Any] | Problem,
    *,
    cuts: Literal["none", "paper", "all"] = "all",
    driver: Literal["auto", "tree", "mip"] = "auto",
    time_limit: float | None = None,
    node_limit: int | None = None,
    gap: float = 1e-4,
    threads: int = 1,
    parameters: Parameters | None = None,
    start: Result | Mapping[str, float] | Iterable[float] | None = None,
    best: int = 1,
) -> Result:
    """Solves a file, the content of a problem file, or a `Problem`. Other Python threads run meanwhile.

    `start` is an earlier result, values by name, or a value for each variable. With `best` above 1, `result.solutions`
    lists that many best solutions.
    """
    settings = Settings(cuts, driver, time_limit, node_limit, gap, threads, parameters, _plain_start(start), best)
    if isinstance(problem, Problem):
        parts = (list(problem._places), problem._maximizes, problem._objective, problem._constraints)
        return finish(_native.solve_problem(*parts, settings))
    if isinstance(problem, Mapping):
        return finish(_native.solve_text(json.dumps(dict(problem), default=_as_plain), settings))
    return finish(_native.solve_file(problem, settings))


def _plain_start(start: Any) -> dict[str, float] | list[float] | None:
    given: Any = start.solution if isinstance(start, Result) else start
    try:
        if hasattr(given, "items"):
            return {str(name): float(value) for name, value in given.items()}
        return None if given is None else list(map(float, given))
    except (TypeError, ValueError) as cause:
        raise InputError(f"start: expected a result, numbers by name or a list of numbers; {cause}") from None


def _as_plain(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise InputError(f"a problem file cannot hold a {type(value).__name__}")
    return value.tolist()
