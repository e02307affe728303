"""The state machine: *propose* runs steps until one asks for values, *absorb* takes those values in.

A step is a kernel on the `State` and its own memories. The façade lines up the steps of a method's parts as a program;
nothing here knows which they are.
"""

import math

from .batch import batch_at, evaluate
from .draws import Stream, key_at
from .ranking import better
from .rows import INFINITY, NAN, copy
from .simd import (
    LANES,
    any_lane,
    block_at,
    broadcast,
    columns,
    inline,
    invoke_with,
    kernel,
    minimum,
    smallest,
    where,
)
from .state import State

UNMEASURABLE = 1e300
"""The violation of a constraint that gave NaN: beyond any measured one, short of a NaN objective's."""


ADDRESS, TARGET, MEMORIES = range(3)
"""The columns of `steps`: the kernel, where `jump` goes, and from there on the addresses of its memories."""
NOT_LOADED = 2
"""The value of `paused` while the next step has the address zero, because no run has reached it yet."""


@inline
def _run_step(s: State, place: int) -> None:
    step = s.steps[place]
    invoke_with(step[ADDRESS], s, (step[MEMORIES], step[MEMORIES + 1], step[MEMORIES + 2], step[MEMORIES + 3]))


@inline
def call(s: State, place: int) -> None:
    """Run the step at a place in the program, out of its turn."""
    if s.steps[place, ADDRESS] == 0:
        raise RuntimeError("a step that is called out of its turn must have its label in SUBROUTINES")
    _run_step(s, place)


@inline
def call_if_present(s: State, place: int) -> None:
    if place != 0:
        call(s, place)


@inline
def jump(s: State) -> None:
    """Go on at the step that the program names as this step's target."""
    s.pc = s.steps[s.pc - 1, TARGET]


@kernel
def go_to(s: State) -> None:
    jump(s)


@kernel
def hold(s: State) -> None:
    """Go no further until Python moves the program on."""
    s.pc, s.paused = s.pc - 1, 1


@inline
def cut_request(s: State, most: int) -> None:
    """Leave at most so many rows pending. The others get NaN."""
    last, s.stop = s.stop, s.done + min(s.stop - s.done, most)
    for i in range(s.stop, last):
        s.f[i], s.cv[i] = NAN, INFINITY


@inline
def ask(s: State, first: int, last: int) -> None:
    """Have rows `first` to `last` of `x` evaluated before the next step. Those past the budget get NaN."""
    s.done, s.stop, s.n_known = min(first + s.n_known, last), last, 0
    s.has_request, s.request_first = True, s.done
    call_if_present(s, s.skip_repeats)
    call_if_present(s, s.limit_request)
    cut_request(s, s.rules.maxfev - s.nfev)
    if s.space.kernel != 0:
        s.space.first, s.space.last = s.done, s.stop
        evaluate(s.space)


@inline
def noise_key(s: State) -> int:
    """Makes evaluation number k of a noisy problem take draw k, whichever row it is in."""
    return key_at(s, Stream.NOISE, 0) + s.nfev - s.done


@kernel
def violation(s: State, i: int) -> float:
    """The sum of row i's distances from what its constraints allow."""
    limits = s.constraints
    summed = 0.0
    for k in range(len(limits.low)):
        low, high, value = limits.low[k], limits.high[k], s.measures[i, k]
        if math.isnan(value):
            return UNMEASURABLE
        if not low <= value <= high:
            summed += max((low - value if value < low else value - high) - limits.allowances[k], 0.0)
    return min(summed, UNMEASURABLE)


@kernel
def _trace(s: State, nfev: int) -> None:
    """Enter the best value at each mark up to evaluation `nfev`."""
    marks = s.rules.marks
    while s.n_marked < len(marks) and marks[s.n_marked] <= nfev:
        s.curve[s.n_marked] = s.best_f if s.best_cv == 0.0 else INFINITY
        s.n_marked += 1


