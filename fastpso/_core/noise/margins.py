"""Limits on noisy outputs. A search would settle where luck meets them, so it is held to tighter ones."""

import math

from ..engine import UNMEASURABLE
from ..memory import Memory, Setup
from ..simd import Shapes, Vector, kernel
from ..state import State
from .estimate import Estimate

_MARGIN = 1.5
"""In mean differences between two values at one point, each of which is 1.13 standard deviations.
With less, runs begin to end outside their limits."""
_PAIRS = 10.0
"""About so many of the latest make up that mean, since noise differs from place to place."""
_MOST = 0.25
"""Of the distance between two limits."""


class Margins(Memory):
    n_pairs: int
    differences: Vector
    """For each measure. It stays zero for one without noise."""

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"differences": (setup.n_constraints,)}


@kernel
def compare_twins(s: State, margins: Margins, row: int, twin: int) -> None:
    """The two rows of the last request hold the same point."""
    margins.n_pairs += 1
    for k in range(len(margins.differences)):
        difference = abs(s.measures[row, k] - s.measures[twin, k])
        if math.isfinite(difference):
            margins.differences[k] += (difference - margins.differences[k]) / min(margins.n_pairs, _PAIRS)


@kernel
def add_margins(s: State, margins: Margins) -> None:
    """Count nearness to a limit as a violation."""
    for k in range(len(margins.differences)):
        low, high = s.constraints.low[k], s.constraints.high[k]
        margin = min(_MARGIN * margins.differences[k], _MOST * (high - low))
        for row in range(s.request_first, s.stop):
            room = min(s.measures[row, k] - low, high - s.measures[row, k])
            if room < margin and s.cv[row] < UNMEASURABLE:
                s.cv[row] += margin - max(room, 0.0)


@kernel
def add_margins_in_search(s: State, e: Estimate, margins: Margins) -> None:
    if not e.is_finishing:
        add_margins(s, margins)
