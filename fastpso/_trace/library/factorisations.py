"""Least squares and symmetric eigenvalues, for small matrices."""

import itertools
from typing import Any

import numpy as np

from ..context import leave_if
from ..refusals import Untraceable
from ..values import Array, Lazy, as_array, has_traced, plain, raw_of, substitute
from .elementwise import where
from .linear_algebra import cholesky, solve

_WELL_POSED = 1e-7
"""Of what is new in a column, as a share of the longest. NumPy drops a direction somewhere below this."""
_LARGEST_EIGENPROBLEM, _SWEEPS = 10, 9


def _not_served(what: str) -> Lazy:
    def refuse() -> None:
        raise Untraceable(f"uses {what}")

    return Lazy(refuse)


@substitute("numpy.linalg.lstsq")
def least_squares(a: Any, b: Any, rcond: None = None) -> tuple[Any, Any, int, Any]:
    """By modified Gram-Schmidt on the columns and the right side together (Björck 1967)."""
    a, b = as_array(a), as_array(b)
    if rcond is not None or a.ndim != 2 or len(a) <= a.shape[1]:
        raise TypeError("it takes more equations than unknowns, and no rcond")
    n, columns = a.shape[1], np.column_stack((a, b)).T * 1.0
    least, upper = _WELL_POSED * np.linalg.norm(a, axis=0).max(), Array(np.zeros((n, len(columns))))
    for k in range(n):
        size = np.linalg.norm(columns[k])
        leave_if(raw_of(~(size > least)))
        upper.raw[k, k:] = raw_of(columns[k:] @ (unit := columns[k] / size))
        columns.raw[k + 1 :] = raw_of(columns[k + 1 :] - upper[k, k + 1 :, None] * unit)
    x = solve(upper[:, :n], upper[:, n:]).reshape(n, *b.shape[1:])
    return x, np.sum(columns[n:] ** 2, axis=1), n, _not_served("the singular values from lstsq")


@substitute("numpy.linalg.eigvalsh")
def eigenvalues(a: Any) -> Any:
    """By cyclic Jacobi rotations (Golub and Van Loan 2013, section 8.5), from the lower triangle as in NumPy."""
    if (a := as_array(a)).ndim != 2 or len(a) > _LARGEST_EIGENPROBLEM:
        raise TypeError(f"it takes one matrix of up to {_LARGEST_EIGENPROBLEM} rows")
    n, a = len(a), Array(np.where(np.tri(len(a), dtype=bool), a.raw, a.raw.T))
    for p, q in list(itertools.combinations(range(n), 2)) * min(2 * n - 3, _SWEEPS):
        first, second, across = (as_array(a[i, j])[()] for i, j in ((p, p), (q, q), (p, q)))
        if not has_traced(across) and across == 0:
            continue
        half = 0.5 * (second - first)
        tangent = where(across == 0, 0.0, across / (half + where(half < 0, -1.0, 1.0) * np.sqrt(half**2 + across**2)))
        cosine = 1 / np.sqrt(1 + tangent**2)
        a.raw[[p, q]] = raw_of([cosine * (a[p] - tangent * a[q]), cosine * (a[q] + tangent * a[p])])
        a.raw[p, [p, q]], a.raw[q, [p, q]] = (
            raw_of([first - tangent * across, 0]),
            raw_of([0, second + tangent * across]),
        )
        a.raw[:, [p, q]] = a.raw[[p, q]].T
    leave_if(raw_of(~(abs(np.triu(a, 1)).sum() <= 1e-15 * abs(np.diag(a)).max())))
    return np.sort(np.diag(a))


@substitute("scipy.linalg.eigh")
def generalised_eigenvalues(a: Any, b: Any = None, *, eigvals_only: bool = False) -> Any:
    if b is not None:
        inverse = solve(cholesky(b), np.eye(len(b))) if has_traced(b) else np.linalg.inv(np.linalg.cholesky(plain(b)))
        a = inverse @ as_array(a) @ inverse.T
    values = eigenvalues(a)
    return values if eigvals_only else (values, _not_served("eigenvectors"))


substitute("scipy.linalg.eigvalsh")(lambda a, b=None: generalised_eigenvalues(a, b, eigvals_only=True))
substitute("numpy.linalg.eigh")(lambda a: generalised_eigenvalues(a))
