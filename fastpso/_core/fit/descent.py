"""A descent from the anchor: trials of the step, their corrections, and when to give up.

A trial that falls short shows how the valley bends. Solving again with the model made exact at that trial follows the
bend for one evaluation, much as geodesic acceleration does (Transtrum and Sethna 2012).
"""

import math

from ..engine import ask
from ..memory import Label, Memory, Setup
from ..numerics.constrained_step import penalty
from ..ranking import better
from ..rows import INFINITY, copy, dot, fill
from ..simd import Shapes, Vector, kernel
from ..state import State
from .limits import predicted_penalty
from .model import ANCHOR, Linearisation, copy_row, first_new_row, held_row, is_nonlinear, overlap, project, step_to
from .ranges import Ranges, coordinate_of, is_discrete, value_at
from .step import Step, change_by, length_of

_FIRST_RADIUS = 1.0
_LARGEST_RADIUS = 1.5
"""In scales, so a variable can about double in one step."""
_POOR, _GOOD = 0.25, 0.75
"""Shares of the expected gain. Below the first the radius shrinks. Above the second it grows, with no correction."""
_MOST_CORRECTIONS = 3
_FAR_TOO_SHORT = 4.0
"""A full step is stretched if its own change of the residuals says that it should be so many times as long."""
_APART = 1e-9
"""Two rates that a step takes to the same bound are kept this share apart, since models divide by their difference."""
_MOST_TRIALS_AT_ONCE = 4
_NEXT_RADIUS = 0.35
"""With a batch, each further trial of a round is this much shorter."""
_MOST_REJECTIONS, _MOST_REJECTIONS_OF_RECORD = 4, 8
_MOST_ITERATIONS = 150
_SLOW, _SLOW_FOR_RECORD = 1e-3, 1e-9
"""The gain of an iteration, as a share of the cost, at which a descent ends. Only the best so far is worth digits."""
_CREEPING, _HORIZON = 0.05, 20
"""A descent that gains less than this share is dropped, if so many such iterations would not bring it to `to_beat`."""


class Trials(Memory):
    """A descent is of use only if it comes below `to_beat`, and `record` is the least cost at which any has ended."""

    step: Label
    differences: Label
    judging: Label
    ended: Label
    to_beat: float
    record: float
    record_cv: float
    is_polishing: bool
    """Whether the record is being refined, with differences so short that they may show only a simulator's noise."""
    steepness: Vector
    """The length of the residuals' slope along each variable, at the record."""
    iterations: int
    rejections: int
    n_trials: int
    n_placed: int
    dampings: Vector
    expected: float
    length: float
    """The gain that the model expected of the step under trial, and its length."""
    first_radius: float
    baseline: float
    """The cost that the model, as corrected, gives the anchor."""

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"dampings": (_MOST_TRIALS_AT_ONCE,), "steepness": (setup.dim,)}

    def prime(self, setup: Setup) -> None:
        self.n_trials = min(setup.batch, _MOST_TRIALS_AT_ONCE)
        self.to_beat = self.record = self.record_cv = INFINITY


@kernel
def begin_descent(m: Linearisation, t: Step, d: Trials, spacing: float) -> None:
    t.radius, t.corrections, d.iterations, d.rejections = _FIRST_RADIUS, 0, 0, 0
    fill(m.spacing, spacing)
    fill(t.limited.penalties, 0.0)


@kernel
def holds_record(s: State, d: Trials) -> bool:
    """Whether the anchor is better than any earlier descent's end, by more than that could have left."""
    return better(
        s.f[ANCHOR] * (1.0 + 10.0 * _SLOW_FOR_RECORD), s.cv[ANCHOR] * (1.0 + _SLOW), d.record, d.record_cv, 0.0
    )


@kernel
def _merit(s: State, t: Step, row: int) -> float:
    merit = s.f[row] + penalty(t.limited, s.measures[row])
    return merit if merit < INFINITY else INFINITY


@kernel
def _expected_gain(s: State, m: Linearisation, t: Step, d: Trials) -> float:
    relief = penalty(t.limited, s.measures[ANCHOR]) - predicted_penalty(m, t)
    return relief - change_by(m, t.gradient, t.step) + (s.f[ANCHOR] - d.baseline if t.corrections else 0.0)


@kernel
def _conclude_step(s: State, m: Linearisation, t: Step, d: Trials) -> None:
    """Move to the held trial if it is better, fit the radius to its gain, and go on or end."""
    held, violation = held_row(s), s.cv[ANCHOR]
    gain, t.corrections = _merit(s, t, ANCHOR) - _merit(s, t, held), 0
    if gain > _GOOD * d.expected:
        t.radius = min(max(t.radius, 2.0 * d.n_trials * d.length), _LARGEST_RADIUS)
    elif not gain > _POOR * d.expected:
        t.radius = d.length * (0.5 if gain > 0.0 else 0.25)
    if not gain > 0.0:
        d.rejections += 1
        has_tries = d.rejections < (_MOST_REJECTIONS_OF_RECORD if holds_record(s, d) else _MOST_REJECTIONS)
        s.pc = d.step if has_tries and t.radius > 0.0 else d.ended
        return
    copy_row(s, held, ANCHOR)
    d.iterations, d.rejections, cost = d.iterations + 1, 0, s.f[ANCHOR]
    if holds_record(s, d):
        is_slow = gain < _SLOW_FOR_RECORD * cost and not m.has_failed_difference
    elif cost > d.to_beat:
        is_slow = gain < _CREEPING * cost and _HORIZON * gain < cost - d.to_beat
        is_slow |= gain < _SLOW_FOR_RECORD * cost
    else:
        is_slow = gain < _SLOW * cost
    if s.cv[ANCHOR] > 0.0:  # it goes on only while it nears the constraints, or gains much
        is_slow = gain < _SLOW * cost and violation > 0.0 and s.cv[ANCHOR] > 0.9 * violation
    s.pc = d.ended if is_slow or d.iterations >= _MOST_ITERATIONS else d.differences


