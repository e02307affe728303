"""When a fit's search stops ahead of its budget, and when it last gained."""

import math

from ..memory import Memory, Setup
from ..numerics.algebra import factorise
from ..ranking import better
from ..rows import INFINITY, copy
from ..simd import Matrix, Shapes, kernel
from ..state import State
from ..stopping import ENDING, Status, halt
from .descent import Trials, holds_record
from .model import Linearisation

GAIN = 1e-3
"""The share of the cost from which a fall is shown as progress."""
_NEARLY_SINGULAR = 1e-10
"""Below this share of the diagonal, a pivot of the normal equations has too few digits to end a descent on."""
_SPARE_PER_VARIABLE, _SPARE_BESIDES, _MOST_SPARE = 8, 12, 0.2
"""The evaluations left over for the last stage of a delicate fit, and their greatest share of the budget."""
_TRIES_OF_ONE_RESIDUAL = 100
_TRIES_OF_ALL = 2000
"""Points with no finite cost, after which the search gives up: if one residual was never finite, or with no budget."""


class FitProgress(Memory):
    f: float
    cv: float
    at: int
    """The best cost has stayed within `GAIN` of `f` since this evaluation."""
    is_delicate: bool
    """Whether the best fit is rough or nearly singular, so that its last stage needs more than two differences."""
    factor: Matrix
    suspect: int
    n_suspected: int
    n_partial: int
    """A residual that has failed at so many points in a row, of all those at which some residuals were finite."""

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"factor": (setup.dim, setup.dim)}

    def prime(self, setup: Setup) -> None:
        self.f = self.cv = INFINITY


@kernel
def note_gain(s: State, p: FitProgress) -> None:
    if better(s.best_f * (1.0 + GAIN), s.best_cv * (1.0 + GAIN), p.f, p.cv, 0.0):
        p.f, p.cv, p.at = s.best_f, s.best_cv, s.best_at


@kernel
def leave_spare_evaluations(s: State, p: FitProgress) -> None:
    spare = min(_SPARE_PER_VARIABLE * s.dim + _SPARE_BESIDES + len(s.f) // 2, int(_MOST_SPARE * s.rules.maxfev))
    if p.is_delicate and s.nfev >= s.rules.maxfev - spare:
        halt(s, Status.MAXFEV)


FIT_ENDING = (note_gain, *ENDING, leave_spare_evaluations)


@kernel
def judge_delicacy(s: State, m: Linearisation, d: Trials, p: FitProgress) -> None:
    """Of a descent's end that holds the record. Variables that have no effect do not count."""
    if not holds_record(s, d):
        return
    for k in range(s.dim):
        copy(m.hessian[k], p.factor[k])
        p.factor[k, k] += m.hessian[k, k] == 0.0
    p.is_delicate = not factorise(p.factor, p.factor) or m.least_change > 0.0
    for k in range(s.dim):
        p.is_delicate |= p.factor[k, k] ** 2 < _NEARLY_SINGULAR * m.hessian[k, k]


@kernel
def follow_failures(s: State, p: FitProgress) -> None:
    """After a round of starts, while no cost has been finite. A point that failed as a whole tells nothing."""
    for i in range(0 if s.best_f < INFINITY else s.stop):
        residuals, first_failed, n_failed = s.outputs[i], 0, 0
        for j in range(len(residuals)):
            if not math.isfinite(residuals[j]):
                first_failed, n_failed = first_failed if n_failed else j, n_failed + 1
        if n_failed < len(residuals):
            if math.isfinite(residuals[p.suspect]) or p.n_partial == 0:
                p.suspect, p.n_suspected = first_failed, 0
            p.n_suspected += n_failed > 0
            p.n_partial += 1


@kernel
def stop_if_hopeless(s: State, p: FitProgress) -> None:
    is_hopeless = p.n_suspected >= _TRIES_OF_ONE_RESIDUAL or (s.rules.self_stopping and s.nfev >= _TRIES_OF_ALL)
    if is_hopeless and not s.best_f < INFINITY:
        halt(s, Status.CONVERGED)  # the result then says that there is no finite value
