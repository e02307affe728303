"""Whether a front still moves, for the stop rules.

The measure is R2 (Hansen and Jaszkiewicz 1998): over many weightings of the goals, the mean of the least that a member
is behind the front's best values in its worst weighted goal. It is in shares of the front's extent.
"""

import numpy as np

from ..memory import Memory, Setup
from ..rows import INFINITY, copy
from ..simd import Matrix, Shapes, blocks, broadcast, inline, kernel, maximum, minimum, smallest
from ..state import State
from .archive import Archive, places_of
from .frame import Frame

_WEIGHTINGS = 48
_SETTLED = 1e-4
"""With no rule from the caller, a run has converged if its later half has gained no more than this."""
_LEAST_WAIT = 300
_NO_PATIENCE = 2**61


class FrontProgress(Memory):
    tick: int
    weights: Matrix
    anchor: Matrix
    """The archive's costs when it last counted as improved."""

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"weights": (_WEIGHTINGS, len(setup.aims)), "anchor": (len(setup.aims), places_of(setup))}

    def prime(self, setup: Setup) -> None:
        weights = np.random.default_rng(0).exponential(size=self.weights.shape)
        self.weights[:], self.anchor[:] = weights / weights.max(axis=1, keepdims=True), INFINITY


@kernel
def _r2(costs: Matrix, frame: Frame, weights: Matrix) -> float:
    summed = 0.0
    for t in range(len(weights)):
        least = broadcast(INFINITY)
        for j in blocks(costs.shape[1]):
            worst = broadcast(-INFINITY)
            for k in range(len(costs)):
                worst = maximum((costs[k, j] - frame.low[k]) * (frame.scale[k] * weights[t, k]), worst)
            least = minimum(worst, least)
        summed += smallest(least)
    return summed / len(weights)


@inline
def _least_first_cost(a: Archive) -> float:
    least = broadcast(INFINITY)
    for j in blocks(a.count):
        least = minimum(a.costs[0, j], least)
    return smallest(least)


@kernel
def watch(s: State, a: Archive, frame: Frame, progress: FrontProgress) -> None:
    """Comes before `close_iteration`, which then logs the first goal's best, and leaves it to this to find gains."""
    rules, is_patient = s.rules, s.rules.patience < _NO_PATIENCE
    s.best_f = s.anchor_f = _least_first_cost(a)
    if not (is_patient or rules.self_stopping) or s.nfev - s.closed_at < rules.iteration_size:
        return
    s.anchor_nit += s.tick == progress.tick  # only the swarm's own iterations use up patience
    progress.tick = s.tick
    if a.violation == 0.0:
        gain = _r2(progress.anchor, frame, progress.weights) - _r2(a.costs, frame, progress.weights)
        if gain > (rules.tol + rules.atol if is_patient else _SETTLED):
            s.anchor_nit = s.nit + 1
            for k in range(len(a.costs)):
                copy(a.costs[k], progress.anchor[k])
    s.converged = not is_patient and s.nit - s.anchor_nit >= max(_LEAST_WAIT, s.tick // 2)
