"""Products, small linear systems, polynomials, and functions that are linear in their traced argument."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from ..context import active, leave_if, negated, note
from ..refusals import TooWide, Untraceable
from ..replay.operations import Op
from ..tape import Raw, is_constant, refuse_if_wide
from ..values import (
    SUBSTITUTES,
    Array,
    Complex,
    Selection,
    Symbolic,
    as_array,
    asarray_of,
    common_kind,
    lifted,
    plain,
    raw_of,
    real,
    substitute,
    wrapped,
)  # fmt: skip
from .elementwise import absolute, apply, div, is_finite, less, mul, select, sub
from .reductions import running, total

_SINGULAR = 1e-14
"""Of a pivot, as a share of its column. Whether LAPACK then finds a zero is a matter of rounding."""
_LARGEST_LINEAR = 3000
_MOST_PRODUCTS, _PRODUCTS_AT_ONCE = 500_000, 20_000


def product(a: Raw, b: Raw) -> Raw:
    """Of raw matrices, or stacks of them."""
    if a.shape[-1] != b.shape[-2]:
        raise ValueError(f"shapes {a.shape} and {b.shape} do not fit a matrix product")
    left, right = a[..., None], b[..., None, :, :]
    if (size := np.broadcast(left, right).size) > _MOST_PRODUCTS:
        raise TooWide("multiplies large matrices, on which NumPy is as fast")
    if size > _PRODUCTS_AT_ONCE and a.shape[-2] > 1:
        return np.concatenate([product(half, b) for half in np.array_split(a, 2, -2)], -2)
    active().numpy_nanoseconds += 0.2 * size
    terms = mul(left, right)
    terms = terms.swapaxes(0, 1) if terms.ndim == 3 else np.moveaxis(terms, -2, 0)
    return total(terms) if len(terms) > 32 or not len(terms) else running(Op.ADD, terms)[-1]


@substitute("operator.matmul")
def matmul(a: Any, b: Any) -> Any:
    a, b = lifted(a), lifted(b)
    if Selection in (type(a), type(b)) and np.ndim(a) == np.ndim(b) == 1:
        return np.sum(a * b)
    if Complex in (type(a), type(b)):
        (p, q), (r, s) = (np.real(a), np.imag(a)), (np.real(b), np.imag(b))
        return Complex(matmul(p, r) - matmul(q, s), matmul(p, s) + matmul(q, r))
    labels = a.labels[:-1] if type(a) is Array and np.ndim(b) == 1 else ()
    a, b = as_array(a), as_array(b)
    if not (a.raw.ndim and b.raw.ndim) or common_kind(a.kind, b.kind) is np.bool_:
        raise ValueError("a matrix product takes arrays of numbers")
    raw = product(a.raw[None] if a.raw.ndim == 1 else a.raw, b.raw[:, None] if b.raw.ndim == 1 else b.raw)
    raw = raw[..., 0, :] if a.raw.ndim == 1 else raw
    return wrapped(raw[..., 0] if b.raw.ndim == 1 else raw, common_kind(a.kind, b.kind), labels)


@substitute("numpy.dot")
def dot(a: Any, b: Any) -> Any:
    if np.ndim(a := lifted(a)) == 0 or np.ndim(b := lifted(b)) == 0:
        return apply(np.multiply, a, b)
    if np.ndim(b) > 2:
        raise TypeError("it takes no second argument of three dimensions")
    result = matmul(a, b)
    return as_array(result) if type(result) is Array else result


@substitute("numpy.einsum")
def einsum(subscripts: str, *operands: Any, optimize: Any = False) -> Any:
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    letters = sorted(set(inputs) - {","})
    output = output if arrow else "".join(letter for letter in letters if inputs.count(letter) == 1)
    order, factors = output + "".join(letter for letter in letters if letter not in output), []
    for own, operand in zip(inputs.split(","), map(as_array, operands), strict=True):
        kept = "".join(letter for letter in order if letter in own)
        view = np.einsum(f"{own}->{kept}", operand.raw)
        factors.append(Array(view[tuple(slice(None) if letter in own else None for letter in order)], operand.kind))
    return np.sum(functools.reduce(operator.mul, factors), axis=tuple(range(len(output), len(order))) or ())


@substitute("numpy.linalg.norm", "scipy.linalg.norm")
def norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = lifted(x)
    x = as_array(x) * 1.0 if type(x) is Array and (x.labels or x.kind is not np.float64) else x
    is_of_vectors = np.ndim(x) == 1 or np.ndim(axis) == 0 and axis is not None
    if ord in (None, "fro") or (ord == 2 and is_of_vectors):
        return np.sqrt(
            np.sum(x.real * x.real + x.imag * x.imag if type(x) is Complex else x * x, axis, keepdims=keepdims)
        )
    if not is_of_vectors or ord == 0:
        raise TypeError("it takes no such norm of a matrix")
    if abs(ord) == math.inf:
        return (np.max if ord > 0 else np.min)(abs(x), axis, keepdims=keepdims)
    return np.sum(abs(x) ** ord, axis, keepdims=keepdims) ** (1 / ord)


def eliminated(rows: Raw) -> tuple[Raw, Raw]:
    """Gaussian elimination with partial pivoting, on a square with more columns beside it. Also the swaps' sign."""
    rows, sign = rows.copy(), 1.0
    for k in range(len(rows)):
        for i in range(k + 1, len(rows)):
            if rows[i, k] != 0.0:
                swaps = less(absolute(rows[k, k]), absolute(rows[i, k]))
                rows[[k, i], k:] = select(swaps, rows[[i, k], k:], rows[[k, i], k:])
                sign = select(swaps, sub(0.0, sign), sign)
        below = k + 1 + np.flatnonzero(rows[k + 1 :, k] != 0.0)  # a constant zero needs no work
        factors = div(rows[below, k], rows[k, k])
        rows[below, k + 1 :] = sub(rows[below, k + 1 :], mul(factors[:, None], rows[k, k + 1 :]))
    return rows, sign


