"""python-control, for systems of one input and one output in continuous time. The package is not imported."""

import functools
import math
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..context import leave_if
from ..library.linear_algebra import polyadd
from ..refusals import Untraceable
from ..values import SUBSTITUTES, Array, Lazy, Symbolic, as_array, asarray_of, plain, raw_of, real, substitute
from .linear_systems import Ratio, StateSpace, as_ratio, multiplied, ratio_of, realised, response, state_space_of

_LABELS = {"name", "inputs", "outputs", "states"}


class System(Symbolic):
    """Connected systems become transfer functions. Their states are not python-control's, so are refused."""

    def __init__(self, form: Ratio | StateSpace) -> None:
        self.form = form

    @staticmethod
    def operate(function: Any, a: Any, b: Any) -> "System":
        if function is operator.pow:
            base = _ratio(a) if (count := plain(b)) >= 0 else Ratio(*_ratio(a)[::-1])
            return System(functools.reduce(Ratio.times, [base] * abs(count), _ratio(1.0)))
        one, other = _ratio(a), _ratio(b)
        if function in (operator.add, operator.sub):
            return System(one.plus(other if function is operator.add else Ratio(-other.num, other.den)))
        if function not in (operator.mul, operator.truediv):
            raise Untraceable(f"uses the operator {function.__name__} on a system")
        if function is operator.truediv:
            leave_if(real(np.all(as_array(other.num) == 0)).raw)
        return System(one.times(other if function is operator.mul else Ratio(other.den, other.num)))

    def __neg__(self) -> "System":
        return self.operate(operator.mul, -1.0, self)

    def __call__(self, s: Any) -> Any:
        return _ratio(self).at(s)

    def feedback(self, other: Any = 1, sign: int = -1) -> "System":
        return feedback(self, other, sign)

    def dcgain(self) -> Any:
        num, den = (as_array(part)[-1] for part in _ratio(self))
        leave_if(real(den == 0).raw)
        return num / den


def _form(value: Any) -> Ratio | StateSpace:
    if isinstance(value, System):
        return value.form
    if not type(value).__module__.startswith("control."):
        return ratio_of(np.reshape(as_array(value), 1), 1.0)
    if not value.issiso() or value.dt:
        raise Untraceable("uses a system that has several inputs or outputs, or is in discrete time")
    if hasattr(value, "A"):
        return StateSpace(*(np.array(part, float) for part in (value.A, value.B, value.C, value.D)))
    return ratio_of(value.num[0][0], value.den[0][0])


def _ratio(value: Any) -> Ratio:
    return as_ratio(_form(value))


def _refuse_options(options: dict[str, Any]) -> None:
    for name in options.keys() - _LABELS:
        raise TypeError(f"it takes no {name}")


@substitute("control.tf", "control.TransferFunction", "control.ss2tf")
def tf(*parts: Any, **options: Any) -> System:
    _refuse_options(options)
    if len(parts) not in (1, 2, 4):
        raise TypeError("it takes systems in continuous time")
    return System(_ratio(parts[0]) if len(parts) == 1 else ratio_of(*parts) if len(parts) == 2 else _ratio(ss(*parts)))


@substitute("control.ss", "control.StateSpace", "control.tf2ss")
def ss(*parts: Any, **options: Any) -> System:
    _refuse_options(options)
    if len(parts) < 4:
        return System(_form(parts[0])) if len(parts) == 1 else tf(*parts)
    if (form := state_space_of(*parts)).D.shape != (1, 1):
        raise TypeError("it takes one input and one output")
    return System(form)


@substitute("control.feedback", "control.TransferFunction.feedback", "control.StateSpace.feedback")
def feedback(sys1: Any, sys2: Any = 1, sign: Any = -1, **options: Any) -> System:
    _refuse_options(options)
    ahead, back = _ratio(sys1), _ratio(sys2)
    den = polyadd(multiplied(ahead.den, back.den), -sign * multiplied(ahead.num, back.num))
    return System(ratio_of(multiplied(ahead.num, back.den), den))


def _connected(how: Any, *systems: Any) -> System:
    return System(functools.reduce(how, map(_ratio, systems)))


@substitute("control.pade")
def pade(T: Any, n: int = 1, numdeg: int | None = None) -> tuple[list[Any], list[Any]]:
    """The approximant of exp(-s T), as in Golub and Van Loan (2013), section 9.3.1."""
    leave_if(real(T <= 0).raw)
    m = n if numdeg is None else numdeg + n * (numdeg < 0)

    def coefficients(degree: int, x: Any) -> list[Any]:
        return [math.comb(degree, k) / math.perm(m + n, k) * x**k for k in range(degree, -1, -1)]

    num, den = coefficients(m, -T), coefficients(n, T)
    return [c / den[0] for c in num], [c / den[0] for c in den]


class Response(Symbolic):
    def __init__(self, form: Ratio | StateSpace, times: Any, inputs: Any, start: Any, depth: int) -> None:
        system = realised(form)
        if isinstance(form, Ratio) and np.any(raw_of(start) != 0.0):
            raise TypeError("it takes a first state only for a system given by its matrices")
        self.time = self.t = asarray_of(times)
        inputs = np.broadcast_to(np.squeeze(raw_of(inputs)), np.shape(self.t)).reshape(-1, 1).copy()
        start = np.broadcast_to(raw_of(start).ravel(), len(system.A)).copy()
        outputs, states = response(system, self.t, inputs, start)
        self.outputs, self.y = Array(outputs[:, 0]), Array(outputs.reshape((1,) * depth + (-1,)))
        if isinstance(form, StateSpace):
            self.states = Lazy(lambda: states.value().T)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.time, self.outputs))

    def item(self, key: Any) -> Any:
        return (self.time, self.outputs)[key]


@substitute("control.step_response")
def step_response(sys: Any, T: Any = None, X0: Any = 0.0, *, timepts: Any = None) -> Response:
    if (times := T if timepts is None else timepts) is None:
        raise TypeError("it needs the times T")
    return Response(_form(sys), times, 1.0, X0, depth=2)


@substitute("control.impulse_response")
def impulse_response(sys: Any, T: Any = None, *, timepts: Any = None) -> Response:
    if (times := T if timepts is None else timepts) is None:
        raise TypeError("it needs the times T")
    system = realised(_form(sys))
    (result := Response(system, times, 0.0, Array(system.B), depth=2)).__dict__.pop("states")
    return result


@substitute("control.forced_response")
def forced_response(sys: Any, T: Any = None, U: Any = 0.0, X0: Any = 0.0, **names: Any) -> Response:
    times, inputs, start = names.pop("timepts", T), names.pop("inputs", U), names.pop("initial_state", X0)
    if times is None or names:
        raise TypeError(f"it takes no {next(iter(names))}" if names else "it needs the times T")
    return Response(_form(sys), times, inputs, start, depth=1)


SUBSTITUTES.update({
    "control.operator": System.operate,
    "control.series": functools.partial(_connected, Ratio.times),
    "control.parallel": functools.partial(_connected, Ratio.plus),
    "control.dcgain": lambda system: System(_form(system)).dcgain(),
})  # fmt: skip
