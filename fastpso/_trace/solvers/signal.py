"""`scipy.signal`: systems in continuous time, and digital filters."""

from typing import Any

import numpy as np

from ..context import leave_if
from ..library.arrays import BoundMethod
from ..library.elementwise import add, mul, sub
from ..library.linear_algebra import convolve, from_roots
from ..values import SUBSTITUTES, Array, Lazy, Symbolic, as_array, asarray_of, raw_of, real, substitute
from .linear_systems import Ratio, StateSpace, as_ratio, ratio_of, realised, response, state_space_of


class Lti(Symbolic):
    def __init__(self, *parts: Any, dt: None = None) -> None:
        if dt is not None:
            raise TypeError("it takes systems in continuous time")
        self.system = system = system_of(parts[0] if len(parts) == 1 else parts)
        if isinstance(system, Ratio):
            self.num, self.den = system.num / system.den[0], system.den / system.den[0]
        else:
            self.A, self.B, self.C, self.D = map(Array, system)
        for name, function in ("step", step), ("impulse", impulse), ("output", lsim), ("freqresp", freqresp):
            setattr(self, name, BoundMethod(system, function, name))


def system_of(value: Any) -> Ratio | StateSpace:
    if isinstance(value, (Ratio, StateSpace, Lti)):
        return value.system if isinstance(value, Lti) else value
    if not isinstance(value, (tuple, list)):
        if not type(value).__module__.startswith("scipy.signal") or value.dt is not None:
            raise TypeError("it takes SciPy's systems in continuous time")
        value = (value.A, value.B, value.C, value.D) if hasattr(value, "A") else (value.to_tf().num, value.to_tf().den)
    if len(value) == 3:
        zeros, poles = (from_roots(np.atleast_1d(as_array(roots))) for roots in value[:2])
        return ratio_of(value[2] * zeros, poles)
    return ratio_of(*value) if len(value) == 2 else state_space_of(*value)


@substitute("scipy.signal.lsim")
def lsim(system: Any, U: Any, T: Any, X0: Any = None, interp: bool = True) -> tuple[Any, Any, Any]:
    form, times = realised(system_of(system)), asarray_of(T)
    n, m = form.B.shape
    first = as_array(times)[0]
    leave_if(real(first < 0 if X0 is None else first != 0).raw)  # SciPy lets the state run from 0 to the first time
    is_idle = U is None or (not np.ndim(U) and not isinstance(U, Symbolic) and U == 0)
    inputs = np.zeros((len(times), m)) if is_idle else raw_of(U).reshape(len(U), -1)
    outputs, states = response(form, times, inputs, np.zeros(n) if X0 is None else raw_of(X0).ravel(), not interp)
    return times, Array(np.squeeze(outputs)), Lazy(lambda: np.squeeze(states.value()))


def _times(T: Any) -> Any:
    if T is None:
        raise TypeError("it needs the times T")
    return T


@substitute("scipy.signal.step")
def step(system: Any, X0: Any = None, T: Any = None, N: Any = None) -> tuple[Any, Any]:
    return lsim(system, np.ones(len(_times(T))), T, X0, interp=False)[:2]


@substitute("scipy.signal.impulse")
def impulse(system: Any, X0: Any = None, T: Any = None, N: Any = None) -> tuple[Any, Any]:
    start = Array((form := realised(system_of(system))).B.ravel())
    return lsim(form, None, _times(T), start if X0 is None else start + X0, interp=False)[:2]


@substitute("scipy.signal.freqresp")
def freqresp(system: Any, w: Any = None, n: int = 10_000) -> tuple[Any, Any]:
    if w is None:
        raise TypeError("it needs the frequencies w")
    return asarray_of(w), as_ratio(system_of(system)).at(1j * asarray_of(w))


@substitute("scipy.signal.bode")
def bode(system: Any, w: Any = None, n: int = 100) -> tuple[Any, Any, Any]:
    w, gains = freqresp(system, w)
    return w, 20.0 * np.log10(abs(gains)), np.unwrap(np.angle(gains)) * 180.0 / np.pi


@substitute("scipy.signal.freqs")
def freqs(b: Any, a: Any, worN: Any = None) -> tuple[Any, Any]:
    return freqresp((b, a), worN if np.ndim(worN) else None)


@substitute("scipy.signal.freqz")
def freqz(b: Any, a: Any = 1, worN: Any = 512, whole: bool = False, *, fs: float = 2 * np.pi) -> tuple[Any, Any]:
    w = np.asarray(worN, float) if np.ndim(worN) else np.linspace(0, fs if whole else fs / 2, worN, endpoint=False)
    return w, Ratio(*(np.atleast_1d(as_array(part))[::-1] for part in (b, a))).at(np.exp(-2j * np.pi * w / fs))


@substitute("scipy.signal.lfilter")
def lfilter(b: Any, a: Any, x: Any, axis: int = -1, zi: Any = None) -> Any:
    """In the transposed direct form II."""
    b, a, x = np.atleast_1d(as_array(b)), np.atleast_1d(as_array(a)), as_array(x)
    if x.ndim != 1:
        raise TypeError("it takes one signal at a time")
    leave_if(real(a[0] == 0).raw)
    if len(a) == 1 and zi is None:
        return convolve(b / a[0], x)[: len(x)]
    order = max(len(a), len(b)) - 1
    forward, back = (np.pad(raw_of(part / a[0]), (0, order + 1 - len(part))).tolist() for part in (b, a))
    delays, y = [*(np.zeros(order) if zi is None else raw_of(zi)).tolist(), 0.0], []
    if len(delays) != order + 1:
        raise ValueError("zi does not fit the filter")
    for value in x.raw.tolist():
        y.append(add(mul(forward[0], value), delays[0]))
        for k in range(order):
            ahead = add(mul(forward[k + 1], value), delays[k + 1]) if forward[k + 1] != 0.0 else delays[k + 1]
            delays[k] = sub(ahead, mul(back[k + 1], y[-1]))
    return Array(np.array(y)) if zi is None else (Array(np.array(y)), Array(np.array(delays[:-1])))


SUBSTITUTES.update(
    dict.fromkeys((f"scipy.signal.{name}" for name in ("lti", "TransferFunction", "StateSpace", "ZerosPolesGain")), Lti)
)
SUBSTITUTES["scipy.signal.tf2ss"] = lambda num, den: tuple(map(Array, realised(ratio_of(num, den))))
for _kind in "TransferFunctionContinuous", "StateSpaceContinuous":
    SUBSTITUTES[f"scipy.signal.{_kind}.output"] = lsim
