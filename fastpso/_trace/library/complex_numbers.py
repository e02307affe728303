"""Complex arithmetic, as pairs of real values."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..context import leave_if
from ..refusals import Untraceable
from ..values import SUBSTITUTES, Complex, asarray_of, has_traced, lifted, real, substitute
from .elementwise import where

_MOST_PRODUCTS = 16


def _parts(z: Any) -> tuple[Any, Any]:
    """NumPy's values, so that nothing raises."""
    return (asarray_of(z.real), asarray_of(z.imag)) if type(z := lifted(z)) is Complex else (asarray_of(z), None)


def _paired(re: Any, im: Any) -> Complex:
    if np.shape(re) != np.shape(im):
        shape = np.broadcast_shapes(np.shape(re), np.shape(im))
        re, im = np.broadcast_to(re, shape), np.broadcast_to(im, shape)
    return Complex(re, im)


def _add(z: Any, w: Any) -> Complex:
    (a, b), (c, d) = _parts(z), _parts(w)
    return _paired(a + c, d if b is None else b if d is None else b + d)


def _multiply(z: Any, w: Any) -> Complex:
    (a, b), (c, d) = _parts(z), _parts(w)
    if b is None or d is None:
        return Complex(a * c, a * d if b is None else b * c)
    return Complex(a * c - b * d, a * d + b * c)


def _modulus_squared(z: Any) -> Any:
    """Points for which it would overflow or underflow, or is zero, leave the tape."""
    a, b = _parts(z)
    size = a * a + b * b
    leave_if(real(np.logical_not((size > 1e-290) & (size < 1e290))).raw)
    return size


def _divide(z: Any, w: Any) -> Complex:
    if (w := _parts(w))[1] is None:
        leave_if(real(w[0] == 0).raw)
        return Complex(*(part / w[0] for part in _parts(z)))
    size = _modulus_squared(Complex(*w))
    return _multiply(z, Complex(w[0] / size, -w[1] / size))


def _exp(z: Any) -> Complex:
    a, b = _parts(z)
    return Complex(np.exp(a) * np.cos(b), np.exp(a) * np.sin(b))


def _log(z: Any) -> Complex:
    a, b = _parts(z)
    z = Complex(a, 0.0 * a if b is None else b)
    return Complex(0.5 * np.log(_modulus_squared(z)), angle(z))


def _power(z: Any, n: Any) -> Any:
    if (
        type(n) is Complex
        or has_traced(count := asarray_of(n))
        or np.ndim(count)
        or count % 1
        or abs(count) > _MOST_PRODUCTS
    ):
        return _exp(_multiply(n, _log(z)))
    result: Any = z if count else _add(_multiply(z, 0.0), 1.0)
    for _ in range(int(abs(count)) - 1):
        result = _multiply(result, z)
    return _divide(1.0, result) if count < 0 else result


def _sqrt(z: Any) -> Complex:
    a, b = _parts(z)
    large = np.sqrt(0.5 * (np.sqrt(_modulus_squared(z)) + abs(a)))
    small = 0.5 * abs(b) / large
    return Complex(where(a >= 0, large, small), np.copysign(where(a >= 0, small, large), b))


def _tanh(z: Any) -> Complex:
    """Kahan's (1987) form, which loses nothing near zero."""
    a, b = _parts(z)
    return _divide(Complex(np.tanh(a), np.tan(b)), Complex(1.0 + 0.0 * a, np.tanh(a) * np.tan(b)))


@substitute("numpy.angle", "cmath.phase")
def angle(z: Any, deg: bool = False) -> Any:
    a, b = _parts(z)
    return np.arctan2(0.0 if b is None else b, a) * (180 / math.pi if deg else 1.0)


_RULES: dict[str, Callable[..., Any]] = {
    "add": _add, "multiply": _multiply, "divide": _divide, "true_divide": _divide, "power": _power,
    "subtract": lambda z, w: _add(z, _multiply(w, -1.0) if type(w) is Complex else -asarray_of(w)),
    "negative": lambda z: _multiply(z, -1.0), "positive": lambda z: z, "square": lambda z: _multiply(z, z),
    "conjugate": lambda z: Complex(z.real, -z.imag), "absolute": lambda z: np.hypot(*_parts(z)),
    "exp": _exp, "log": _log, "sqrt": _sqrt, "tanh": _tanh,
    "cosh": lambda z: Complex(np.cosh(z.real) * np.cos(z.imag), np.sinh(z.real) * np.sin(z.imag)),
    "sinh": lambda z: Complex(np.sinh(z.real) * np.cos(z.imag), np.cosh(z.real) * np.sin(z.imag)),
    "isfinite": lambda z: np.isfinite(z.real) & np.isfinite(z.imag),
    "isnan": lambda z: np.isnan(z.real) | np.isnan(z.imag),
}  # fmt: skip


@substitute("complex")
def on_complex(name: str, *values: Any) -> Any:
    if name not in _RULES:
        raise Untraceable(f"takes the {name} of a complex number that depends on the variables")
    return _RULES[name](*values)


@substitute("builtins.complex")
def make_complex(re: Any, im: Any = 0.0) -> Any:
    return _add(re, _multiply(im, 1j))


for _name in "exp", "log", "sqrt", "tanh":
    SUBSTITUTES[f"cmath.{_name}"] = lambda z, name=_name: _RULES[name](make_complex(z))
