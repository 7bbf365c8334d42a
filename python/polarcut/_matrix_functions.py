"""Functions of a matrix. Where it has a row for each customer or target, its columns are the variables."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError
from ._function import Function, _checked, _Term, _vector

#: A larger matrix is not copied. The function keeps it only to be pickled.
_MOST_COPIED_BYTES = 1 << 26


class _Built:
    """The native function, which a pickle builds again from the same arguments."""

    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments
        self.native = _native.Built(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Built, self._arguments


def _dense(name: str, values: Any) -> NDArray[np.float64]:
    try:
        matrix = np.asarray(values.toarray() if hasattr(values, "toarray") else values, dtype=np.float64)
    except (TypeError, ValueError) as cause:
        raise InputError(f"{name} must be a matrix of numbers: {cause}") from None
    if matrix.ndim != 2:
        raise InputError(f"{name} must be a matrix, found the shape {matrix.shape}")
    return matrix.copy() if matrix.nbytes <= _MOST_COPIED_BYTES else matrix


def _of(kind: str, n: int, *arguments: Any) -> Function:
    return _checked(n, _Term(kind, (), built=_Built(kind, n, *arguments)))


def _of_rows(kind: str, name: str, matrix: Any, weights: ArrayLike | None, unserved: float | None = None) -> Function:
    rows: Any
    if hasattr(matrix, "tocsr") and matrix.ndim == 2:
        sparse = matrix.tocsr(copy=True)
        sparse.sum_duplicates()
        rows = (sparse.indptr.astype(np.uintp), sparse.indices.astype(np.uintp), _vector(name, sparse.data))
    else:
        matrix = rows = _dense(name, matrix)
    return _of(kind, matrix.shape[1], rows, None if weights is None else _vector("weights", weights), unserved, None)


def coverage(chances: ArrayLike, weights: ArrayLike | None = None) -> Function:
    """Σⱼ wⱼ·(1 − Π(1 − pⱼᵢ)) over the chosen i: the expected weight of the targets that are covered.

    `chances` is a dense or SciPy matrix with a row for each target. A chance of 1 is ordinary coverage.
    """
    return _of_rows("coverage", "chances", chances, weights)


def facility(benefits: ArrayLike, weights: ArrayLike | None = None) -> Function:
    """Σⱼ wⱼ·max bⱼᵢ over the chosen i: each customer gets the benefit of its best site, and 0 without one.

    `benefits` is a dense or SciPy matrix with a row for each customer, and no negative entry.
    """
    return _of_rows("facility", "benefits", benefits, weights)


def median(costs: ArrayLike, weights: ArrayLike | None = None, *, unserved: float | None = None) -> Function:
    """Σⱼ wⱼ·min cⱼᵢ over the chosen i: each customer pays the cost of its nearest site, and at most `unserved`.

    `costs` has a row for each customer. By default, a customer with no site pays the largest cost in its row.
    A SciPy matrix needs `unserved`: only its stored entries can serve, so store a cost of 0 explicitly.
    """
    return _of_rows("median", "costs", costs, weights, unserved)


def logdet(matrix: ArrayLike) -> Function:
    """The log-determinant of the chosen rows and columns of a symmetric positive definite matrix, and 0 for none."""
    rows = _dense("the matrix", matrix)
    return _of("logdet", len(rows), rows, None, None, None)


def d_optimal(prior: ArrayLike, vectors: ArrayLike) -> Function:
    """log det(M + Σ xᵢ·vᵢvᵢ′). `prior` is M, symmetric and positive definite, and the rows of `vectors` are the vᵢ."""
    rows = _dense("vectors", vectors)
    return _of("d_optimal", len(rows), rows, None, None, _dense("the prior", prior))
