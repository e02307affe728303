"""The best point under noise: named by the search, valued by evaluations that had no part in choosing it."""

import math

from ..engine import ask, cut_request, violation
from ..memory import Label, Memory, Setup
from ..refine.stage import whole_rounds
from ..rows import INFINITY, copy
from ..simd import Shapes, Vector, inline, kernel
from ..state import State

_RESERVE = 2.0
"""The finish takes this times the root of the run's evaluations: 20 of 100, and 200 of 10,000."""
_TIME_SHARE = 0.95
"""Of `maxtime`, by which the finish should be over, since the pace may change."""
_SEARCH_PER_FINISH = 5
"""A finish that did not end the run is not tried again before the search has had this many times as much."""
_AT_ONCE = 64


class Estimate(Memory):
    """A run's finish is a race among candidates, then a measurement of the winner. It uses rows from `n`."""

    finish: Label
    measure: Label
    batch: int
    point: Vector
    count: int
    squares: float
    """How many values the state's best is the mean of, and their summed squared deviations."""
    is_finishing: bool
    finish_ends_at: int
    next_finish_at: int
    search_goes_on: int

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"point": (setup.dim,)}

    @staticmethod
    def rows_needed(setup: Setup) -> int:
        return setup.n + whole_rounds(_AT_ONCE, setup.batch)

    def prime(self, setup: Setup) -> None:
        self.batch = setup.batch


@inline
def moved_mean(mean: float, value: float, count: int) -> float:
    """Welford's (1962) update, which keeps equal values exact."""
    return value if count == 1 else mean if math.isinf(mean) else mean + (value - mean) / count


@kernel
def add_value(s: State, e: Estimate, row: int) -> None:
    """Average a row of the last request into the best point's values. With `count` zero, it becomes the best point."""
    if math.isnan(s.f[row]):
        return
    e.count += 1
    mean = moved_mean(s.best_f, s.f[row], e.count)
    e.squares = e.squares + (s.f[row] - s.best_f) * (s.f[row] - mean) if e.count > 1 else 0.0
    s.best_error = math.sqrt(e.squares / (e.count * (e.count - 1.0))) if e.count > 1 and e.squares >= 0.0 else INFINITY
    for k in range(len(s.best_measures)):
        s.best_measures[k] = s.measures[row, k] = moved_mean(s.best_measures[k], s.measures[row, k], e.count)
    copy(s.x[row], s.best_x)
    copy(s.outputs[row] if len(s.outputs) > 0 else s.best_outputs, s.best_outputs)
    s.best_f, s.best_cv, s.best_at, s.best_is_estimate = mean, violation(s, row), s.nfev - (s.stop - 1 - row), True


@kernel
def _reserve(e: Estimate, total: float) -> int:
    wanted = int(math.ceil(min(_RESERVE * math.sqrt(total), total / 3.0)))
    return min(whole_rounds(wanted, e.batch), int(0.5 * total))


@inline
def _budget(s: State) -> float:
    share = s.rules.clock_share
    return min(float(s.rules.maxfev), s.nfev * _TIME_SHARE / share) if share > 0.0 else float(s.rules.maxfev)


@kernel
def left_to_search(s: State, e: Estimate) -> int:
    return int(_budget(s)) - _reserve(e, _budget(s)) - s.nfev


@kernel
def spare_the_reserve(s: State, e: Estimate) -> None:
    """As the program's `limit_request`."""
    if not e.is_finishing:
        cut_request(s, max(left_to_search(s, e), 0))


@kernel
def finish_if_due(s: State, e: Estimate) -> None:
    """Stands ahead of `close_iteration`, so that the finish is part of what `judge` may find the last iteration."""
    rules, reserve = s.rules, _reserve(e, float(s.nfev))
    is_spent = left_to_search(s, e) <= 0
    may_be_done = (s.best_cv == 0.0 and s.best_f <= rules.target) or s.nit + 1 - s.anchor_nit >= rules.patience
    is_due = s.nit + 1 >= rules.maxiter or s.converged or (may_be_done and s.nfev >= e.next_finish_at)
    if is_spent or is_due:
        e.finish_ends_at = int(_budget(s)) if is_spent else min(s.nfev + max(reserve, 2), rules.maxfev)
        e.is_finishing, e.search_goes_on, e.next_finish_at = True, s.pc + 1, s.nfev + (_SEARCH_PER_FINISH + 1) * reserve
        s.pc = e.finish


@kernel
def ask_again(s: State, e: Estimate) -> None:
    last = s.n + min(max(e.finish_ends_at - s.nfev, 0), whole_rounds(_AT_ONCE, e.batch))
    for row in range(s.n, last):
        copy(e.point, s.x[row])
    ask(s, s.n, last)


@kernel
def take_again(s: State, e: Estimate) -> None:
    for row in range(s.n, s.stop):
        add_value(s, e, row)
    if s.nfev < min(e.finish_ends_at, s.rules.maxfev):
        s.pc = e.measure
    else:
        s.closed_at = s.nfev - s.rules.iteration_size  # the iteration ends here, however short


@kernel
def go_on(s: State, e: Estimate) -> None:
    """`judge` has let the run go on. What is too little for a search goes to the measurement."""
    if left_to_search(s, e) <= 0:
        e.finish_ends_at, s.pc = s.nfev + max(_reserve(e, float(s.nfev)), 1), e.measure
    else:
        e.is_finishing, s.pc = False, e.search_goes_on


MEASUREMENT = ("measure", ask_again, take_again)
