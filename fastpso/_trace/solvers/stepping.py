"""The loop that all methods share. Each point has its own time and step size, and waits once it has arrived."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..context import active, negated, note
from ..library.elementwise import absolute, add, at_most, div, either, equal, less, mul, select, sub
from ..library.reductions import running
from ..replay.operations import FAILED, Op
from ..tape import Floats, Raw, is_constant
from .right_side import RightSide

MOST_STEPS_KEPT = 4096
_MOST_STEPS = 200_000
"""A point that needs more is left to SciPy, and so holds up the others for a fraction of a second at most."""
_SAFETY, _LEAST_FACTOR = 0.9, 0.2
_SHORTEST_STEP = 32 * np.finfo(float).eps


@dataclasses.dataclass
class Equation:
    """Times are multiplied by the direction."""

    rates: RightSide
    live: Raw
    start: Raw
    end: Raw
    y: Floats
    rtol: Any
    atol: Any
    max_step: Raw = math.inf
    first_step: Raw = None
    patience: float = _MOST_STEPS
    """The most steps from one output to the next."""

    def error_size(self, errors: Floats, y: Floats, new: Floats) -> Raw:
        """The mean square, in units of the tolerance."""
        scaled = div(errors, add(mul(either(absolute(y), absolute(new)), self.rtol), self.atol))
        return mul(sum_of_squares(scaled), 1 / len(y))


class TriedStep(NamedTuple):
    y: Floats
    rates: Floats
    error: Raw
    """As from `error_size`."""
    dense: Callable[[], Callable[[Raw], Floats]]
    """Gives the state as a function of the share of the step."""
    stiffness: Callable[[], Raw] = lambda: 0.0
    """The square of the step times the largest rate of change, roughly."""


class Scheme(NamedTuple):
    step: Callable[[Equation, Raw, Raw, Floats, Floats, Raw], TriedStep]
    """From which points are live, the time, the state, its rates and the step size."""
    error_order: int
    largest_factor: float = 10.0
    effort: float = 1.0
    """What a step takes from the problem's patience."""
    stops_at_outputs: bool = False


def sum_of_squares(raw: Floats) -> Raw:
    return float(running(Op.ADD, mul(raw, raw))[-1])


def combined(weights: Sequence[float], vectors: Sequence[Floats]) -> Floats:
    """With no work for weights of zero."""
    used = np.flatnonzero(weights)
    return running(Op.ADD, mul(np.array(vectors)[used], np.asarray(weights)[used, None]))[-1]  # type: ignore[no-any-return]


def raised(raw: Raw, exponent: float) -> Raw:
    return note(Op.EXP, mul(note(Op.LOG, raw), exponent))


class Carried:
    """What a loop carries from turn to turn."""

    def __init__(self, raw: Any) -> None:
        places = active().tape.reserve(np.size(raw)) + np.arange(np.size(raw), dtype=float).reshape(np.shape(raw))
        self.places: Raw = places if np.ndim(raw) else float(places)
        self.store(raw)

    def load(self) -> Raw:
        return note(Op.LOAD, self.places)

    def store(self, raw: Raw, mask: Raw = 1.0) -> None:
        note(Op.STORE, self.places, raw, mask)


def first_step(p: Equation, rates: Floats, error_order: int) -> Raw:
    """Hairer, Nørsett and Wanner (1993), section II.4, with SciPy's limits."""
    scale, span = add(mul(absolute(p.y), p.rtol), p.atol), sub(p.end, p.start)

    def size(raw: Floats) -> Raw:
        return note(Op.SQRT, mul(sum_of_squares(div(raw, scale)), 1 / len(raw)))

    d0, d1 = size(p.y), size(rates)
    h0 = note(Op.SMALLER, span, select(either(less(d0, 1e-5), less(d1, 1e-5)), 1e-6, div(mul(0.01, d0), d1)))
    d2 = div(size(sub(p.rates(p.live, add(p.start, h0), add(p.y, mul(h0, rates))), rates)), h0)
    larger = either(d2, d1)
    h1 = select(at_most(larger, 1e-15), either(mul(h0, 1e-3), 1e-6), raised(div(0.01, larger), 1 / (error_order + 1)))
    return note(Op.SMALLER, span, note(Op.SMALLER, h1, mul(100.0, h0)))


