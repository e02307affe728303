"""Ordinary objectives that call solvers, kept from the development of `jit=True` so that it can be measured on them.

`CASES` are not stiff. `STIFF` has the same form.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import control
import numpy as np
import pandas as pd
import scipy.integrate
from scipy import signal
from scipy.integrate import odeint, solve_ivp
from scipy.interpolate import CubicSpline, interp1d

CASES: dict[str, tuple[Any, Any, tuple[Any, ...]]] = {}
STIFF: dict[str, tuple[Any, Any, tuple[Any, ...]]] = {}
rng = np.random.default_rng(22)


# A nerve cell's voltage, by FitzHugh and Nagumo's model.
def membrane(t: float, state: Any, a: float, b: float, tau: float, current: float) -> list[float]:
    v, w = state
    return [v - v**3 / 3 - w + current, (v + a - b * w) / tau]


clamp_time = np.linspace(0, 30, 100)
voltage = solve_ivp(membrane, (0, 30), [-1, 0], t_eval=clamp_time, args=(0.7, 0.8, 12, 0.6)).y[0]
voltage = voltage + rng.normal(0, 0.05, 100)


def neuron(params: Any) -> float:
    sol = solve_ivp(membrane, (0, 30), [-1, 0], t_eval=clamp_time, args=tuple(params))
    if not sol.success:
        return np.inf
    return np.sum((sol.y[0] - voltage) ** 2)


CASES["neuron"] = neuron, [(0.3, 1), (0.3, 1), (5, 20), (0.2, 1)], ()


# The gains that bring a crane's trolley to its place with little sway.
def crane_rates(t: float, state: Any, gains: Any) -> Any:
    position, speed, angle, swing = state
    push = np.clip(gains[0] * (3 - position) - gains[1] * speed + gains[2] * angle, -1.0, 1.0)
    return np.array([speed, push, swing, -(9.81 * np.sin(angle) + push * np.cos(angle)) / 6])


def crane(gains: Any) -> float:
    t = np.linspace(0, 12, 121)
    sol = solve_ivp(lambda t, y: crane_rates(t, y, gains), [0, 12], np.zeros(4), t_eval=t, method="RK45")
    position, _, angle, _ = sol.y
    return scipy.integrate.trapezoid(sol.t * np.abs(position - 3) + 100 * angle**2, sol.t)


CASES["crane"] = crane, [(0.1, 1.5), (0.3, 3), (0, 6)], ()


# The burn that takes a spacecraft to a higher orbit.
def gravity(t: float, y: Any, thrust: float) -> Any:
    r, v = y[:2], y[2:]
    return np.concatenate((v, -r / np.linalg.norm(r) ** 3 + thrust * v / np.linalg.norm(v)))


def transfer(x: Any, target: Any) -> float:
    kick, thrust, duration = x
    sol = solve_ivp(gravity, (0, duration), [1, 0, 0, 1 + kick], args=(thrust,), method="DOP853", rtol=1e-7, atol=1e-9)
    return float(10 * np.linalg.norm(sol.y[:2, -1] - target) + kick + thrust * duration)


CASES["transfer"] = partial(transfer, target=np.array([-1.5, 0.1])), [(0, 0.15), (0, 0.03), (2, 5)], ()


# Glucose after an injection, with the measured insulin as an input.
class GlucoseTest:
    def __init__(self, table: Any) -> None:
        self.table = table
        self.insulin = interp1d(table["minute"], table["insulin"], bounds_error=False, fill_value=9.0)

    def rates(self, y: Any, t: float, p: dict[str, float]) -> list[float]:
        glucose, action = y
        return [
            p["uptake"] * (90 - glucose) - action * glucose,
            p["fade"] * (p["sensitivity"] * max(self.insulin(t) - 9, 0) - action),
        ]

    def __call__(self, x: Any) -> float:
        p = {"uptake": x[0], "fade": x[1], "sensitivity": x[2] * 1e-4}
        y = odeint(self.rates, [x[3], 0], self.table["minute"].values, args=(p,), rtol=1e-4, atol=1e-6)
        return ((y[:, 0] - self.table["glucose"]) ** 2).mean()


blood = pd.DataFrame({"minute": [0.0, 5, 10, 20, 30, 45, 60, 90, 120]})
blood["insulin"] = 9 + 100 * np.exp(-blood["minute"] / 18)
blood["glucose"] = 85 + 190 * np.exp(-blood["minute"] / 28) + rng.normal(0, 3, 9)
CASES["glucose"] = GlucoseTest(blood), [(0.005, 0.05), (0.01, 0.1), (1, 12), (220, 320)], ()


# Esterification at three temperatures.
def ester_rates(c: Any, t: float, forward: float, equilibrium: float) -> list[float]:
    rate = forward * (c[0] * c[1] - c[2] ** 2 / equilibrium)
    return [-rate, -rate, rate]


def ester(params: Any, runs: Any) -> float:
    log_k, energy, equilibrium = params
    sse = 0.0
    for run in runs:
        forward = np.exp(log_k - energy * 1e3 / 8.314 * (1 / run["kelvin"] - 1 / 333))
        c = odeint(ester_rates, run["start"], run["t"], args=(forward, equilibrium))
        sse += np.sum((1 - c[:, 0] / run["start"][0] - run["conversion"]) ** 2)
    return 1e6 if np.isnan(sse) else sse


batch_time = np.linspace(0, 120, 13)
batches = [
    {"kelvin": kelvin, "start": [2.0, 3.0, 0.0], "t": batch_time, "conversion": 0.78 * (1 - np.exp(-batch_time / tau))}
    for kelvin, tau in ((318, 80), (333, 36), (348, 17))
]
CASES["ester"] = ester, [(-7, -3), (20, 80), (1, 10)], (batches,)


# The feed of a fermenter, in three stages.
@dataclass
class Culture:
    top_rate: float = 0.35
    half: float = 1.5
    inhibition: float = 40.0

    def rates(self, t: float, y: Any, feeds: Any) -> tuple[float, float, float]:
        cells, sugar, volume = y
        sugar = max(sugar, 0.0)
        if t < 4:
            feed = feeds[0]
        elif t < 8:
            feed = feeds[1]
        else:
            feed = feeds[2]
        growth = self.top_rate * sugar / (self.half + sugar + sugar**2 / self.inhibition)
        return (growth - feed / volume) * cells, feed / volume * (100 - sugar) - 2 * growth * cells, feed


def fed_batch(feeds: Any, culture: Culture) -> float:
    try:
        sol = solve_ivp(culture.rates, (0, 12), (1.0, 10.0, 2.0), method="RK23", args=(feeds,), max_step=0.5)
        cells, sugar, volume = sol.y[:, -1]
    except Exception:
        return 1e6
    return -cells * volume + 0.2 * sugar + (50 * (volume - 3) if volume > 3 else 0)


CASES["fed_batch"] = fed_batch, [(0, 0.2)] * 3, (Culture(),)

# A cyclist's drag and rolling resistance, from a ride over a known profile.
slope = CubicSpline(np.linspace(0, 1500, 11), rng.normal(0, 0.012, 11))
ride_seconds = np.arange(0, 91, 3.0)
ride_speed = 9.5 - 4.5 * np.exp(-ride_seconds / 15) + rng.normal(0, 0.1, 31)


def cyclist(p: Any) -> float:
    area, rolling, wind = p

    def motion(t: float, y: Any) -> list[float]:
        distance, v = y
        resistance = 0.6 * area * (v + wind) * abs(v + wind) + 82 * 9.81 * (rolling + slope(distance))
        return [v, (230 / max(v, 1.0) - resistance) / 82]

    sol = solve_ivp(motion, (0, ride_seconds[-1]), [0, 5], t_eval=ride_seconds, rtol=1e-4)
    return np.sqrt(np.mean(np.square(sol.y[1] - ride_speed)))


CASES["cyclist"] = cyclist, [(0.2, 0.6), (0.002, 0.012), (-3, 3)], ()


# A generator's voltage regulator.
def regulator(gains: Any) -> float:
    kp, ki, kd = gains
    forward_num = 8 * np.array([kd, kp, ki])
    forward_den = np.convolve(np.convolve([0.08, 1, 0], [0.5, 1]), [1.2, 1])
    sensor = [0.02, 1]
    closed = signal.lti(np.polymul(forward_num, sensor), np.polyadd(np.polymul(forward_den, sensor), forward_num))
    t, y = signal.step(closed, T=np.arange(0, 4, 0.02))
    risen = t[np.argmax(y >= 0.9)] if np.any(y >= 0.9) else t[-1]
    return np.sum(t * (1 - y) ** 2) * 0.02 + max(np.max(y) - 1, 0) + 0.5 * risen + abs(1 - y[-1])


CASES["regulator"] = regulator, [(0.1, 1.5), (0.05, 1), (0.05, 0.8)], ()


# A heat exchanger's second-order model, from a logged test.
def make_identification(t: Any, valve: Any, outlet: Any) -> Any:
    def objective(theta: Any) -> float:
        gain, slow, fast, bias = theta
        model = signal.StateSpace([[-1 / slow, 0], [1 / fast, -1 / fast]], [[gain / slow], [0]], [[0, 1]], [[0]])
        predicted = signal.lsim(model, valve, t)[1] + bias
        return 100 * np.linalg.norm(outlet - predicted) / np.linalg.norm(outlet - outlet.mean())

    return objective


test_time = np.arange(240.0)
valve = np.repeat(rng.uniform(-1, 1, 12), 20)
outlet = signal.lsim(([3], [100, 25, 1]), valve, test_time)[1] + rng.normal(0.4, 0.05, 240)
CASES["exchanger"] = make_identification(test_time, valve, outlet), [(0.5, 6), (8, 60), (1, 8), (-1, 1)], ()

# A grid's frequency after a step in its load.
turbine = control.tf([1], [0.25, 1]) * control.tf([1], [0.6, 1])
grid = control.tf([1], [9, 0.9])


def load_frequency(k: Any, t: Any) -> float:
    pid = control.tf([k[2], k[0], k[1]], [0.05, 1, 0])
    response = control.step_response(control.feedback(grid, (pid + 15) * turbine), T=t)
    deviation = -0.1 * np.asarray(response.outputs)
    return float(scipy.integrate.simpson(t * np.abs(deviation), x=t) + 5 * np.max(np.abs(deviation)))


CASES["load_frequency"] = load_frequency, [(0, 15), (1, 12), (1, 12)], (np.linspace(0, 15, 101),)


# A chain reaction with a short-lived radical.
def radicals(y: Any, t: float, start: float, grow: float, end: float) -> list[float]:
    initiator, radical, monomer = y
    return [-start * initiator, 2 * start * initiator - end * radical**2, -grow * radical * monomer]


def polymer(logs: Any, t: Any, conversion: Any) -> float:
    y = odeint(radicals, [0.02, 0, 5], t, args=tuple(np.power(10, logs)), atol=1e-12, rtol=1e-6)
    return np.sum((1 - y[:, 2] / 5 - conversion) ** 2)


cure_time = np.linspace(0, 7200, 25)
STIFF["polymer"] = polymer, [(-5, -3.5), (2, 3.3), (6.5, 8)], (cure_time, 0.8 * (1 - np.exp(-cure_time / 3500)))


# A motor's start, with a fast winding and a slow rotor.
def motor_start(p: Any, t: Any, speeds: Any) -> float:
    resistance, constant, fan = p

    def rates(t: float, y: Any) -> list[float]:
        amps, speed = y
        return [(24 - resistance * amps - constant * speed) / 1e-4, (constant * amps - fan * 1e-6 * speed**2) / 4e-3]

    sol = solve_ivp(rates, (0, t[-1]), [0, 0], method="Radau", t_eval=t, rtol=1e-2, atol=0.1)
    return np.mean(np.abs(sol.y[1] - speeds)) if sol.success else 1e6


start_time = np.linspace(0, 3, 20)
STIFF["motor_start"] = motor_start, [(0.5, 3), (0.04, 0.12), (0.5, 5)], (start_time, 260 * np.tanh(start_time))


# An antibody that binds quickly to its target and is cleared slowly.
def binding(t: float, y: Any, p: dict[str, float]) -> Any:
    drug, target, bound = y
    net = p["on"] * drug * target - p["off"] * bound
    return np.array([-p["clear"] * drug - net, 1.0 - 0.5 * target - net, net - p["sink"] * bound])


def antibody(x: Any, days: Any, levels: Any) -> float:
    p = dict(zip(["on", "off", "clear", "sink"], np.exp(x), strict=True))
    sol = solve_ivp(binding, [0, days[-1]], [100, 2, 0], args=(p,), method="LSODA", t_eval=days, rtol=1e-4, atol=1e-7)
    if not sol.success:
        return 1e8
    return np.sum((np.log10(np.clip(sol.y[0], 1e-6, None)) - np.log10(levels)) ** 2)


visit_days = np.array([0.1, 0.5, 1, 2, 4, 7, 10, 14, 21])
STIFF["antibody"] = antibody, [(2, 5), (0, 3), (-4, -2), (-2, 0)], (visit_days, 97 * np.exp(-0.09 * visit_days))
