"""How closely an equality must be met."""

from typing import Any

import numpy as np

from .._checks import warn
from .bounds import Array
from .goals import Goals
from .method import Method

ORDINARY_SIZE = 1e-3
"""For a quantity below this, the default tolerance would be more than a thousandth of it."""
_NOISE, _NOISE_UNIT = 1e-13, 2.0**-64
"""What rounding leaves of a difference of ordinary numbers is below the first, and a multiple of the second."""


def equality_tolerances(wanted: float, low: Any, high: Any, sizes: Any = 0.0) -> Array:
    """For each pair of limits; zero for an inequality. `wanted` is the option `equality_tol`.

    Its default is absolute for ordinary quantities and relative for tiny ones. A quantity is as large as its limit or
    its known `sizes`; if both are zero, nothing is known and it counts as ordinary.
    """
    size = np.maximum(np.abs(low), sizes)
    is_zero = (size < _NOISE) & (np.minimum(size, _NOISE) % _NOISE_UNIT == 0.0)
    is_tiny = ~is_zero & (size < ORDINARY_SIZE) & (wanted == Method.equality_tol)
    return np.where(np.equal(low, high), wanted * np.where(is_tiny, size, 1.0), 0.0)


def warn_of_unknown_sizes(wanted: float, goals: Goals, bounds: Array) -> None:
    """An output that must be zero has no size. Where a variable is tiny, the output may well be so too."""
    zeros = [name for column, name in enumerate(goals.outline) if goals.limits.get(column) == (0, 0)]
    if zeros and wanted == Method.equality_tol:
        sizes = np.abs(bounds).max(axis=1)
        if ((0.0 < sizes) & (sizes < ORDINARY_SIZE)).any():
            warn(
                f"the output {zeros[0]!r} counts as zero within {wanted:g}, and some variables are tiny. If it is tiny "
                "too, put its target into the limits, as in (47e-9, 47e-9); or give options={'equality_tol': ...}"
            )
