"""Look-up tables, SciPy's interpolants and quadrature on samples."""

import functools
import math
from typing import Any

import numpy as np

from ..context import active, leave_if, negated, note
from ..refusals import Untraceable
from ..replay.operations import Op
from ..tape import Raw, is_constant
from ..values import (
    SUBSTITUTES,
    Array,
    Selection,
    Symbolic,
    as_array,
    asarray_of,
    has_traced,
    lifted,
    plain,
    raw_of,
    real,
    substitute,
    wrapped,
)  # fmt: skip
from .elementwise import add, at_most, either, is_finite, less, mul, select, sub, unequal, where
from .indexing import gathered
from .linear_algebra import linear_in, polyval
from .reductions import total

_EVEN = 1e-12
_FEW_KNOTS = 6


def _count_up_to(knots: Raw, x: Raw) -> Raw:
    """How many of the rising `knots` are at most `x`."""
    if is_constant(knots) and is_constant(x):
        return np.searchsorted(knots, x, "right") + 0.0
    if is_constant(knots) and len(knots) > _FEW_KNOTS:
        return note(Op.SEARCH, x, float(active().tape.tabulate(knots)), float(len(knots)))
    if len(knots) <= _FEW_KNOTS:
        return total(negated(less(x, knots.reshape(-1, *[1] * np.ndim(x)))))
    low, left, owner = np.zeros(np.shape(x))[()], len(knots), object()
    while left > 1:
        middle, left = low + left // 2 if is_constant(low) else add(low, float(left // 2)), left - left // 2
        low = select(less(x, gathered(knots, middle, owner)), low, middle)
    return add(low, negated(less(x, gathered(knots, low, owner))))


def _rising(knots: Any) -> Raw:
    raw = raw_of(knots)
    if raw.ndim != 1 or (is_constant(raw) and not np.all(raw[1:] >= raw[:-1])):
        raise Untraceable("looks up a table whose abscissae do not rise")
    if not is_constant(raw):
        leave_if(negated(at_most(raw[:-1], raw[1:])))
    return raw


def _piece(knots: Raw, x: Raw, is_continuous: bool) -> Raw:
    """The number of the interval for `x`. Even knots need no search where an error by rounding does no harm."""
    last = len(knots) - 2.0
    if is_constant(knots) and is_constant(x):
        return np.clip(_count_up_to(knots, x) - 1, 0, last)
    step = (knots[-1] - knots[0]) / (last + 1)
    if is_continuous and is_constant(knots) and step > 0 and np.ptp(np.diff(knots)) <= _EVEN * step:
        place = note(Op.FLOOR, mul(sub(x, knots[0]), 1 / step))
    else:
        place = sub(_count_up_to(knots, x), 1.0)
    return note(Op.SMALLER, note(Op.LARGER, place, 0.0), last)


def _polynomial(knots: Raw, coefficients: Any, x: Raw, is_continuous: bool = True) -> Any:
    """Piecewise, in powers of the distance from each interval's start, the highest first."""
    piece = _piece(knots, x, is_continuous)
    offset = wrapped(x) - wrapped(gathered(knots, piece))
    terms = [wrapped(gathered(raw_of(row), piece)) for row in coefficients]
    return functools.reduce(lambda value, term: value * offset + term, terms)


def _with_repeats(x: Any, y: Any) -> tuple[Any, Any]:
    """A solver's steps differ in number from point to point. Copies of the last one change no table or integral."""
    pair = lifted(x), lifted(y)
    return (pair[0].values, pair[1].values) if all(type(p) is Selection and p.repeats_last for p in pair) else pair


def _slopes(knots: Raw, values: Any) -> Any:
    widths = np.diff(asarray_of(Array(knots)))
    return np.where(widths > 0, np.diff(values) / widths, 0.0)


