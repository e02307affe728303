"""The values of a `Real` or an `Integer` with a step."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._checks import differ_by_rounding
from .._terms import Integer, Real

_MOST_STEPS = 10**15
_EXACT = 2**53
"""A float holds every whole number up to this."""
_TYPED_DIGITS, _TYPED_DENOMINATOR = 14, 1000


class Steps(NamedTuple):
    """The search sees a whole number m from `first` to `last`. Its value is (origin + m stride) / divisor.

    Where these are whole, the division is the only rounding, so 3 / 10 gives the float that 0.3 does.
    """

    origin: float
    stride: float
    divisor: float
    low: float
    high: float
    first: int
    last: int

    def value_of(self, m: Any) -> Any:
        return np.clip((self.origin + m * self.stride) / self.divisor, self.low, self.high)

    def number_of(self, values: Any) -> Any:
        """The m whose value is nearest."""
        steps = np.rint((np.clip(values, self.low, self.high) - self.low) / (self.stride / self.divisor))
        return np.minimum(self.first + steps, self.last)


def _as_typed(number: float) -> Fraction:
    """The short decimal, or else the simple fraction, from which a float differs only by rounding."""
    if number != int(number):
        for meant in Fraction(f"{number:.{_TYPED_DIGITS}g}"), Fraction(number).limit_denominator(_TYPED_DENOMINATOR):
            if differ_by_rounding(number, float(meant)):
                return meant
    return Fraction(number)


def as_float(number: Any) -> float:
    """A float32 that prints as 0.1 means 0.1."""
    return float(str(number) if isinstance(number, np.floating) else number)


def steps_of(variable: Real | Integer) -> Steps:
    low, high, step = (_as_typed(as_float(number)) for number in (variable.low, variable.high, variable.step))
    low = Fraction(math.ceil(low)) if isinstance(variable, Integer) else low
    count = round((high - low) / step)
    count -= low + count * step > high and not differ_by_rounding(float(high), float(low + count * step))
    if count > _MOST_STEPS:
        raise ValueError(f"{variable!r} has more than {_MOST_STEPS:.0e} values; give it a larger step, or none")
    # On a log scale m stays about in proportion to the value.
    first = 0 if not variable.log else max(round(low / step), 1) if low > 0 else min(round(low / step), -count - 1)
    first = first if abs(first) <= _MOST_STEPS else int(math.copysign(_MOST_STEPS + count, first))
    origin, divisor = low - first * step, math.lcm(low.denominator, step.denominator)
    if float(min(divisor, 10**23)) != divisor or (abs(origin) + (abs(first) + count) * step) * divisor > _EXACT:
        divisor = 1
    bounds = max(float(low), float(variable.low)), float(variable.high)
    return Steps(float(origin * divisor), float(step * divisor), float(divisor), *bounds, first, first + count)