def _square(a: Any) -> Raw:
    if (raw := raw_of(a)).ndim != 2 or raw.shape[0] != raw.shape[1]:
        raise TypeError("it takes one square matrix")
    return raw


def _leave_if_singular(a: Raw, rows: Raw) -> None:
    sizes = total(absolute(a), Op.MAXIMUM)
    leave_if(negated(less(mul(_SINGULAR, sizes), absolute(np.diagonal(rows)))))


@substitute("numpy.linalg.solve", "scipy.linalg.solve")
def solve(a: Any, b: Any) -> Any:
    if Complex in (type(a := lifted(a)), type(b := lifted(b))):
        p, q = as_array(np.real(a)), as_array(np.imag(a))
        parts = solve(np.block([[p, -q], [q, p]]), np.concatenate((as_array(np.real(b)), np.imag(b))))
        return Complex(*np.split(parts, 2))
    a, b = _square(a), raw_of(b)
    if is_constant(a):
        return matmul(np.linalg.inv(a), Array(b))
    n = len(a)
    rows = eliminated(np.column_stack((a, b)))[0]
    _leave_if_singular(a, rows)
    x = rows[:, n:]
    for k in reversed(range(n)):
        x[k] = div(x[k], rows[k, k])
        x[:k] = sub(x[:k], mul(rows[:k, k, None], x[k]))
    return Array(x.reshape(b.shape).copy())


@substitute("numpy.linalg.det", "scipy.linalg.det")
def determinant(a: Any) -> Any:
    rows, sign = eliminated(_square(a))
    leave_if(negated(is_finite(result := mul(sign, total(np.diagonal(rows), Op.MUL)))))
    return wrapped(result)


@substitute("numpy.linalg.slogdet")
def log_determinant(a: Any) -> tuple[Any, Any]:
    rows, sign = eliminated(a := _square(a))
    _leave_if_singular(a, rows)
    pivots = Array(np.diagonal(rows))
    return wrapped(sign) * np.prod(np.sign(pivots)), np.sum(np.log(abs(pivots)))


