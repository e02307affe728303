"""The variables as a model sees them. A fit works on true values, in which an amplitude is linear on any scale."""

import math

import numpy as np

from ..draws import Stream, key_at
from ..hashing import uniform
from ..memory import Memory, Setup
from ..simd import Shapes, Vector, kernel
from ..space import level_of, place_of
from ..state import State

_EVEN_DRAWS = 0.15
_EVEN_DRAWS_AROUND_ZERO = 0.4
"""The share of draws that are even in the value. The rest are even in its logarithm: a wide range guesses a size."""
_LIKELY_SIZES = 1e-4
_POSSIBLE_SIZES = 1e-8
"""Half the draws of a size go down to the first share of the bound. The others go to the other bound, or to this."""
LEAST_SCALE_FROM_ZERO = 1e-5
LEAST_SCALE_ACROSS_ZERO = 1e-3
"""As shares of the range. Steps are measured by a variable's own size, which near zero would stop it."""
OFF_ZERO = 1e-30
"""A bound of zero is kept this share of the range away, since models divide by their widths and time constants."""


class Ranges(Memory):
    """The least and greatest value of each variable. That of a catalogue variable is its index."""

    low: Vector
    high: Vector
    n_draws: int

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"low": (setup.dim,), "high": (setup.dim,)}


@kernel
def is_discrete(s: State, k: int) -> bool:
    return s.space.levels[k] > 0.0


@kernel
def measure_ranges(s: State, r: Ranges) -> None:
    for k in range(s.dim):
        half = 0.5 if is_discrete(s, k) else 0.0
        if s.space.log_sign[k] != 0.0:
            r.low[k], r.high[k] = s.space.pinned_value[k, 0], s.space.pinned_value[k, 1]
        else:
            r.low[k], r.high[k] = s.space.low[k] + half, s.space.high[k] - half


@kernel
def value_at(s: State, r: Ranges, k: int, u: float) -> float:
    """The value for which the engine's coordinate `u` stands."""
    if is_discrete(s, k):
        return r.low[k] + level_of(s.space, k, u)
    sign = s.space.log_sign[k]
    return u if sign == 0.0 else min(max(sign * math.exp(sign * u), r.low[k]), r.high[k])


@kernel
def coordinate_of(s: State, r: Ranges, k: int, value: float) -> float:
    """The engine's coordinate of the nearest allowed value. NaN gives the least."""
    value, sign = min(value, r.high[k]) if value > r.low[k] else r.low[k], s.space.log_sign[k]
    if is_discrete(s, k):
        return place_of(s.space, k, np.floor(value - r.low[k] + 0.5))
    if value == r.low[k] or value == r.high[k]:
        bound = s.space.low[k] if value == r.low[k] else s.space.high[k]
        return OFF_ZERO * (r.low[k] + r.high[k]) if value == 0.0 else bound
    return value if sign == 0.0 else min(max(sign * math.log(sign * value), s.space.low[k]), s.space.high[k])


@kernel
def scale_at(s: State, r: Ranges, k: int, value: float) -> float:
    """The length by which a step from `value` is measured: its size, unless the range is narrow."""
    low, high = r.low[k], r.high[k]
    least = LEAST_SCALE_FROM_ZERO * (high - low) if low <= 0.0 <= high else 0.0
    least = max(least, LEAST_SCALE_ACROSS_ZERO * 2.0 * min(-low, high))
    return max(min(max(abs(value), least), 0.5 * (high - low)), 1.0 if is_discrete(s, k) else 0.0)


@kernel
def chance(s: State, r: Ranges) -> float:
    """The run's next number in [0, 1)."""
    r.n_draws += 1
    return uniform(key_at(s, Stream.FIT, 0), r.n_draws)


@kernel
def draw(s: State, r: Ranges, k: int, low: float, high: float) -> float:
    """A coordinate at random between two others."""
    even, has_zero = low + chance(s, r) * (high - low), low <= 0.0 <= high
    if s.space.log_sign[k] != 0.0 or is_discrete(s, k):
        return min(even, high)
    if chance(s, r) < (_EVEN_DRAWS_AROUND_ZERO if has_zero else _EVEN_DRAWS):
        return min(even, high)
    far, near = (high, low) if even > 0.0 else (low, high)
    least = _POSSIBLE_SIZES if has_zero else near / far
    if chance(s, r) < 0.5:
        least = max(least, _LIKELY_SIZES)
    return min(max(far * least ** chance(s, r), low), high)
