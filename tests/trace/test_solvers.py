"""`solve_ivp` and `odeint`, against SciPy."""

import math
import signal

import numpy as np
import pytest
import scipy.integrate
from scipy.integrate import odeint, solve_ivp, trapezoid

from fastpso import minimize
from fastpso._trace.refusals import Untraceable
from fastpso._trace.running import replayed
from fastpso._trace.solvers import stepping
from tests.trace.comparing import compare, points_in, traced

BOX = [(0.5, 1.5)] * 2
HOURS, SUPPLY = np.array([0.0, 1, 2.5, 4, 9]), np.array([0.0, 2, 1, 3, 0])


def predators(t, y, a, b):
    return [y[0] * (a - y[1]), y[1] * (y[0] - b)]


def brusselator(t, y, a, b):
    return a + y[0] ** 2 * y[1] - (3 * b + 1) * y[0], 3 * b * y[0] - y[0] ** 2 * y[1]


def kepler(t, y, a, b):
    return np.concatenate((y[2:], -(1 + a / 4) * y[:2] / np.linalg.norm(y[:2]) ** 3))


def tank(t, y, a, b):
    outflow = a * math.sqrt(y[0]) if y[0] > 0 else 0
    return [np.interp(t, HOURS, SUPPLY) - outflow, b * (y[0] - y[1]) * (1 if t < 3 else 2)]


def robertson(t, y, a, b):
    slow, back, fast = 0.04 * a * y[0], 1e4 * b * y[1] * y[2], 3e7 * y[1] ** 2
    return [back - slow, slow - back - fast, fast]


def van_der_pol(t, y, a, b):
    return [y[1], 1000 * a * (1 - y[0] ** 2) * y[1] - b * y[0]]


def oregonator(t, y, a, b):
    return [
        77.27 * (y[1] + y[0] * (1 - 8.375e-6 * y[0] - y[1])),
        (y[2] - (1 + y[0]) * y[1]) / 77.27,
        0.161 * a * (y[0] - y[2]),
    ]


def prothero(t, y, a, b):
    return -1e5 * a * (y - np.sin(b * t)) + b * np.cos(b * t) + np.tanh(y - np.sin(b * t))


SMOOTH = [(predators, [1, 2]), (brusselator, [1.5, 3]), (kepler, [0.5, 0, 0, 1.5])]
STIFF = [(robertson, [1, 0, 0], 1e4), (van_der_pol, [2, 0], 300), (oregonator, [1, 2, 3], 10), (prothero, [1], 5)]


@pytest.mark.parametrize("method", ["RK23", "RK45", "DOP853"])
@pytest.mark.parametrize(("rates", "start"), SMOOTH)
def test_runge_kutta_takes_scipys_own_steps(method, rates, start):
    """At these loose tolerances any other steps would differ in the third digit."""
    times = np.linspace(0, 6, 13)
    compare(lambda x: solve_ivp(rates, (0, 6), start, method, times, args=tuple(x)).y, BOX, (), 1e-7, 1e-7, 8, 1)


def _solved(x, span=(0, 4), **options):
    return solve_ivp(predators, span, [1, x[0]], args=tuple(x), **options)


FORMS = {
    "options": lambda x: _solved(x, t_eval=[1, 4], rtol=1e-5, atol=[1e-3, 1e-8], max_step=0.4, first_step=0.01).y,
    "backward": lambda x: _solved(x, (4, 1), t_eval=[4, 3, 1.5]).y,
    "traced times": lambda x: ((s := _solved(x, (0, 2 * x[1]), t_eval=np.linspace(0, 2 * x[1], 4))).t, s.y, s.success),
    "last": lambda x: ((s := _solved(x)).y[:, -1], s.y[0][-1], s.y[1, 0], s.t[-1], s.y.T[-1], s.status),
    "steps": lambda x: (len((s := _solved(x)).t), s.y[0].max(), trapezoid(s.y[1] ** 2, s.t), np.interp(2, s.t, s.y[0])),
    "dense": lambda x: ((s := _solved(x, dense_output=True)).sol(np.array([0.5, 3])), s.sol(2.0)),
    "branches": lambda x: solve_ivp(tank, (0, 8), [0, 0], t_eval=[2, 8], args=tuple(x)).y,
    "controls": lambda x: solve_ivp(lambda t, y: x[min(int(t), 1)] - y, (0, 2), [0], t_eval=[2]).y,
    "on a branch": lambda x: _solved(x).y[0, -1] if x[0] > 1 else 7,
}


@pytest.mark.parametrize("name", FORMS)
def test_forms_of_a_call(name):
    compare(FORMS[name], BOX, (), 1e-7, 1e-8, 12, 1)