@substitute("numpy.linalg.cholesky")
def cholesky(a: Any) -> Array:
    rest, lower = _square(a).copy(), np.zeros(np.shape(a))
    for k in range(len(rest)):
        leave_if(negated(less(mul(_SINGULAR, absolute(raw_of(a)[k, k])), rest[k, k])))
        lower[k:, k] = div(rest[k:, k], note(Op.SQRT, rest[k, k]))
        rest[k + 1 :, k + 1 :] = sub(rest[k + 1 :, k + 1 :], mul(lower[k + 1 :, k, None], lower[k + 1 :, k]))
    return Array(lower)


def times(matrix: Any, raw: Raw) -> Raw:
    """A constant matrix times raw rows, with no work for its zeros."""
    width = max(int(np.count_nonzero(matrix, axis=1).max(initial=0)), 1)
    refuse_if_wide(width * len(matrix) * raw[0].size // 8)
    columns = np.argsort(matrix == 0, axis=1, kind="stable")[:, :width].T
    weights = np.take_along_axis(matrix.T, columns, 0).reshape(*columns.shape, *[1] * (raw.ndim - 1))
    terms = np.where(weights != 0, raw[columns], 0.0)
    return total(
        np.concatenate(
            [
                mul(w, t)
                for w, t in zip(
                    *(np.array_split(x, 1 + x.size // 20_000) for x in np.broadcast_arrays(weights, terms)), strict=True
                )
            ]
        )
    )


def linear_in(function: Callable[[Any], Any], y: Any, axis: int = -1) -> Any:
    """`function(y)`, which must be linear and act along the first axis, by what it makes of the unit matrix."""
    raw = np.moveaxis(raw_of(y), axis, 0)
    if len(raw) > _LARGEST_LINEAR:
        raise TooWide(f"works on arrays of {len(raw):,} numbers, on which NumPy is as fast")
    matrix = np.asarray(function(np.eye(len(raw))))

    def applied(part: Any) -> Any:
        result = times(part.reshape(-1, len(raw)), raw).reshape(matrix.shape[:-1] + raw.shape[1:])
        return wrapped(np.moveaxis(result, 0, axis) if matrix.ndim == 2 else result)

    return Complex(applied(matrix.real), applied(matrix.imag)) if matrix.dtype.kind == "c" else applied(matrix)


@substitute("numpy.gradient")
def gradient(f: Any, spacing: Any = 1.0, *, axis: int | None = None, edge_order: Any = 1) -> Any:
    if axis is None and np.ndim(f) != 1:
        raise TypeError("it takes one axis at a time")
    if isinstance(spacing, Symbolic) and not np.ndim(spacing):
        return gradient(f, axis=axis, edge_order=edge_order) / spacing
    return linear_in(lambda unit: np.gradient(unit, plain(spacing), axis=0, edge_order=edge_order), f, axis or 0)


@substitute("numpy.convolve", "scipy.signal.convolve", "scipy.signal.fftconvolve")
def convolve(a: Any, v: Any, mode: str = "full") -> Any:
    first, second = (np.atleast_1d(raw_of(x)) for x in (a, v))
    long, short = (first, second) if len(first) >= len(second) else (second, first)
    if long.ndim != 1 or (mode != "full" and long is second):
        raise TypeError("it takes two vectors, the longer one first")
    if len(long) * len(short) > _MOST_PRODUCTS:
        raise TooWide("convolves long arrays, on which NumPy is as fast")
    sums = np.append(mul(long, short[0]), np.zeros(len(short) - 1))
    for k in range(1, len(short)):
        sums[k : k + len(long)] = note(Op.ADD, sums[k : k + len(long)], mul(long, short[k]))
    skipped = len(short) - 1
    span = {
        "full": slice(None),
        "same": slice(skipped // 2, skipped // 2 + len(long)),
        "valid": slice(skipped, len(long)),
    }
    return Array(sums[span[mode]])


@substitute("numpy.polyval")
def polyval(p: Any, x: Any) -> Any:
    x = x if isinstance(x, Symbolic) else np.asarray(x)
    first, *others = list(p)
    return functools.reduce(lambda value, coefficient: value * x + coefficient, others, 0.0 * x + first)


@substitute("numpy.polyadd")
def polyadd(a: Any, b: Any) -> Any:
    short, long = sorted((np.atleast_1d(raw_of(x)) for x in (a, b)), key=len)
    lead = len(long) - len(short)
    return np.concatenate((Array(long[:lead]), Array(long[lead:]) + Array(short)))


def trimmed(p: Any) -> Array:
    """Without leading coefficients that are zero at every point."""
    raw = np.atleast_1d(raw_of(p))
    return Array(raw[min(int(np.argmax(raw != 0.0)) if np.any(raw != 0.0) else len(raw), len(raw) - 1) :])


@substitute("numpy.poly")
def from_roots(roots: Any) -> Any:
    if np.ndim(roots := real(roots)) != 1:
        raise Untraceable("calls numpy.poly on a matrix that depends on the variables")
    return functools.reduce(convolve, ([1.0, -root] for root in roots), np.ones(1))


def _cross(a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    if a.shape[-1] != 3 or b.shape[-1] != 3:
        return (lambda x, y, u, v: x * v - y * u)(*np.moveaxis(a, -1, 0), *np.moveaxis(b, -1, 0))
    return a[..., [1, 2, 0]] * b[..., [2, 0, 1]] - a[..., [2, 0, 1]] * b[..., [1, 2, 0]]


def _kron(a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    if a.ndim != b.ndim or a.ndim > 2:
        raise TypeError("it takes two vectors or two matrices")
    return np.multiply.outer(a, b).swapaxes(a.ndim - 1, a.ndim * (a.ndim - 1)).reshape(np.multiply(a.shape, b.shape))


def _matrix_power(a: Any, n: Any) -> Any:
    base = as_array(a) if (n := plain(n)) >= 0 else solve(a, np.eye(len(a)))
    return functools.reduce(matmul, [base] * abs(n)) if n else np.eye(len(a))


def _covariance(x: Any, y: Any) -> Any:
    rows = np.vstack((as_array(x), y))
    rows = rows - rows.mean(axis=1, keepdims=True)
    return rows @ rows.T / (rows.shape[1] - 1)


_ONE_LINERS: dict[str, Callable[..., Any]] = {
    "vdot": lambda a, b: dot(np.conjugate(np.ravel(lifted(a))), np.ravel(lifted(b))),
    "inner": lambda a, b: dot(a, np.transpose(as_array(b))),
    "outer": lambda a, b: np.ravel(as_array(a))[:, None] * np.ravel(as_array(b)),
    "trace": lambda a: np.sum(np.diagonal(as_array(a)), axis=-1),
    "cross": _cross,
    "kron": _kron,
    "cov": _covariance,
    "corrcoef": lambda x, y: np.clip((c := _covariance(x, y)) / (s := np.sqrt(np.diag(c)))[:, None] / s, -1, 1),
    "linalg.inv": lambda a: solve(a, np.eye(len(a))),
    "linalg.matrix_power": _matrix_power,
    "linalg.multi_dot": lambda arrays: functools.reduce(dot, arrays),
    "polymul": lambda a, b: convolve(trimmed(a), trimmed(b)),
    "polysub": lambda a, b: polyadd(a, -as_array(b)),
    "polyder": lambda p: as_array(p)[:-1] * np.arange(len(p) - 1, 0, -1),
    "polyfit": lambda x, y, deg: linear_in(lambda unit: np.polyfit(plain(x), unit, deg), y, 0),
    "polynomial.polynomial.polyval": lambda x, c: polyval(list(c)[::-1], asarray_of(x)),
    "fft.fft": lambda a: linear_in(functools.partial(np.fft.fft, axis=0), a),
    "fft.rfft": lambda a: linear_in(functools.partial(np.fft.rfft, axis=0), a),
}  # fmt: skip
SUBSTITUTES.update({f"numpy.{name}": function for name, function in _ONE_LINERS.items()})
SUBSTITUTES["scipy.linalg.inv"] = SUBSTITUTES["numpy.linalg.inv"]
