"""A quick look at a linear model, which says whether reading all of it may find a linearised ratio."""

from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")

#: The rows that are looked at. In such a model most rows tie a product to its factors.
_SAMPLE = 200


def may_hold_ratios(rows: Sequence[T], equations: Callable[[], Sequence[T]], kinds: Callable[[T], list[bool]]) -> bool:
    """`equations` gives those with a nonzero side, and `kinds` whether each variable of a row is continuous."""

    def sample(among: Sequence[T]) -> "map[list[bool]]":
        # Rows come in repeating groups, with which a fixed stride could keep step.
        places = range(len(among)) if len(among) <= _SAMPLE else (k * 2654435761 % len(among) for k in range(_SAMPLE))
        return map(kinds, (among[place] for place in places))

    ties_products = any(sorted(row) == [False, True, True] for row in sample(rows))
    return ties_products and any(len(row) > 2 and all(row) for row in sample(equations()))
