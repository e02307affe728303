"""Linear systems in continuous time: their two forms, and their response on an even grid."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ..context import here, leave_if, negated, note
from ..library.elementwise import absolute, add, at_most, is_finite, mul
from ..library.linear_algebra import convolve, polyadd, polyval, product, trimmed
from ..library.reductions import total
from ..replay.operations import Op
from ..tape import Floats, Raw
from ..values import Array, Lazy, as_array, asarray_of, has_traced, raw_of, real, substitute

_TAYLOR_TERMS, _TAYLOR_REACH = 10, 0.25
_NORM_MARGIN = 16.0
_EVEN = 1e-8


class Ratio(NamedTuple):
    """A transfer function. Coefficients go from the highest power down."""

    num: Any
    den: Any

    def at(self, s: Any) -> Any:
        return polyval(self.num, s) / polyval(self.den, s)

    def times(self, other: "Ratio") -> "Ratio":
        return ratio_of(multiplied(self.num, other.num), multiplied(self.den, other.den))

    def plus(self, other: "Ratio") -> "Ratio":
        num = polyadd(multiplied(self.num, other.den), multiplied(other.num, self.den))
        return ratio_of(num, multiplied(self.den, other.den))


class StateSpace(NamedTuple):
    """Raw matrices."""

    A: Floats
    B: Floats
    C: Floats
    D: Floats


def multiplied(p: Any, q: Any) -> Any:
    return convolve(p, q) if has_traced((p, q)) else np.convolve(p, q)


def ratio_of(num: Any, den: Any) -> Ratio:
    num, den = (np.atleast_1d(np.squeeze(as_array(part))) for part in (num, den))
    if num.ndim != 1 or den.ndim != 1:
        raise TypeError("it takes one input and one output")
    return Ratio(*(asarray_of(trimmed(part).copy()) for part in (num, den)))


def state_space_of(a: Any, b: Any, c: Any, d: Any) -> StateSpace:
    a, b, c, d = (np.atleast_2d(raw_of(part)).copy() for part in (a, b, c, d))
    b = b.T if b.shape == (1, len(a)) else b
    d = np.zeros((len(c), b.shape[1])) if d.size == 1 and d.item() == 0.0 else d
    if a.shape != (len(b), c.shape[1]) or len(a) != len(a.T) or d.shape != (len(c), b.shape[1]):
        raise ValueError("the matrices of a system do not fit each other")
    return StateSpace(a, b, c, d)


def realised(system: Ratio | StateSpace) -> StateSpace:
    """In controller form, as SciPy has it."""
    if isinstance(system, StateSpace):
        return system
    n = len(system.den) - 1
    if len(system.num) > n + 1 or not n:
        raise ValueError("the transfer function is improper, or has no dynamics")
    leave_if(real(as_array(system.den)[0] == 0).raw)
    den, num = system.den[1:] / system.den[0], system.num / system.den[0]
    is_strict = len(num) <= n
    c = np.append(np.zeros(n - len(num)), raw_of(num)) if is_strict else raw_of(num[1:] - num[0] * den)
    a = np.vstack((raw_of(-den), np.eye(n - 1, n)))
    return StateSpace(a, np.eye(n, 1), c[None], np.zeros((1, 1)) if is_strict else raw_of(num[:1])[None])


def as_ratio(system: Ratio | StateSpace) -> Ratio:
    """By the recursion of Faddeev and LeVerrier."""
    if isinstance(system, Ratio):
        return system
    if system.D.shape != (1, 1):
        raise TypeError("it takes one input and one output")
    a, b, c, d = (asarray_of(Array(part)) for part in system)
    adjugate, num, den = np.eye(len(a)), [0.0], [1.0]
    for k in range(1, len(a) + 1):
        num.append((c @ adjugate @ b)[0, 0])
        den.append(-np.trace(step := a @ adjugate) / k)
        adjugate = step + den[-1] * np.eye(len(a))
    return ratio_of(num if system.D.item() == 0.0 else asarray_of(num) + d[0, 0] * asarray_of(den), den)


def spacing_of(times: Any) -> Raw:
    times = asarray_of(times)
    if np.ndim(times) != 1 or len(times) < 2:
        raise TypeError("it needs the times at which the response is wanted")
    steps = np.diff(times)
    is_even = np.all((abs(steps - steps[0]) <= _EVEN * steps[0]) & (steps > 0))
    if not has_traced(is_even) and not is_even:
        raise TypeError("its times are not evenly spaced")
    leave_if(negated(real(is_even).raw))
    return real(steps[0]).raw


def _sampled(system: StateSpace, dt: Raw) -> tuple[Floats, Floats, Floats]:
    """What one interval makes of the state, of an input that is held, and of one that rises by 1.

    This is the exponential of Van Loan's (1978) block matrix, by a series and squaring. It squares e^Z - I, which
    loses nothing if Z has been scaled down further than it need be: so all points can take the same number of rounds.
    """
    (n, m), a = system.B.shape, mul(system.A, dt)
    norm = total(total(absolute(a)), Op.MAXIMUM)
    seen = here(norm)
    rounds = max(math.ceil(math.log2(_NORM_MARGIN * seen[np.isfinite(seen)].max(initial=1e-3) / _TAYLOR_REACH)), 0)
    leave_if(negated(at_most(norm, _TAYLOR_REACH * 2.0**rounds)))
    share, unit = 0.5**rounds, np.eye(n)
    z, b, series = mul(a, share), mul(mul(system.B, dt), share), unit / math.factorial(_TAYLOR_TERMS + 1)
    for k in range(_TAYLOR_TERMS, 0, -1):
        before, series = series, product(z, series)
        series[unit > 0] = add(np.diagonal(series), 1 / math.factorial(k))
    rows = np.hstack((product(z, series), product(series, b), mul(product(before, b), share)))
    for _ in range(rounds):
        held = rows[:, n : n + m]
        rows = add(mul(rows, 2.0), product(rows[:, :n], rows))
        rows[:, n + m :], share = add(mul(held, share), rows[:, n + m :]), 2 * share
    rows[:, :n][unit > 0] = add(np.diagonal(rows), 1.0)
    return rows[:, :n], rows[:, n : n + m], rows[:, n + m :]


@substitute("scipy.linalg.expm")
def exponential(a: Any) -> Array:
    a = raw_of(a)
    return Array(_sampled(state_space_of(Array(a), np.zeros((len(a), 1)), np.zeros((1, len(a))), 0), 1.0)[0].copy())


def _free_response(step: Floats, readout: Floats, state: Floats, count: int) -> Floats:
    """`readout @ step**k @ state` for each k, in strides: an output then costs one row, not a matrix."""
    rows, stride = readout[None], 1
    while 2 * stride**2 < count:
        rows, step, stride = np.concatenate((rows, product(rows, step))), product(step, step), 2 * stride
    states = [state[:, None]]
    while len(states) * stride < count:
        states.append(product(step, states[-1]))
    outputs = np.concatenate([product(rows, state)[..., 0] for state in states])
    return outputs[:count]


def response(
    system: StateSpace, times: Any, inputs: Floats, start: Floats, is_held: bool = False
) -> tuple[Floats, Lazy]:
    """The outputs and the states, with a row for each time. Between times the inputs are linear, or else held."""
    step, held, rising = _sampled(system, spacing_of(times))
    n, m = held.shape
    if inputs.shape != (len(times), m) or start.shape != (n,):
        raise ValueError("the inputs or the first state do not fit the system")

    @functools.cache
    def states() -> Floats:
        gains = held if is_held else np.hstack((note(Op.SUB, held, rising), rising))
        drive = inputs[:-1] if is_held else np.hstack((inputs[:-1], inputs[1:]))
        rows, matrix = [start], np.hstack((step, gains))
        for push in drive:
            rows.append(product(matrix, np.append(rows[-1], push)[:, None])[:, 0])
        return np.array(rows)

    if np.all(inputs.view(np.int64) == inputs[0].view(np.int64)):  # a steady input is one more state
        whole = np.block([[step, product(held, inputs[0][:, None])], [np.zeros((1, n)), np.ones((1, 1))]])
        readout = np.hstack((system.C, product(system.D, inputs[0][:, None])))
        outputs = _free_response(whole, readout, np.append(start, 1.0), len(times))
    else:
        outputs = product(states(), system.C.T)
        outputs = add(outputs, product(inputs, system.D.T)) if np.any(system.D != 0.0) else outputs
    leave_if(negated(is_finite(mul(outputs[-1], 1e10))))  # where an overflow shows depends on the order of the work
    return outputs, Lazy(lambda: Array(states()))