@pytest.mark.parametrize(("rates", "start", "end"), STIFF + [(*pair, 6) for pair in SMOOTH[:2]] + [(tank, [0, 0], 8)])
@pytest.mark.parametrize(("method", "rtol"), [("odeint", 1.49012e-8), ("BDF", 1e-3), ("Radau", 1e-6)])
def test_implicit_methods_keep_the_tolerances(rates, start, end, method, rtol):
    """Against a far tighter solution. SciPy's own errors on these are up to hundreds of tolerances."""
    times, atol = np.linspace(0, end, 6), min(rtol, 1e-6)

    def fun(x):
        if method == "odeint":
            return odeint(rates, start, times, args=tuple(x), tfirst=True, mxstep=5000).T
        return solve_ivp(rates, (0, end), start, method, times, args=tuple(x), rtol=rtol, atol=atol).y

    programs, points = traced(fun, BOX), points_in(BOX, 2, 4)
    values, is_served = replayed(programs.programs, programs.size, points)
    assert is_served.all()
    for x, row in zip(points, values, strict=True):
        exact = odeint(rates, start, times, tuple(x), tfirst=True, rtol=1e-12, atol=1e-14, mxstep=10**6).T
        errors = abs(row.reshape(exact.shape) - exact) / (atol + rtol * abs(exact).max(axis=1, keepdims=True))
        assert errors.max() < (300 if rates is tank else 10)  # whose rates jump


def test_odeint_for_each_interval():
    def fun(x):
        y = np.array([1.0, 2.0])
        for k in range(5):
            y = odeint(lambda y, t: predators(t, y, *x), y, [k, k + 1])[-1] + [0.1, 0]
        return y

    compare(fun, BOX, (), 1e-5, 0, 6, 1)


def blows_up(x):
    run = solve_ivp(lambda t, y: x[0] * y * y, (0, 0.8), [1.0], t_eval=[0.4, 0.8])
    return (run.y[0, -1] - x[1]) ** 2 if run.success else 100 + x[0]


def test_a_point_that_fails_gets_scipys_own_result():
    fast, plain = (
        minimize(blows_up, BOX, jit=jit, method="pso", maxfev=40, rng=0, record=True) for jit in (True, False)
    )
    assert "left the trace" in fast.evaluator and max(plain.evaluations["fun"]) > 100
    np.testing.assert_allclose(fast.evaluations["fun"], plain.evaluations["fun"], rtol=1e-7)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
def test_a_signal_is_heard_within_an_integration(monkeypatch):
    def fun(x):
        return solve_ivp(lambda t, y: [y[1], -x[0] * y[0]], (0, x[1]), [1, 0], t_eval=[0.1]).y

    def interrupt(number, frame):
        raise KeyboardInterrupt

    monkeypatch.setattr(stepping.Equation.__init__, "__defaults__", (math.inf, None, math.inf))
    programs, previous = traced(fun, BOX), signal.signal(signal.SIGVTALRM, interrupt)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)
        with pytest.raises(KeyboardInterrupt):
            replayed(programs.programs, programs.size, np.array([[1.0, 1e12]]))
    finally:
        signal.signal(signal.SIGVTALRM, previous)


def _clamping(t, y):
    y[0] = max(y[0], 0)
    return -y


REFUSED = {
    "events": lambda x: _solved(x, events=lambda t, y, *_: y[0] - 2).y[0, -1],
    "scipy.integrate.quad": lambda x: scipy.integrate.quad(lambda t: math.exp(-x[0] * t), 0, np.inf)[0],
    "full_output": lambda x: odeint(lambda y, t: -y, x, [0, 1], full_output=True)[0],
    "steps that BDF": lambda x: _solved(x, method="BDF").y[0].mean(),
    "changes its state": lambda x: solve_ivp(_clamping, (0, 1), x).y[0, -1],
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_is_not_served_is_named(words):
    with pytest.raises(Untraceable, match=words):
        traced(REFUSED[words], BOX)


@pytest.mark.parametrize("name", ["solve_ivp", "odeint"])
def test_the_solver_alone_is_traced_if_the_rest_cannot_be(name):
    times = np.linspace(0, 12, 7)

    def fun(x):
        if name == "odeint":
            states = scipy.integrate.odeint(brusselator, [1, 2], times, tuple(x), tfirst=True).T
        else:
            states = solve_ivp(lambda t, y: tank(t, y, *x), (0, 12), [0, 0], t_eval=times, rtol=1e-7, atol=1e-9).y
        return np.linalg.svd(states)[1][0]

    fast, plain = (minimize(fun, BOX, jit=jit, method="pso", maxfev=20, rng=0, record=True) for jit in (True, False))
    assert "with its solver traced" in fast.evaluator and "numpy.linalg.svd" in fast.evaluator
    np.testing.assert_allclose(fast.evaluations["fun"], plain.evaluations["fun"], rtol=1e-4)
    assert fast.evaluations["fun"] != plain.evaluations["fun"]
    assert solve_ivp is scipy.integrate._ivp.solve_ivp and scipy.integrate.odeint is odeint