class Outputs:
    """The state at given `times`, written as the steps pass them."""

    def __init__(self, times: Floats, n: int) -> None:
        tape, self.count, self.next = active().tape, len(times), Carried(0.0)
        self.starts = tape.reserve(n * self.count) + self.count * np.arange(n, dtype=float)
        times, self.op = np.append(times, math.inf), Op.LOOK_UP if is_constant(times) else Op.LOAD
        self.table = float(tape.tabulate(times) if self.op == Op.LOOK_UP else Carried(times).places[0])
        self.due = Carried(float(times[0]))

    def take(self, step: TriedStep, accepted: Raw, t: Raw, h: Raw, reached: Raw) -> Raw:
        """True where there was any."""
        dense, has_any = step.dense(), mul(accepted, at_most(self.due.load(), reached))
        with active().tape.loop() as keep_on_while:
            time = self.due.load()
            keep_on_while(is_due := mul(accepted, at_most(time, reached)))
            note(Op.STORE, add(self.starts, k := self.next.load()), dense(div(sub(time, t), h)), is_due)
            self.next.store(k := add(k, is_due))
            self.due.store(note(self.op, add(k, self.table)))
        return has_any

    def states(self) -> Floats:
        return note(Op.LOAD, self.starts[:, None] + np.arange(self.count))  # type: ignore[no-any-return]


class StepRecord:
    """The time and the state after each step."""

    def __init__(self, t: Raw, y: Floats) -> None:
        size = len(y) + 1
        self.starts = active().tape.reserve(size * MOST_STEPS_KEPT) + MOST_STEPS_KEPT * np.arange(size, dtype=float)
        note(Op.STORE, self.starts, np.append(t, y), 1.0)
        self.count = Carried(1.0)

    def take(self, step: TriedStep, accepted: Raw, t: Raw, h: Raw, reached: Raw) -> Raw:
        k = self.count.load()
        note(Op.STORE, add(self.starts, k), np.append(reached, step.y), mul(accepted, less(k, float(MOST_STEPS_KEPT))))
        self.count.store(add(k, accepted))
        return 0.0


def integrate(p: Equation, methods: Sequence[Scheme], keeper: Outputs | StepRecord | None) -> Floats:
    """The final state. Each method but the last hands a point on to the next once it turns stiff."""
    rates = p.rates(p.live, p.start, p.y)
    size = first_step(p, rates, methods[0].error_order) if p.first_step is None else p.first_step
    state, h_cell, t_cell, steps_cell = Carried(np.array([p.y, rates])), Carried(size), Carried(p.start), Carried(0.0)
    for method in methods:
        limit_cell, stiff_cell = Carried(method.largest_factor), Carried(0.0)
        with active().tape.loop() as keep_on_while:
            t = t_cell.load()
            going = mul(mul(less(t, p.end), equal(note(Op.LOAD, float(FAILED)), 0.0)), p.live)
            if method is not methods[-1]:
                going = mul(going, less(stiff_steps := stiff_cell.load(), _STIFF_STEPS))
            keep_on_while(going)
            h, (y, rates) = h_cell.load(), state.load()
            h = h if p.max_step == math.inf else note(Op.SMALLER, p.max_step, h)
            is_fine = mul(
                less(add(mul(absolute(t), _SHORTEST_STEP), 1e-300), h), less(n := steps_cell.load(), p.patience)
            )
            note(Op.FAIL, negated(is_fine), going)
            reached = note(Op.SMALLER, p.end, add(t, h))
            least = 0.0
            if method.stops_at_outputs and isinstance(keeper, Outputs):  # a step that is cut short keeps its size
                due = keeper.due.load()
                least, reached = mul(less(due, reached), h), note(Op.SMALLER, due, reached)
            step = method.step(p, going, t, y, rates, h := sub(reached, t))
            accepted = mul(less(step.error, 1.0), going)
            # Hairer, Nørsett and Wanner (1993), equation II.4.13. After a rejection the next step may not grow.
            factor = either(mul(_SAFETY, raised(step.error, -0.5 / (method.error_order + 1))), _LEAST_FACTOR)
            following = mul(h, note(Op.SMALLER, factor, limit_cell.load()))
            h_cell.store(following if least == 0.0 else either(mul(least, accepted), following), going)
            limit_cell.store(select(accepted, method.largest_factor, 1.0))
            state.store(np.array([step.y, step.rates]), accepted)
            t_cell.store(reached, accepted)
            if method is not methods[-1]:
                stiff_cell.store(_stiff_steps(stiff_steps, step.stiffness(), div(sub(p.end, t), h)), accepted)
            has_output = 0.0 if keeper is None else keeper.take(step, accepted, t, h, reached)
            n = add(n, method.effort)
            steps_cell.store(n if p.patience == _MOST_STEPS else select(has_output, 0.0, n), going)
    return state.load()[0]  # type: ignore[no-any-return]


_STIFF_STEPS = 6.0


def _stiff_steps(count: Raw, stiffness: Raw, steps_left: Raw) -> Raw:
    """A step counts if stability limits it (Hairer and Wanner 1996, section IV.2), or nearly so with far to go."""
    is_limited = mul(less(2.5**2, stiffness), less(40.0, steps_left))
    is_stiff = either(is_limited, mul(less(0.8**2, stiffness), less(2000.0, steps_left)))
    return either(add(count, select(is_stiff, 1.0, -0.5)), 0.0)