@kernel
def _place(s: State, r: Ranges, m: Linearisation, step: Vector, stretch: float, row: int) -> None:
    copy(s.x[ANCHOR], s.x[row])
    for k in range(s.dim):
        if step[k] != 0.0:
            s.x[row, k] = coordinate_of(s, r, k, m.centre[k] + m.scale[k] * stretch * step[k])
    for k in range(s.dim):
        value = value_at(s, r, k, s.x[row, k])
        for other in range(k if is_nonlinear(m, k) and not is_discrete(s, k) else 0):
            if value == value_at(s, r, other, s.x[row, other]) and is_nonlinear(m, other):
                inward = 1.0 if r.high[k] - value > value - r.low[k] else -1.0
                s.x[row, k] = coordinate_of(s, r, k, value + inward * k * _APART * min(abs(value), m.scale[k]))


@kernel
def _stretch_wanted(s: State, m: Linearisation, t: Step) -> float:
    """The best multiple of the held trial's step, if only the rounding in the normal equations has kept it short.

    That happens between columns that agree to seven digits, as those of a line through Unix times do.
    """
    held, is_full = held_row(s), t.damping == 0.0 and t.corrections == 0
    for k in range(s.dim):
        is_full &= not (t.is_pinned[k] and t.step[k] != 0.0)
    return -overlap(s, m, held, ANCHOR, 0.0) / overlap(s, m, held, held, 1.0) if is_full else 1.0


@kernel
def ask_trials(s: State, r: Ranges, m: Linearisation, t: Step, d: Trials) -> None:
    """Add the step to the round if it promises a gain. Then choose a shorter one, or ask for the round."""
    least = _SLOW_FOR_RECORD**1.5 * s.f[ANCHOR] if s.cv[ANCHOR] == 0.0 else 0.0
    if d.n_placed == 0:
        d.first_radius = t.radius
    for k in range(s.dim if holds_record(s, d) and not d.is_polishing else 0):
        d.steepness[k] = math.sqrt(m.unit * m.hessian[k, k]) / m.scale[k]
    if _expected_gain(s, m, t, d) > least:
        _place(s, r, m, t.step, 1.0, first_new_row(s) + d.n_placed)
        d.dampings[d.n_placed] = t.damping
        d.n_placed += 1
        if d.n_placed < d.n_trials and t.corrections == 0:
            t.radius, s.pc = _NEXT_RADIUS * length_of(m, t.step), d.step
            return
    t.radius = d.first_radius
    if d.n_placed > 0:
        ask(s, first_new_row(s), first_new_row(s) + d.n_placed)
    elif t.corrections > 0:
        _conclude_step(s, m, t, d)
    else:
        s.pc = d.ended


@kernel
def judge_trials(s: State, r: Ranges, m: Linearisation, t: Step, d: Trials) -> None:
    """Hold the best trial. If it fell short, have the step corrected."""
    first, held = first_new_row(s), held_row(s)
    best = first + d.n_placed - 1
    for row in range(first, best):
        if _merit(s, t, row) < _merit(s, t, best):
            best = row
    d.n_placed = 0
    if t.corrections > 0 and not _merit(s, t, best) < _merit(s, t, held):
        _conclude_step(s, m, t, d)
        return
    copy_row(s, best, held)
    for k in range(s.dim):
        t.step[k] = step_to(s, r, m, held, k)
    if t.corrections == 0:
        t.damping, d.length = d.dampings[best - first], min(length_of(m, t.step), t.radius)
        d.expected = _expected_gain(s, m, t, d)
    gain = _merit(s, t, ANCHOR) - _merit(s, t, held)
    stretch = _stretch_wanted(s, m, t) if gain > _GOOD * d.expected and len(m.slopes) == 0 else 1.0
    if _FAR_TOO_SHORT < stretch < INFINITY:
        _place(s, r, m, t.step, stretch, first)
        d.n_placed, t.corrections, s.pc = 1, _MOST_CORRECTIONS, d.judging
        ask(s, first, first + 1)
        return
    if not -INFINITY < gain <= _GOOD * d.expected or t.corrections == _MOST_CORRECTIONS:
        _conclude_step(s, m, t, d)
        return
    project(s, m, held, 0.0, t.gradient)
    for k in range(s.dim):
        t.gradient[k] -= dot(m.hessian[k], t.step)
    for c in range(len(t.measures)):
        t.measures[c] = s.measures[held, c] - dot(m.slopes[c], t.step)
    d.baseline, t.corrections, s.pc = s.f[held] - change_by(m, t.gradient, t.step), t.corrections + 1, d.step