@substitute("numpy.interp")
def interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    xp, fp = _with_repeats(xp, fp)
    knots, values, x = _rising(xp), asarray_of(fp), real(x).raw
    if (
        len(knots) < 2
        or np.shape(values) != knots.shape
        or (is_constant(raw_of(values)) and not np.isfinite(values).all())
    ):
        raise TypeError("it takes tables of finite numbers, of one length")
    if has_traced(values):
        leave_if(negated(is_finite(total(raw_of(values)))))
    is_continuous = is_constant(knots) and bool(np.all(knots[1:] > knots[:-1]))
    inside = np.clip(asarray_of(wrapped(x)), wrapped(knots[0]), wrapped(knots[-1]))
    result = _polynomial(knots, (_slopes(knots, values), values[:-1]), real(inside).raw, is_continuous)
    result = where(inside >= wrapped(knots[-1]), values[-1], result)
    result = result if right is None else where(wrapped(x) > wrapped(knots[-1]), right, result)
    if left is not None or not is_continuous:
        result = where(wrapped(x) < wrapped(knots[0]), values[0] if left is None else left, result)
    return result


@substitute("numpy.searchsorted")
def searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    knots, x = _rising(a), real(v).raw
    if side == "right":
        return wrapped(_count_up_to(knots, x), np.int64)
    leave_if(unequal(x, x))
    return wrapped(
        sub(float(len(knots)), _count_up_to(raw_of(-Array(knots[::-1].copy())), real(-wrapped(x)).raw)), np.int64
    )


SUBSTITUTES["numpy.digitize"] = lambda x, bins, right=False: searchsorted(bins, x, "left" if right else "right")
SUBSTITUTES["bisect.bisect_left"] = lambda a, x: searchsorted(a, x).item()
SUBSTITUTES["bisect.bisect_right"] = lambda a, x: searchsorted(a, x, "right").item()


def _outside(x: Raw, knots: Raw) -> Raw:
    return either(less(x, knots[0]), less(knots[-1], x))


def _filled(result: Any, x: Raw, knots: Raw, bounds_error: Any, fill_value: Any) -> Any:
    """`interp1d`'s rules beyond the table."""
    if isinstance(fill_value, str):
        return result
    if bounds_error is None or bounds_error:
        leave_if(_outside(x, knots))
        return result
    below, above = fill_value if type(fill_value) is tuple else (fill_value, fill_value)
    return where(wrapped(less(x, knots[0])), below, where(wrapped(less(knots[-1], x)), above, result))


@substitute("scipy.interpolate.interp1d.__call__")
def call_interp1d(table: Any, at: Any) -> Any:
    knots, values, x = np.asarray(table.x, float), np.asarray(table.y, float), real(at).raw
    if values.ndim != 1 or not np.isfinite(values).all() or np.any(np.diff(knots) <= 0):
        raise TypeError("it takes one column of finite numbers")
    if (kind := table._kind) == "linear":
        result = _polynomial(knots, (_slopes(knots, values), values[:-1]), x)
    elif kind in ("previous", "next", "nearest"):
        leave_if(_outside(x, knots) if isinstance(table.fill_value, str) and kind != "nearest" else 0.0)
        edges = {"previous": knots[1:], "next": knots[:-1], "nearest": knots[1:] / 2 + knots[:-1] / 2}[kind]
        place = searchsorted(edges, wrapped(x), "right" if kind == "previous" else "left")
        leave_if(unequal(x, x))
        result = wrapped(gathered(values, real(place).raw))
    else:
        result = call_spline(table._spline, at)
    fill = table.fill_value if isinstance(table.fill_value, (str, tuple)) else float(table.fill_value)
    return _filled(result, x, knots, table.bounds_error, fill)


@substitute("scipy.interpolate.BSpline.__call__")
def call_spline(spline: Any, at: Any) -> Any:
    from scipy.interpolate import PPoly

    weights = spline.c[:, 0] if spline.c.shape[1:] == (1,) else spline.c
    pieces = PPoly.from_spline((spline.t, weights, spline.k), spline.extrapolate)
    inner = slice(spline.k, len(spline.t) - spline.k - 1)
    knots = pieces.x[inner.start : inner.stop + 1]
    return _piecewise(knots, pieces.c[:, inner], spline.extrapolate, at, 0)


@substitute(
    *(
        f"scipy.interpolate.{name}.__call__"
        for name in "PPoly CubicSpline PchipInterpolator Akima1DInterpolator CubicHermiteSpline".split()
    )
)
def call_pieces(pieces: Any, at: Any, nu: int = 0) -> Any:
    return _piecewise(pieces.x, pieces.c, pieces.extrapolate, at, nu)


