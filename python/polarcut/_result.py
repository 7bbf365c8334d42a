"""What a solve reports."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Result:
    """The fields of `polarcut solve --json`. `result[x]` gives the value of a name, a variable, or a collection."""

    #: `optimal`, `infeasible`, `unbounded`, the limit that was hit, `interrupted` or `numerical_trouble`.
    status: str
    #: The value of the solution on the true functions, if there is one.
    objective: float | None
    #: No solution is better than this.
    bound: float | None
    #: The bound before any branching.
    root_bound: float | None
    #: The distance from the objective to the bound, as a share of the objective.
    gap: float | None
    #: Of the host's search and polarcut's own together.
    nodes: int
    #: On the clock, without reading a file.
    seconds: float
    #: How many cuts of each family were added.
    cuts: dict[str, int]
    #: Time spent finding cuts.
    separation_seconds: float
    #: The largest excess of the solution over a bound or a row of the model as it was stated.
    violation: float | None = None
    #: Time in polarcut's callbacks, with the calls to the solver. On HiGHS, the time spent finding cuts.
    callback_seconds: float
    #: Each variable's value by name, if there is a solution.
    solution: dict[str, float] | None = field(repr=False)
    #: If several were asked for: the best solutions in order, each with its `objective` and its `solution`.
    solutions: list[dict[str, Any]] = field(default_factory=list, repr=False)
    _by_index: dict[int, float] = field(repr=False)

    def __getitem__(self, x: Any) -> Any:
        """The value of a name or a variable. A list gives an array, and a dictionary a dictionary."""
        if self.solution is None:
            raise LookupError(f"there is no solution; the status is {self.status}")
        if isinstance(x, str):
            return self.solution[x]
        if isinstance(x, Mapping):
            return {key: self[variable] for key, variable in x.items()}
        listed = x.tolist() if hasattr(x, "tolist") else x
        if isinstance(listed, Iterable) and not hasattr(listed, "getIndex"):
            return np.array([self[variable] for variable in listed])
        if isinstance(listed, int):
            return self._by_index[listed]
        return self._by_index[listed.getIndex() if hasattr(listed, "getIndex") else listed.index]


def make_result(
    outcome: tuple[str, list[float] | None],
    names: Sequence[str],
    indices: Sequence[int] | None = None,
    callback_seconds: float | None = None,
) -> Result:
    """`names` and `indices` run along the outcome's values. An empty name marks a column that polarcut added."""
    fields, values = json.loads(outcome[0]), outcome[1]
    named = {name: value for name, value in zip(names, values or (), strict=False) if name}
    return Result(
        **fields,
        callback_seconds=fields["separation_seconds"] if callback_seconds is None else callback_seconds,
        solution=None if values is None else named,
        _by_index=dict(zip(indices or range(len(names)), values or (), strict=False)),
    )
