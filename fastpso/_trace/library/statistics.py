"""The densities of `scipy.stats`, distances, scikit-learn's errors, and what in `scipy.special` is no ufunc."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..context import leave_if
from ..values import SUBSTITUTES, as_array, asarray_of, raw_of, substitute
from .elementwise import where

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


def _special() -> Any:
    import scipy.special

    return scipy.special


def _log_gamma(x: Any) -> Any:
    return _special().gammaln(x)


def _student(z: Any, df: Any) -> Any:
    scale = np.log(_special().poch(0.5 * df, 0.5)) - 0.5 * (np.log(df) + math.log(math.pi))
    return scale - (df + 1) / 2 * np.log1p(z * z / df)


_LOG_DENSITIES: dict[str, tuple[tuple[str, ...], bool, Callable[..., Any]]] = {
    "norm": ((), False, lambda z: -(z * z) / 2.0 - _LOG_ROOT_TWO_PI),
    "cauchy": ((), False, lambda z: -np.log(math.pi * (1.0 + z * z))),
    "laplace": ((), False, lambda z: -abs(z) - math.log(2.0)),
    "t": (("df",), False, _student),
    "expon": ((), True, lambda z: -z),
    "lognorm": (("s",), True, lambda z, s: -(np.log(z) ** 2) / (2 * s * s) - np.log(s * z) - _LOG_ROOT_TWO_PI),
    "gamma": (("a",), True, lambda z, a: (a - 1.0) * np.log(z) - z - _log_gamma(a)),
    "weibull_min": (("c",), True, lambda z, c: np.log(c) + (c - 1) * np.log(z) - z**c),
}
"""By name: the shape parameters, whether it is zero below zero, and its logarithm in standard form."""


def _standard(shapes: tuple[str, ...], x: Any, *args: Any, **named: Any) -> tuple[Any, list[Any], Any]:
    given = {"loc": 0.0, "scale": 1.0} | dict(zip((*shapes, "loc", "scale"), args, strict=False)) | named
    loc, scale, *values = (asarray_of(given.pop(name)) for name in ("loc", "scale", *shapes))
    if given:
        raise TypeError(f"it takes no {next(iter(given))}")
    for value in scale, *values:
        leave_if(raw_of(~((value > 0) & (value < math.inf))))
    return (asarray_of(x) - loc) / scale, values, scale


def _log_density(name: str, distribution: Any, *args: Any, **named: Any) -> Any:
    shapes, is_positive, logarithm = _LOG_DENSITIES[name]
    z, values, scale = _standard(shapes, *args, **named)
    result = logarithm(z, *values) - np.log(scale)
    if is_positive and shapes:
        leave_if(raw_of(z == 0))
    return where(z < 0, -math.inf, result) if is_positive else result


def _normal(function: str, sign: float, distribution: Any, *args: Any, **named: Any) -> Any:
    return getattr(_special(), function)(sign * _standard((), *args, **named)[0])


def _poisson(distribution: Any, k: Any, mu: Any) -> Any:
    k, mu = asarray_of(k), asarray_of(mu)
    leave_if(raw_of(~((mu >= 0) & (k >= 0) & (np.floor(k) == k))))
    return _special().xlogy(k, mu) - _log_gamma(k + 1) - mu


for _name in _LOG_DENSITIES:
    _logarithm = SUBSTITUTES[f"scipy.stats.{_name}_gen.logpdf"] = functools.partial(_log_density, _name)
    SUBSTITUTES[f"scipy.stats.{_name}_gen.pdf"] = lambda *args, log=_logarithm, **named: np.exp(log(*args, **named))
for _name, _form in {
    "cdf": ("ndtr", 1),
    "sf": ("ndtr", -1),
    "logcdf": ("log_ndtr", 1),
    "logsf": ("log_ndtr", -1),
}.items():
    SUBSTITUTES[f"scipy.stats.norm_gen.{_name}"] = functools.partial(_normal, *_form)
SUBSTITUTES["scipy.stats.norm_gen.ppf"] = lambda _, q, loc=0.0, scale=1.0: (
    _standard((), 0.0, loc, scale)[2] * _special().ndtri(q) + loc
)
SUBSTITUTES["scipy.stats.poisson_gen.logpmf"] = _poisson
SUBSTITUTES["scipy.stats.poisson_gen.pmf"] = lambda *args, **named: np.exp(_poisson(*args, **named))


@substitute("scipy.special.softmax")
def softmax(x: Any, axis: Any = None) -> Any:
    weights = np.exp((x := as_array(x)) - x.max(axis, keepdims=True))
    return weights / weights.sum(axis, keepdims=True)


@substitute("scipy.special.logsumexp")
def logsumexp(a: Any, axis: Any = None) -> Any:
    largest = (a := as_array(a)).max(axis, keepdims=True)
    leave_if(raw_of(~np.isfinite(largest)))
    return np.log(np.exp(a - largest).sum(axis)) + a.max(axis)


@substitute("scipy.spatial.distance.cdist")
def distances(a: Any, b: Any) -> Any:
    return np.linalg.norm(as_array(a)[:, None] - as_array(b), axis=-1)


SUBSTITUTES["scipy.spatial.distance.euclidean"] = lambda u, v: np.linalg.norm(as_array(u) - as_array(v))
SUBSTITUTES["scipy.spatial.distance.pdist"] = lambda x: distances(x, x)[np.triu_indices(len(x), 1)]


def _misses(y_true: Any, y_pred: Any) -> Any:
    """scikit-learn raises for what is not finite."""
    true, predicted = (as_array(y).reshape(len(y), -1) for y in (y_true, y_pred))
    if true.shape != predicted.shape or true.shape[1] != 1:
        raise TypeError("it takes one output")
    leave_if(raw_of(~np.isfinite((misses := true - predicted).sum())))
    return misses


SUBSTITUTES.update({
    "sklearn.metrics.mean_squared_error": lambda *pair, **named: np.mean(_misses(*pair, **named) ** 2).item(),
    "sklearn.metrics.root_mean_squared_error": lambda *pair: np.sqrt(np.mean(_misses(*pair) ** 2)).item(),
    "sklearn.metrics.mean_absolute_error": lambda *pair, **named: np.mean(abs(_misses(*pair, **named))).item(),
    "sklearn.metrics.r2_score": lambda y, z: 1 - np.mean(_misses(y, z) ** 2).item() / np.var(as_array(y)).item(),
})  # fmt: skip
