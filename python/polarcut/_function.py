"""Set functions as plain data, so that they pickle. Below, t is `offset` + `weights`·x."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError


@dataclass(frozen=True, eq=False)
class _Term:
    kind: str
    arrays: tuple[NDArray[np.float64], ...]
    numbers: tuple[float, ...] = ()
    call: Callable[[NDArray[np.bool_]], float] | None = None
    scale: float = 1.0
    gains: Callable[[NDArray[np.bool_]], ArrayLike] | None = None
    chain: Callable[[NDArray[np.intp]], ArrayLike] | None = None
    built: Any = None


#: The kinds whose domain is checked only once their variables are known.
_CURVES = ("linear", "power", "log", "exp", "min")


@dataclass(frozen=True, eq=False, repr=False)
class Function:
    """A function of `n` binaries, or of any variables if it is a curve of a sum or a risk.

    Functions add, subtract, scale, evaluate and pickle.
    """

    n: int
    _terms: tuple[_Term, ...]

    # Makes a NumPy number on the left hand over to `__rmul__`.
    __array_ufunc__ = None

    def __call__(self, x: ArrayLike) -> float:
        """The value at a point of zeros and ones, or within a solver's tolerance of them.

        Curves of a sum and risks take any point, and have no finite value outside their domain.
        """
        point = _vector("x", x)
        if not np.all((abs(point) <= 1e-4) | (abs(point - 1) <= 1e-4)):
            return _native.evaluate_at(self, point)
        if all(term.kind in _CURVES for term in self._terms):
            return _native.evaluate_at(self, point.round())
        return _native.evaluate(self, (point > 0.5).tolist())

    def lovasz(self, point: ArrayLike) -> float:
        """The Lovász extension at a point of the unit cube: the convex envelope of a submodular function."""
        return _native.lovasz(self, _vector("the point", point))

    def __add__(self, other: Function | float) -> Function:
        if isinstance(other, numbers.Real):
            return self + linear(np.zeros(self.n), offset=float(other)) if other else self
        if not isinstance(other, Function):
            return NotImplemented
        if other.n != self.n:
            raise InputError(f"cannot add a function of {self.n} variables and one of {other.n}")
        return Function(self.n, self._terms + other._terms)

    def __mul__(self, factor: float) -> Function:
        if not isinstance(factor, numbers.Real):
            return NotImplemented
        return Function(self.n, tuple(replace(term, scale=term.scale * float(factor)) for term in self._terms))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Function:
        return self * -1.0

    def __sub__(self, other: Function | float) -> Function:
        return self + -other

    def __rsub__(self, other: float) -> Function:
        return -self + other

    def __truediv__(self, divisor: float) -> Function:
        return self * (1 / divisor)

    def __repr__(self) -> str:
        return f"<Function of {self.n} binaries: {' + '.join(f'{t.scale:g} {t.kind}' for t in self._terms)}>"


def _vector(name: str, values: ArrayLike) -> NDArray[np.float64]:
    try:
        vector = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as cause:
        raise InputError(f"{name} must be a list of numbers: {cause}") from None
    if vector.ndim != 1:
        raise InputError(f"{name} must have one dimension, found the shape {vector.shape}")
    return vector


def _checked(n: int, term: _Term) -> Function:
    function = Function(n, (term,))
    function(np.zeros(n))
    return function


def _weighted(kind: str, weights: ArrayLike, *parameters: float) -> Function:
    vector = _vector("weights", weights)
    return _checked(len(vector), _Term(kind, (vector,), parameters))


def linear(weights: ArrayLike, *, offset: float = 0.0) -> Function:
    """t."""
    return _weighted("linear", weights, offset)


def sqrt(weights: ArrayLike, *, offset: float = 0.0) -> Function:
    """√t: a standard deviation, when the weights are variances."""
    return power(weights, 0.5, offset=offset)


def power(weights: ArrayLike, exponent: float, *, offset: float = 0.0) -> Function:
    """t ** `exponent`, for a positive exponent. Unless that is even, t ≥ 0 must hold at every binary point, and
    is a constraint on other variables.
    """
    return _weighted("power", weights, offset, exponent)


def log(weights: ArrayLike, *, offset: float = 0.0) -> Function:
    """ln t. t > 0 must hold at every binary point, and is a constraint on other variables."""
    return _weighted("log", weights, offset)


def exp(weights: ArrayLike, *, offset: float = 0.0) -> Function:
    """e ** t."""
    return _weighted("exp", weights, offset)


def min(weights: ArrayLike, cap: float, *, offset: float = 0.0) -> Function:
    """min(`cap`, t)."""
    return _weighted("min", weights, offset, cap)


def max(weights: ArrayLike) -> Function:
    """The largest of the nonnegative weights among the chosen variables, and 0 if none is chosen."""
    return _weighted("max", weights)


def ratio(
    numerator: ArrayLike | None = None,
    denominator: ArrayLike | None = None,
    *,
    numerator_offset: float = 0.0,
    denominator_offset: float = 1.0,
) -> Function:
    """(`numerator_offset` + `numerator`·x) / (`denominator_offset` + `denominator`·x). Missing weights are zeros."""
    if numerator is None and denominator is None:
        raise InputError("a ratio needs a numerator, a denominator or both")
    above = None if numerator is None else _vector("the numerator", numerator)
    below = np.zeros_like(above) if denominator is None else _vector("the denominator", denominator)
    arrays = (np.zeros_like(below) if above is None else above, below)
    return _checked(len(below), _Term("ratio", arrays, (numerator_offset, denominator_offset)))


def _matrix(name: str, values: ArrayLike) -> list[NDArray[np.float64]]:
    dense = values.toarray() if hasattr(values, "toarray") else np.asarray(values, dtype=object)
    if dense.ndim != 2:
        raise InputError(f"{name} must be a matrix, found the shape {dense.shape}")
    return [_vector(name, row) for row in dense]


def risk(
    covariance: ArrayLike | None = None, *, factors: ArrayLike | None = None, specific: ArrayLike | None = None
) -> Function:
    """√(x′Qx), where Q is `covariance`, or F·F′ + diag(`specific`) for the loadings F in `factors`, a row for each x.

    It can be minimised or bounded from above. Its variables may be continuous, and are best switched by binaries.
    """
    if covariance is not None and factors is None and specific is None:
        rows = _matrix("the covariance", covariance)
        return _checked(len(rows), _Term("risk", tuple(rows)))
    if covariance is not None or factors is None:
        raise InputError("a risk needs either a covariance, or factors with their specific variances")
    rows = _matrix("factors", factors)
    variances = np.zeros(len(rows)) if specific is None else _vector("specific", specific)
    return _checked(len(variances), _Term("factors", (variances, *rows)))


def _is_like_a_matrix(rows: NDArray[np.float64]) -> bool:
    return any(np.array_equal(rows, shaped) for shaped in (rows.T, np.triu(rows), np.tril(rows)))


def _quadratic_form(matrix: Any, n: int | None) -> Function:
    if hasattr(matrix, "tocoo"):
        sparse = matrix.tocoo()
        shape, i, j, q = sparse.shape, sparse.row, sparse.col, sparse.data
    else:
        dense = np.array(_matrix("the matrix", matrix), ndmin=2)
        shape, (i, j), q = dense.shape, np.nonzero(dense), dense[dense != 0]
    if len(shape) != 2 or shape[0] != shape[1] or n not in (None, shape[0]):
        raise InputError(f"the matrix must be square{'' if n is None else f', with {n} rows'}; its shape is {shape}")
    return _checked(shape[0], _Term("quadratic", tuple(_vector("the matrix", part) for part in (i, j, q))))


def quadratic(
    entries: Iterable[tuple[int, int, float]] | ArrayLike | None = None,
    n: int | None = None,
    *,
    matrix: ArrayLike | None = None,
) -> Function:
    """x′Qx for a square NumPy or SciPy matrix Q, or Σ q·xᵢ·xⱼ over the entries (i, j, q).

    An array of three columns holds entries, so a dense 3 by 3 matrix needs the keyword `matrix`.
    With entries, `n` is by default one more than the largest place.
    """
    if (entries is None) == (matrix is None):
        raise InputError("a quadratic needs either entries or a matrix")
    shape: tuple[int, ...] = getattr(entries, "shape", ())
    if matrix is not None or hasattr(entries, "tocoo") or (len(shape) == 2 and shape[1] != 3):
        return _quadratic_form(entries if matrix is None else matrix, n)
    listed: list[Any] = list(entries) if isinstance(entries, Iterable) else [()]
    if any(len(entry) != 3 for entry in listed):
        raise InputError("each entry must be (i, j, q)")
    i, j, q = (_vector("entries", [entry[k] for entry in listed]) for k in range(3))
    rows, places = np.column_stack([i, j, q]), np.concatenate([i, j])
    if rows.shape == (3, 3) and n in (None, 3) and not isinstance(listed[0], tuple) and _is_like_a_matrix(rows):
        raise InputError("entries looks like a 3 by 3 matrix; pass it as matrix=, or give a tuple for each product")
    if not np.all((places >= 0) & (places < 2**31) & (places == np.round(places))):
        raise InputError("the places in entries must be whole numbers, counted from 0")
    return _checked(int(places.max(initial=-1)) + 1 if n is None else n, _Term("quadratic", (i, j, q)))


def table(values: ArrayLike) -> Function:
    """`values[k]`, where bit i of k is the i-th variable. At most 20 variables."""
    vector = _vector("values", values)
    return _checked((len(vector) >> 1).bit_length(), _Term("table", (vector,)))


def oracle(
    fn: Callable[[NDArray[np.bool_]], Any],
    n: int,
    curvature: Literal["submodular", "supermodular"] = "submodular",
    *,
    gains: Callable[[NDArray[np.bool_]], ArrayLike] | None = None,
    chain: Callable[[NDArray[np.intp]], ArrayLike] | None = None,
    cache_megabytes: int = 64,
) -> Function:
    """Your own function of a boolean array. The result is right only if the curvature is true.

    A solve checks that on the values that it computes, and remembers them within `cache_megabytes`.
    `gains(chosen)` may return f(S + i) − f(S) for every i in one call; the entries of members are not read. It speeds
    up maximising. `chain(order)` may return the values at the first 1, 2, … n variables of a permutation. It speeds
    up minimising.
    """
    if curvature not in ("submodular", "supermodular"):
        raise InputError(f"curvature is submodular or supermodular, not {curvature!r}")
    if not callable(fn) or n < 0:
        raise InputError("an oracle needs something to call and its number of variables")
    if not all(own is None or callable(own) for own in (gains, chain)):
        raise InputError("gains and chain must be something to call")
    if not isinstance(cache_megabytes, numbers.Real) or not cache_megabytes >= 0:
        raise InputError(f"cache_megabytes must be a number of at least 0, not {cache_megabytes!r}")
    return Function(n, (_Term(curvature, (), (cache_megabytes,), fn, gains=gains, chain=chain),))
