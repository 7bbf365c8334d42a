"""Finds t ≤ K·uᵖ or t ≥ K·uᵖ, for a sum u of integers, in the cones of three entries that CVXPY makes of a power.

Such a cone says v² ≤ a·b, which is linear in the logarithms. The cones of one power share variables that stand nowhere
else, and the one positive combination of the cones in which those cancel leaves the power.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

#: Entries by column, and a constant.
Affine = tuple[dict[int, float], float]
#: v, a and b.
Triple = tuple[Affine, Affine, Affine]

#: What cancels to this share of its parts is rounding error.
_ROUNDING = 1e-12
#: Exponents are ratios of whole numbers up to this.
_LARGEST_DENOMINATOR = 10**6
#: The keys of the sum and of the constant among a cone's logarithms.
_SUM, _ONE = -1, -2


def combined(first: Affine, factor: float, second: Affine) -> Affine:
    entries = dict(first[0])
    for column, a in second[0].items():
        entries[column] = entries.get(column, 0.0) + factor * a
        if abs(entries[column]) <= _ROUNDING * abs(factor * a):
            del entries[column]
    return entries, first[1] + factor * second[1]


def value(form: Affine, point: NDArray[np.float64]) -> float:
    return form[1] + math.fsum(a * point[column] for column, a in form[0].items())


class Power(NamedTuple):
    cones: list[int]
    column: int
    is_above: bool
    factor: float
    base: Affine
    exponent: float
    #: Whether a cone keeps the column from being negative. Otherwise the power bounds its size.
    is_nonnegative: bool
    inner: list[int]
    #: For each cone, the coefficients of the logarithms of the inner columns, the column, the base, and 1.
    logarithms: NDArray[np.float64]

    def fill(self, point: NDArray[np.float64]) -> None:
        """Gives the inner columns values at which every cone holds."""
        known = np.log(np.maximum([abs(point[self.column]), abs(value(self.base, point)), math.e], 1e-300))
        inner, outer = self.logarithms[:, :-3], self.logarithms[:, -3:]
        point[self.inner] = np.exp(np.linalg.lstsq(inner, -outer @ known, rcond=None)[0])


def powers(triples: dict[int, Triple], is_integer: NDArray[np.bool_], is_free: NDArray[np.bool_]) -> Iterator[Power]:
    """A column `is_free` if it has no cost and no bound, and stands only in these cones."""
    users = defaultdict(set)
    for cone, triple in triples.items():
        for column in (column for form in triple for column in form[0] if is_free[column]):
            users[column].add(cone)
    waiting = set(triples)
    while waiting:
        group = [waiting.pop()]
        for cone in group:
            linked = waiting.intersection(other for form in triples[cone] for j in form[0] for other in users[j])
            group += sorted(linked)
            waiting -= linked
        if (power := _power(group, [triples[cone] for cone in group], is_integer, is_free)) is not None:
            yield power


def _power(
    cones: list[int], triples: list[Triple], is_integer: NDArray[np.bool_], is_free: NDArray[np.bool_]
) -> Power | None:
    base: Affine | None = None
    rows: list[dict[int, float]] = []
    factors = set()
    for triple in triples:
        rows.append(defaultdict(float))
        for weight, form in zip((2, -1, -1), triple, strict=True):
            key, multiple = next(iter(form[0].items()), (_ONE, form[1]))
            if form[0] and all(is_integer[column] for column in form[0]):
                base = base or form
                key, multiple = _SUM, multiple / base[0].get(key, math.nan)
                rest = combined(form, -multiple, base)
                if not math.isfinite(multiple) or rest[0] or abs(rest[1]) > _ROUNDING * abs(form[1]):
                    return None
            elif form[0] and (len(form[0]) > 1 or form[1]):
                return None
            if multiple == 0 or (multiple < 0 and weight < 0):
                return None
            rows[-1][key] += 0 if key == _ONE else weight
            rows[-1][_ONE] += weight * math.log(abs(multiple))
            if weight < 0:
                factors.add(key)
    columns = sorted({key for row in rows for key in row if key >= 0})
    inner, outer = [j for j in columns if is_free[j]], [j for j in columns if not is_free[j]]
    if base is None or len(outer) != 1 or len(cones) != len(inner) + 1:
        return None
    logarithms = np.array([[row[key] for key in (*inner, *outer, _SUM, _ONE)] for row in rows], dtype=float)
    if inner and np.linalg.matrix_rank(logarithms[:, :-3]) < len(inner):
        return None
    weights = np.linalg.svd(logarithms[:, :-3])[0][:, -1] if inner else np.ones(1)
    weights = weights * np.sign(weights[0])
    own, of_base, constant = weights @ logarithms[:, -3:]
    if weights.min() <= _ROUNDING or min(abs(own), abs(of_base)) <= _ROUNDING:
        return None
    exponent = float(Fraction(-of_base / own).limit_denominator(_LARGEST_DENOMINATOR))
    if _SUM in factors and exponent == 2:
        return None
    return Power(
        cones, outer[0], own < 0, math.exp(-constant / own), base, exponent, outer[0] in factors, inner, logarithms
    )
