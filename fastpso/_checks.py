"""Checks of single arguments. Each error names the argument, the value and the rule."""

import difflib
import math
import numbers
import reprlib
import sys
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_ROUNDING = 2e-15
"""About ten units in a float's last place."""

_BRIEF = reprlib.Repr()
_BRIEF.maxlist = _BRIEF.maxtuple = _BRIEF.maxdict = 8
_BRIEF.maxstring, _BRIEF.maxother, _BRIEF.maxlevel = 60, 100, 3
brief = _BRIEF.repr
"""A `repr` that stays short for a value of any size."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line outside this package that led here."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("fastpso."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def unknown_name(kind: str, name: object, known: Iterable[str]) -> ValueError:
    """The error for a name that is not among `known`, with the nearest that are."""
    names = sorted(known)
    if len(names) <= 12:
        names = difflib.get_close_matches(str(name).lower(), names, n=12, cutoff=0.0)
        return ValueError(f"unknown {kind} {name!r}; choose from {', '.join(names)}")
    nearest = difflib.get_close_matches(str(name).lower(), names, n=4, cutoff=0.0)
    return ValueError(f"unknown {kind} {name!r}; the nearest are {', '.join(nearest)}")


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a float in [low, high]."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {brief(value)}")
    if math.isnan(value):
        raise ValueError(f"{name} must be a number, got nan")
    if not low <= float(value) <= high:
        rule = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise ValueError(f"{name} must be {rule}, got {brief(value)}")
    return float(value)


def whole(name: str, value: Any, low: int = 1) -> int:
    """`value` as an int of at least `low`. A float such as 1e5 is accepted."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, got {brief(value)}")
    number: Any = value
    if not math.isfinite(number) or number != int(number):
        raise ValueError(f"{name} must be a whole number, got {brief(value)}")
    if number < low:
        raise ValueError(f"{name} must be at least {low}, got {brief(value)}")
    return int(number)


def differ_by_rounding(a: Any, b: Any) -> Any:
    """Whether two numbers, or arrays of them, are as alike as 0.1 + 0.2 and 0.3."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.abs(np.subtract(a, b, dtype=float)) < _ROUNDING * np.abs(np.asarray(a, float))


def limits_made_equal(low: Any, high: Any) -> tuple[Any, Any]:
    """Two limits. If they differ only by rounding, both become the one that a person would type."""
    if low != high and differ_by_rounding(low, high):
        low = high = min(low, high, key=lambda limit: len(repr(float(limit))))
    return low, high


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, got {brief(value)}")
    return bool(value)


def real_array(value: Any, rule: str) -> NDArray[np.float64]:
    """`value` as an array of real numbers, or an error that states the `rule` it breaks."""
    try:
        array = _as_array(value)
        if hasattr(value, "filled"):  # asarray lays bare what a masked array hides
            array = np.where(np.ma.getmaskarray(value), np.nan, array)
        if array.dtype.kind == "O" and all(hasattr(item, "__float__") for item in array.flat):
            array = array.astype(float)
    except Exception:  # other libraries' arrays raise any kind
        array = np.asarray(None)
    if array.dtype.kind not in "fiub":
        kind = "complex " if array.dtype.kind == "c" else ""
        raise TypeError(f"{rule}, got the {kind}value {brief(value)}")
    return array


def _as_array(value: Any) -> NDArray[Any]:
    """A tensor that tracks gradients refuses to become an array, but each of its numbers becomes a float."""
    try:
        return np.asarray(value)
    except Exception:
        try:
            return np.asarray(float(value))
        except Exception:
            return np.asarray([_as_array(item) for item in value])
