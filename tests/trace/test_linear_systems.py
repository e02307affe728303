"""`scipy.signal` and python-control, against themselves."""

import numpy as np
import pytest
from scipy import signal

from fastpso._trace.refusals import Untraceable
from tests.trace.comparing import compare, traced

BOX = [(0.5, 2)] * 2
T, W = np.linspace(0, 6, 37), np.logspace(-1, 2, 9)
U = np.sin(2 * T) + (T > 2)


def random_system(seed):
    """Of order 1 to 6. Every second has a repeated pole, and every third an unstable one."""
    random = np.random.default_rng(seed)
    poles = -(10 ** random.uniform(-1, 2, 1 + seed % 6))
    poles[: 3 * (seed % 2)] = poles[0]
    poles[-1] = 0.7 if seed % 3 == 0 else poles[-1]
    return random.normal(size=random.integers(1, len(poles) + 2)), poles


def closely(fun, count=3):
    """Each response is judged by its largest value."""
    compare(lambda x: [part / (1e-6 + np.max(abs(part))) for part in fun(x)], BOX, (), 0, 1e-8, count, 1)


@pytest.mark.parametrize("seed", range(12))
def test_signal_on_random_systems(seed):
    num, poles = random_system(seed)

    def responses(x):
        system = x[0] * num, np.poly(x[1] * poles)
        moved = signal.freqresp(system, W)[1]
        return signal.step(system, T=T)[1], signal.impulse(system, T=T)[1], *signal.lsim(system, U, T)[1:], moved.imag

    closely(responses)


def test_signals_classes():
    def responses(x):
        ratio = signal.TransferFunction([x[0]], np.polyadd([1, 0.4, 0], x))
        matrices = signal.StateSpace([[0, 1], [-x[0], -x[1]]], [[0], [1]], np.eye(2), np.zeros((2, 1)))
        return (
            signal.step(ratio, T=np.linspace(0, 3 * x[0], 20))[1], ratio.step(T=T)[1], ratio.num,
            signal.lsim(matrices, U, T, X0=[1, x[0]], interp=False)[1],
            signal.lsim(signal.lti([1], [1, 1]), U * x[0], T)[1],
            abs(signal.freqresp(([[-x[0]]], [[1]], [[2]], [[0.5]]), W)[1]), signal.step(([-1], -x, 2), T=T)[1],
        )  # fmt: skip

    closely(responses)


@pytest.mark.parametrize("seed", range(6))
def test_control_on_random_systems(seed):
    ct = pytest.importorskip("control")
    num, poles = random_system(seed)
    plant, s = ct.tf(num[: len(poles)], np.poly(poles)), ct.tf("s")

    def responses(x):
        loop = ct.feedback((x[0] + x[1] / s) * plant, ct.tf(*ct.pade(0.1 * x[0], 2)))
        return ct.step_response(loop, T).outputs, ct.forced_response(loop, T=T, U=U)[1]

    closely(responses, count=2)


def test_controls_connections():
    ct = pytest.importorskip("control")
    s = ct.tf("s")

    def responses(x):
        lag, mass = 1 / (x[0] * s + 1) ** 2, ct.ss([[0, 1], [-x[0], -x[1]]], [[0], [1]], [[1, 0]], 0)
        joined = ct.parallel(ct.series(lag, 2, mass), -lag).feedback(0.1, sign=1) - lag / (s + x[1])
        _, y = ct.step_response(joined, T)
        forced = ct.forced_response(mass, T, U, X0=[1, 0])
        return y, forced.y, forced.states, ct.impulse_response(lag, T).outputs, ct.dcgain(joined) + 1

    closely(responses, count=2)


@pytest.mark.parametrize(
    ("fun", "words"),
    [
        (lambda x: signal.step(([1], [1, x[0]]))[1][-1], "needs the times"),
        (lambda x: signal.lsim(([1], [1, x[0]]), U, T**2)[1], "evenly"),
        (lambda x: signal.dstep(([1], [1, x[0]], 0.1))[1], "scipy.signal.dstep"),
    ],
)
def test_what_is_not_served_is_named(fun, words):
    with pytest.raises(Untraceable, match=words):
        traced(fun, BOX)