def _piecewise(knots: Raw, coefficients: Any, extrapolate: Any, at: Any, nu: int) -> Any:
    if np.ndim(coefficients) != 2 or extrapolate == "periodic":
        raise TypeError("it takes one column of numbers, and no period")
    for _ in range(nu):
        coefficients = coefficients[:-1] * np.arange(len(coefficients) - 1, 0, -1)[:, None]
    result = _polynomial(_rising(knots), coefficients, x := real(at).raw, is_continuous=False)
    return result if extrapolate else where(wrapped(_outside(x, knots)), math.nan, result)


class Interpolant(Symbolic):
    """An interpolant through traced values."""

    def __init__(self, function: Any) -> None:
        self.function = function

    def __call__(self, *args: Any) -> Any:
        return self.function(*args)


SUBSTITUTES["numpy.poly1d"] = lambda coefficients: Interpolant(functools.partial(polyval, as_array(coefficients)))
SUBSTITUTES["numpy.poly1d.__call__"] = lambda polynomial, at: polyval(polynomial.coeffs, at)


@substitute("scipy.interpolate.interp1d")
def make_interp1d(
    x: Any,
    y: Any,
    kind: str = "linear",
    *,
    bounds_error: Any = None,
    fill_value: Any = math.nan,
    assume_sorted: Any = False,
) -> Interpolant:
    x, y = _with_repeats(x, y) if kind == "linear" else (x, y)
    knots, values = _rising(x).copy(), as_array(y).copy()
    if kind not in ("linear", "cubic") or values.raw.shape != knots.shape:
        raise TypeError("it takes one column of numbers, and the kinds linear and cubic")
    cubic = make_cubic_spline(Array(knots), values) if kind == "cubic" else None

    def look_up(at: Any) -> Any:
        x = real(at).raw
        result = (
            cubic(at) if cubic else _polynomial(knots, (_slopes(knots, values), values[:-1]), x, is_continuous=False)
        )
        return _filled(result, x, knots, bounds_error, fill_value)

    return Interpolant(look_up)


@substitute("scipy.interpolate.CubicSpline")
def make_cubic_spline(x: Any, y: Any, *, bc_type: str = "not-a-knot", extrapolate: bool = True) -> Interpolant:
    from scipy.interpolate import CubicSpline

    if bc_type not in ("not-a-knot", "natural", "clamped"):
        raise TypeError("it takes no such ends")
    knots = np.array(plain(x), float)
    coefficients = linear_in(lambda unit: CubicSpline(knots, unit, bc_type=bc_type).c, y, 0)
    return Interpolant(lambda at, nu=0: _piecewise(knots, coefficients, extrapolate, at, nu))


def _trapezia(y: Any, x: Any, dx: Any, axis: int) -> Any:
    """Their areas, along the last axis."""
    x, y = (x, y) if x is None else _with_repeats(x, y)
    y = np.moveaxis(as_array(y), axis, -1)
    widths = (
        dx if x is None else np.diff(asarray_of(x)) if np.ndim(x) == 1 else np.diff(np.moveaxis(as_array(x), axis, -1))
    )
    return widths * (y[..., 1:] + y[..., :-1]) / 2.0


@substitute("numpy.trapezoid", "numpy.trapz", "scipy.integrate.trapezoid", "scipy.integrate.trapz")
def trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    return np.sum(_trapezia(y, x, dx, axis), axis=-1)


@substitute("scipy.integrate.cumulative_trapezoid", "scipy.integrate.cumtrapz")
def cumulative_trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1, initial: Any = None) -> Any:
    if initial not in (None, 0):
        raise ValueError("`initial` must be `None` or `0`")
    sums = np.cumsum(as_array(_trapezia(real(y), x, dx, axis)), axis=-1)
    return np.moveaxis(sums if initial is None else np.pad(sums, [(0, 0)] * (sums.ndim - 1) + [(1, 0)]), -1, axis)


@substitute("scipy.integrate.simpson")
def simpson(y: Any, x: Any = None, *, dx: Any = 1.0, axis: int = -1) -> Any:
    from scipy import integrate

    if x is not None and not is_constant(raw_of(x)):  # served if the abscissae are even, as from linspace
        steps = np.diff(as_array(x))
        x, dx = None, steps.mean()
        leave_if(raw_of(~(abs(steps - dx) <= 1e-11 * abs(dx))))
    return linear_in(lambda unit: integrate.simpson(unit, x=plain(x), axis=0), y, axis) * (dx if x is None else 1.0)
