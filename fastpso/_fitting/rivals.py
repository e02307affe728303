"""Which ends of the search's descents are other solutions: as good within the noise, and outside the errors."""

import numpy as np

from .._setup.variables import Array
from .profiles import critical_value

_LEVEL = 0.99
"""A rival's cost is one that the data cannot reject at this level."""
_APART = 1.5
"""It is so many times farther off, in some parameter, than the errors allow at that level."""


def reach_of(stderr: Array, spare: int) -> Array:
    """How far each parameter must differ. Any change of a discrete one counts, and none of an undetermined one."""
    return _APART * critical_value(_LEVEL, spare) * stderr


def rivals_among(
    points: Array, costs: Array, best: Array, cost: float, stderr: Array, unit: float, spare: int
) -> list[int]:
    """The rows of the rivals, best first and each solution once. `unit` is twice the rise in cost at one error."""
    reach, found = reach_of(stderr, spare), list[int]()
    highest = cost + 0.5 * unit * critical_value(_LEVEL, spare) ** 2
    for row in np.argsort(costs, kind="stable")[: np.count_nonzero(costs <= highest)].tolist():
        # A rival's own errors are not known. They are taken to grow with its parameters.
        own_reach = reach * np.fmax(np.abs(points[row]) / np.fmax(np.abs(best), reach), 1.0)
        is_new = all((np.abs(points[row] - points[other]) > own_reach).any() for other in found)
        if is_new and (np.abs(points[row] - best) > reach).any():
            found.append(row)
    return found