@inline
def update_best(s: State, i: int, nfev: int) -> None:
    _trace(s, nfev - 1)
    if s.best_is_estimate:
        return
    copy(s.x[i], s.best_x)
    copy(s.measures[i], s.best_measures)
    copy(s.outputs[i] if len(s.outputs) > 0 else s.best_outputs, s.best_outputs)
    s.best_f, s.best_cv, s.best_at = s.f[i], s.cv[i], nfev
    if s.milestone_nfev == 0 and s.best_cv == 0.0 and s.best_f <= s.rules.milestone:
        s.milestone_nfev = nfev


@inline
def _absorb_plain(s: State, first: int, last: int) -> bool:
    """The usual case, eight values at a time and with one unpredictable branch. False if it does not apply."""
    least, place, has_nan = broadcast(s.best_f), broadcast(INFINITY), False
    for start in range(first, last, LANES):
        j = block_at(min(start, last - LANES))
        f = s.f[j]
        least, place, s.cv[j] = minimum(f, least), where(f < least, columns(j), place), 0.0
        has_nan |= any_lane(f != f)
    best = smallest(least)
    if has_nan or (best < s.best_f and _is_watched(s, best, s.nfev + last - first)):
        return False
    if best < s.best_f:
        i = int(smallest(where(least == best, place, INFINITY)))
        update_best(s, i, s.nfev + i - first + 1)
    return True


@inline
def _is_watched(s: State, best: float, nfev: int) -> bool:
    """Whether a mark or the milestone needs to know at which evaluation up to `nfev` each new best came."""
    marks = s.rules.marks
    return (s.n_marked < len(marks) and marks[s.n_marked] < nfev) or (
        s.milestone_nfev == 0 and best <= s.rules.milestone
    )


@inline
def _read(s: State, first: int, last: int) -> None:
    if s.reader != 0:
        s.read_first, s.read_last = first, last
        call(s, s.reader)


@inline
def _cv_of(s: State, i: int, constrained: bool) -> float:
    return INFINITY if math.isnan(s.f[i]) else violation(s, i) if constrained else 0.0


@kernel
def assess(s: State, first: int, last: int) -> None:
    """Set `f` and `cv` of evaluated rows ahead of their turn, for those who keep a record."""
    _read(s, first, last)
    for i in range(first, last):
        s.cv[i] = _cv_of(s, i, True)


@inline
def absorb(s: State, last: int) -> None:
    """Take in the values of rows `done` to `last`."""
    first, constrained = s.done, len(s.constraints.low) > 0
    _read(s, first, last)
    best_f, best_cv = s.best_f, s.best_cv
    is_plain = not constrained and best_cv == 0.0 and last - first >= LANES
    for i in range(last if is_plain and _absorb_plain(s, first, last) else first, last):
        f, cv = s.f[i], _cv_of(s, i, constrained)
        s.cv[i] = cv
        if better(f, cv, best_f, best_cv, 0.0) or (s.nfev + i == first and s.best_at == 0):
            update_best(s, i, s.nfev + i - first + 1)
            best_f, best_cv = f, cv
    s.nfev += last - first
    s.done = last


@inline
def _step_until_asked(s: State) -> None:
    while s.done == s.stop and s.paused == 0:
        if s.has_request:
            s.has_request = False
            call_if_present(s, s.restore_repeats)
            call_if_present(s, s.adjust_values)
        if s.steps[s.pc, ADDRESS] == 0:
            s.paused = NOT_LOADED
            return
        s.pc += 1
        _run_step(s, s.pc - 1)


@kernel
def advance(s: State, evaluated: int, allowance: int) -> int:
    """Absorb the first `evaluated` pending rows, then propose the next.

    With an `allowance` above zero, also evaluate that many rows with the compiled objective and
    constraints. Returns early if a step pauses the run. The result is the noise key of the pending rows.
    """
    s.paused = 0
    last = s.done + evaluated
    while True:
        absorb(s, last)
        _step_until_asked(s)
        if allowance <= 0 or s.paused != 0:
            return noise_key(s)
        last = min(s.stop, s.done + allowance)
        allowance -= last - s.done
        s.objective.first, s.objective.last, s.objective.noise = s.done, last, noise_key(s)
        for k in range(len(s.constraints.batches)):
            batch = batch_at(s.constraints.batches[k])
            batch.first, batch.last = s.done, last
            evaluate(batch)
        evaluate(s.objective)
