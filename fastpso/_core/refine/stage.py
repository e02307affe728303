"""What all stages share: their row, their budget, their best point, and the way they ask for values."""

from collections.abc import Callable
from typing import NamedTuple

from ..engine import ask
from ..memory import Label, Memory, Setup, Step
from ..ranking import better
from ..rows import INFINITY, NAN, copy
from ..simd import Shapes, Vector, inline, kernel
from ..state import State
from .starts import near_best, step_levels

SMOOTH = 1e-6
"""A search that has brought the slope down to this share of its first has found a smooth minimum."""
_SAME_BASIN = 1e-4
"""As a share of the box: nearer than two descents into different minima end."""


class Stage(NamedTuple):
    """A stage is entered at the label `name`, which also names it in records. It ends with `leave`."""

    name: str
    steps: tuple[Step | str, ...]
    """A text labels the step that follows it."""
    applies: Callable[[Setup], bool] = lambda setup: True


class Search(Memory):
    plan: Label
    batch: int
    n_discrete: int
    n_needed: int
    """How many rows of the latest `ask_rounds` the stage reads. The others only fill the round."""
    is_racing: bool
    """Whether a stage may give up when it is far behind the run's best point."""

    is_restart: bool
    """Whether a local search began far from the best point, so that it may end on meeting it."""

    point: Vector
    point_f: float
    point_cv: float
    point_measures: Vector
    """Where a stage starts, and then the best point that it has found. The value is NaN while unknown."""
    is_polished: bool
    """Whether a local search has ended at the point."""
    is_smooth: bool
    """Whether the slope had all but vanished where the last local search ended, as it does not at a kink."""
    low: Vector
    high: Vector
    """The frame, in whose shares a stage measures lengths: the box, or a part of a box that is far too wide."""

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {**dict.fromkeys(("point", "low", "high"), (setup.dim,)), "point_measures": (setup.n_constraints,)}

    def prime(self, setup: Setup) -> None:
        self.batch, self.n_discrete = setup.batch, setup.n_discrete


@inline
def whole_rounds(count: int, batch: int) -> int:
    """`count`, rounded up to a multiple of `batch`. Python may call this too."""
    return -(-count // batch) * batch


def most_rows(setup: Setup) -> int:
    """The largest population, or share of a gradient, that one request holds."""
    return whole_rounds(1024 if setup.dim <= 100 else 128, setup.batch)


@inline
def use_whole_box(s: State, search: Search) -> None:
    copy(s.space.low, search.low)
    copy(s.space.high, search.high)


@inline
def grant(s: State, evaluations: float) -> None:
    """Give the next stage its budget."""
    s.stage_nfev, s.stage_evaluations = s.nfev, int(max(evaluations, 1.0))


@inline
def leave(s: State, search: Search) -> None:
    s.pc = search.plan


@kernel
def remaining(s: State) -> float:
    """The evaluations left: known from `maxfev`, estimated from the other budgets."""
    left = min(float(s.rules.maxfev - s.nfev), float(s.rules.maxiter - s.nit) * s.n)
    share = s.rules.clock_share
    return min(left, s.nfev * (1.0 - share) / share) if share > 0.0 else left


@inline
def is_spent(s: State) -> bool:
    """Repeated discrete points cost nothing, so a stage needs another way to end as well."""
    return s.nfev - s.stage_nfev >= s.stage_evaluations


@inline
def ask_rounds(s: State, search: Search, count: int) -> None:
    """Ask for the first `count` rows. Workers that would be idle in the last round try changes to the best point."""
    search.n_needed, total = count, whole_rounds(count, search.batch)
    for row in range(count, total):
        near_best(s, search.n_discrete, s.nfev + row, s.x[row])
    ask(s, 0, total)


@inline
def forget_value(search: Search) -> None:
    search.point_f, search.point_cv, search.is_polished = NAN, INFINITY, False


@kernel
def note(s: State, search: Search, row: int) -> bool:
    """Keep a row of `x` if it is the stage's best."""
    if not better(s.f[row], s.cv[row], search.point_f, search.point_cv, 0.0):
        return False
    copy(s.x[row], search.point)
    copy(s.measures[row], search.point_measures)
    search.point_f, search.point_cv = s.f[row], s.cv[row]
    return True


@inline
def to_vertex(left: float, right: float, left_rise: float, right_rise: float) -> float:
    """The step from a point to the lowest of the parabola through it and a higher point on either side."""
    a, b = left * right_rise, right * left_rise
    return 0.5 * (right * b - left * a) / (a + b)


@inline
def lag(s: State, search: Search) -> float:
    """How far the stage's best value is behind the run's."""
    return search.point_f - s.best_f if search.is_racing and search.point_cv == s.best_cv else 0.0


@kernel
def distance_to(s: State, search: Search, x: Vector, by_levels: bool) -> float:
    """From the stage's point, in the variable where it is the largest share of the box.

    `by_levels`, two places at which a discrete variable has the same value are no distance apart.
    """
    farthest = 0.0
    for k in range(s.dim):
        if not (by_levels and step_levels(s, k, search.point[k], 0.0) == step_levels(s, k, x[k], 0.0)):
            farthest = max(farthest, abs(search.point[k] - x[k]) / (s.space.high[k] - s.space.low[k]))
    return farthest


@inline
def is_same_end(s: State, search: Search, x: Vector, f: float, cv: float, first_f: float, by_levels: bool) -> bool:
    """Whether the stage ended at `x`, or exactly as low. `first_f` tells the scale of the values."""
    blur = 1e-12 * abs(f) + 1e-16 * min(first_f - f, 1e300)
    is_level = search.point_cv == cv and abs(search.point_f - f) <= blur
    return is_level or distance_to(s, search, x, by_levels) < _SAME_BASIN


@kernel
def is_in_vain(s: State, search: Search, reach: float) -> bool:
    """Whether a local search lags by more than it may yet gain, or has only found the best point again."""
    behind = lag(s, search)
    has_met_best = behind > 0.0 and search.is_restart and distance_to(s, search, s.best_x, True) < _SAME_BASIN
    return behind > reach or has_met_best
