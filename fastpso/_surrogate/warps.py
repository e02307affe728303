"""Rising functions through which an output may be easier to fit: a stress that spans decades, or a steep wall."""

from typing import NamedTuple

import numpy as np

from .._setup.variables import Array

_STRAIGHT = 1e6
"""With a unit of so many times the values' range, a warp leaves them as they are."""
_OFFSETS = (2.0, 0.5, 0.1)
"""How far beyond the values the zero of a logarithm is tried, in distances from their end to their median."""


def median(values: Array) -> Array:
    """Of each column. NumPy's takes ten times as long on a small array."""
    ranked = np.sort(values, axis=0)
    middle: Array = 0.5 * (ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2])
    return middle


class Warps(NamedTuple):
    """asinh((value - origin) / unit), for each output. Far to one side of its origin, that is a logarithm."""

    origin: Array
    unit: Array

    def __call__(self, values: Array) -> Array:
        return np.arcsinh((values - self.origin) / self.unit)

    def undo(self, warped: Array) -> Array:
        return self.origin + self.unit * np.sinh(np.clip(warped, -100.0, 100.0))

    def stretch(self, values: Array) -> Array:
        """The change of a value that changes its warp by one."""
        return np.hypot(values - self.origin, self.unit)


def warps_to_try(values: Array, pivots: Array) -> Warps:
    """With fields of shape (warps, 1, outputs). An output's pivot is the value near which it matters most."""
    low, middle, high = np.sort(values, axis=0)[[0, len(values) // 2, -1]]
    least = np.where(high > low, 1e-9 * (high - low), 1.0)
    below, above = np.maximum(middle - low, least), np.maximum(high - middle, least)
    around = np.maximum(np.sort(abs(values - pivots), axis=0)[len(values) // 2], least)
    pairs = [(middle, _STRAIGHT * (below + above)), (pivots, around)]
    pairs += [(low - offset * below, 0.1 * offset * below) for offset in _OFFSETS]
    pairs += [(high + offset * above, 0.1 * offset * above) for offset in _OFFSETS]
    return Warps(*np.array(pairs).transpose(1, 0, 2)[:, :, None])
