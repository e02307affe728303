"""Ordinary objectives that call SciPy's solvers or python-control, on which `jit=True` is developed."""

import math
from typing import Any

import control as ct
import numpy as np
import pandas as pd
from scipy import integrate, signal
from scipy.integrate import cumulative_trapezoid, odeint, simpson, solve_ivp, trapezoid
from scipy.interpolate import CubicSpline, interp1d

CASES: dict[str, tuple[Any, Any, tuple[Any, ...]]] = {}
rng = np.random.default_rng(12)


# An epidemic whose contacts fall on day 25.
def seir(t: float, y: Any, beta: float, cut: float, gamma: float) -> list[float]:
    s, e, i, r = y
    if t > 25:
        beta = beta * (1 - cut)
    new = beta * s * i / (s + e + i + r)
    return [-new, new - e / 4, e / 4 - gamma * i, gamma * i]


def epidemic(params: Any, days: Any, ill: Any) -> float:
    sol = solve_ivp(seir, (days[0], days[-1]), [9990, 0, 10, 0], t_eval=days, args=tuple(params))
    if not sol.success:
        return 1e10
    return np.mean((sol.y[2] - ill) ** 2)


days = np.arange(60)
ill = rng.poisson(solve_ivp(seir, (0, 59), [9990, 0, 10, 0], t_eval=days, args=(0.6, 0.5, 0.15)).y[2])
CASES["epidemic"] = epidemic, [(0.1, 1), (0, 0.9), (0.05, 0.4)], (days, ill)


# A pendulum's length, friction and first angle, from a filmed swing.
class Pendulum:
    def __init__(self) -> None:
        self.t = np.linspace(0, 3, 90)
        self.filmed = 0.8 * np.exp(-0.15 * self.t) * np.cos(2.7 * self.t)

    def rates(self, t: float, y: Any) -> Any:
        return np.array([y[1], -9.81 / self.length * np.sin(y[0]) - self.drag * y[1]])

    def misfit(self, p: Any) -> float:
        self.length, self.drag = p[:2]
        sol = solve_ivp(self.rates, [0, 3], [p[2], 0], method="DOP853", t_eval=self.t, rtol=1e-6, atol=1e-8)
        return np.linalg.norm(sol.y[0, :] - self.filmed)


CASES["pendulum"] = Pendulum().misfit, [(0.8, 2.5), (0, 1), (0.4, 1.2)], ()

# A room's resistances and capacity, with the weather from a table.
hours = np.arange(25.0)
outside = interp1d(hours, 6 - 5 * np.cos((hours - 3) * np.pi / 12), fill_value="extrapolate")
heating = np.where((hours > 6) & (hours < 21), 2.0, 0.5)


def room(p: Any, logged: Any) -> float:
    inner, outer, capacity = p

    def rates(t: float, temps: Any) -> tuple[float, float]:
        air, wall = temps
        through = (air - wall) / inner
        return (np.interp(t, hours, heating) - through) / capacity, (through - (wall - outside(t)) / outer) / 12

    sol = solve_ivp(rates, (0, 24), [18, 14], method="RK23", t_eval=hours, max_step=2)
    return float(np.abs(sol.y[0] - logged).mean())


CASES["room"] = room, [(1, 5), (3, 15), (1.5, 6)], (18 + np.sin((hours - 10) * np.pi / 12),)


# The temperature ramp that gives the most of an intermediate product.
def batch_rates(t: float, c: Any, ramp: dict[str, float]) -> Any:
    kelvin = min(ramp["start"] + ramp["slope"] * t, 390)
    k1, k2 = 5e3 * math.exp(-2800 / kelvin), 4e5 * math.exp(-4900 / kelvin)
    dc = np.zeros(3)
    dc[0] = -k1 * c[0] ** 2
    dc[2] = k2 * c[1]
    dc[1] = -dc[0] - dc[2]
    return dc


def batch_yield(x: Any) -> float:
    ramp = {"start": x[0], "slope": x[1]}
    try:
        sol = solve_ivp(lambda t, c: batch_rates(t, c, ramp), [0, x[2]], [1, 0, 0], rtol=1e-6, atol=1e-9)
    except (ValueError, OverflowError):
        return 1e3
    return -sol.y[1, -1] + 0.02 * sol.t[-1]


CASES["batch_yield"] = batch_yield, [(310, 380), (-20, 20), (0.3, 2)], ()


# A water rocket's height, with the flight ended by an event.
def apex(t: float, y: Any, *args: float) -> float:
    return y[1]


apex.terminal = True  # type: ignore[attr-defined]
apex.direction = -1  # type: ignore[attr-defined]


def climb(t: float, y: Any, mass: float, burn: float) -> list[float]:
    thrust = 9 / burn * np.exp(-t / burn)
    return [y[1], (thrust - 0.002 * y[1] * abs(y[1])) / mass - 9.81]


def rocket(x: Any) -> float:
    sol = solve_ivp(climb, (0, 20), [0, 0.1], args=(x[0], x[1]), events=apex)
    if len(sol.t_events[0]) == 0:
        return 0.0
    return -sol.y_events[0][0][0]


CASES["rocket"] = rocket, [(0.08, 0.5), (0.1, 0.8)], ()


# Enzyme kinetics with fast binding, which is stiff.
def enzyme_rates(t: float, y: Any, bind: float, release: float, turn: float) -> list[float]:
    substrate, bound, _ = y
    net = bind * substrate * (0.05 - bound) - release * bound
    return [-net, net - turn * bound, turn * bound]


def enzyme(logs: Any, t: Any, product: Any) -> float:
    sol = solve_ivp(enzyme_rates, (0, t[-1]), [1, 0, 0], method="LSODA", t_eval=t, args=tuple(10.0**logs), rtol=1e-5)
    if sol.status != 0 or sol.y.shape[1] != len(t):
        return 1e6
    return np.sum((sol.y[-1] - product) ** 2)


minutes = np.linspace(0, 30, 16)
CASES["enzyme"] = enzyme, [(2, 4), (1, 3), (-1, 0.5)], (minutes, 1 - np.exp(-minutes / 14))


# A chip on a heat sink, with time constants far apart.
def heat_sink(x: Any) -> float:
    paste, fins = x
    a = np.array([[-1 / paste, 1 / paste], [1 / paste, -1 / paste - fins]]) / np.array([[0.02], [40 * fins]])
    sol = solve_ivp(lambda t, y: a @ y + [30 / 0.02, 0], (0, 30), np.zeros(2), method="BDF", rtol=1e-2, atol=0.1)
    return sol.y[0, -1] + 8 * fins + 2 / paste


CASES["heat_sink"] = heat_sink, [(0.1, 1), (0.3, 3)], ()


# A drug taken three times, with the solver started again at each dose.
def body(y: Any, t: float, absorb: float, clear: float, swap: float) -> list[float]:
    gut, blood, tissue = y
    return [-absorb * gut, absorb * gut - clear * blood - swap * (blood - tissue), swap * (blood - tissue)]


def dosing(p: Any, samples: Any) -> float:
    state, levels = np.zeros(3), []
    for dose in (100, 50, 50):
        state[0] += dose
        course = odeint(body, state, np.linspace(0, 8, 9), args=(p[0], p[1], p[2]))
        levels.extend(course[1:, 1] / p[3])
        state = course[-1].copy()
    return np.sum((np.log(np.array(levels) + 1e-9) - np.log(samples)) ** 2)


CASES["dosing"] = dosing, [(0.3, 3), (0.05, 0.6), (0.05, 1), (5, 40)], (rng.lognormal(1, 0.2, 24),)

# Predators and prey, against a table of counts.
years = np.arange(15.0)
counts = pd.DataFrame({"prey": 30 + 18 * np.sin(0.7 * years), "predators": 12 - 7 * np.cos(0.7 * years)})


def predation(p: Any) -> float:
    a, b, c, d = p

    def rates(z: Any, t: float) -> list[float]:
        return [z[0] * (a - b * z[1]), z[1] * (d * z[0] - c)]

    model = pd.DataFrame(integrate.odeint(rates, counts.iloc[0].values, years), columns=counts.columns)
    return sum(((model[name] - counts[name]) ** 2).mean() / counts[name].var() for name in counts.columns)


CASES["predation"] = predation, [(0.3, 1), (0.02, 0.1), (0.3, 1), (0.01, 0.04)], ()


# A lead compensator, judged by its step response.
def lead(x: Any) -> float:
    gain, zero, pole = x
    num = gain * np.array([1, zero])
    den = np.polymul([1, pole], [1, 3, 2, 0])
    t, y = signal.step(signal.TransferFunction(num, np.polyadd(den, num)), T=np.linspace(0, 15, 300))
    outside_band = np.where(np.abs(y - 1) > 0.02)[0]
    settling = t[outside_band[-1]] if len(outside_band) > 0 else 0.0
    return trapezoid(np.abs(1 - y), t) + 0.2 * settling + 5 * max(0, y.max() - 1.05)


CASES["lead"] = lead, [(1, 40), (0.2, 2), (3, 15)], ()

# A seat's suspension on a rough road, and its resonance.
ride_time = np.arange(200) * 0.01
road = signal.lfilter([0.1], [1, -0.9], rng.normal(0, 0.02, 200))


def seat(x: Any) -> float:
    k, c = x
    system = ([c, k], [80, c, k])
    _, moved, _ = signal.lsim(system, U=road, T=ride_time)
    _, response = signal.freqresp(system, w=np.logspace(0, 2, 50))
    felt = signal.lfilter([0.3], [1, -0.7], np.diff(moved, 2) / 0.01**2)
    return np.std(felt) + 20 * np.ptp(moved - road) + 0.2 * np.abs(response).max()


CASES["seat"] = seat, [(2e3, 4e4), (100, 3000)], ()

# A PI controller for a process with dead time.
process = ct.series(ct.tf([2], [12, 7, 1]), ct.tf(*ct.pade(1.0, 2)))


def dead_time(gains: Any) -> float:
    kp, ki = gains
    try:
        loop = ct.feedback(ct.TransferFunction([kp, ki], [1, 0]) * process, 1)
        t, y = ct.step_response(loop, np.linspace(0, 60, 121))
        itae = np.sum(t * np.abs(1 - y)) * (t[1] - t[0])
        if np.max(y) > 1.2:
            itae += 1e3
        return 1e9 if np.isnan(itae) else float(itae)
    except Exception:
        return 1e9


CASES["dead_time"] = dead_time, [(0.05, 2), (0.01, 0.4)], ()

# A motor's speed loop that follows a ramp.
s = ct.tf("s")
motor = ct.ss([[-2, 8], [-0.5, -6]], [[0], [4]], [[1, 0]], 0)
ramp_time = np.linspace(0, 3, 61)


def servo(x: Any) -> float:
    controller = x[0] + x[1] / s
    wanted = np.minimum(ramp_time, 1)
    response = ct.forced_response(ct.feedback(controller * ct.tf(motor)), T=ramp_time, U=wanted)
    return simpson((wanted - response.outputs) ** 2, x=ramp_time) + 1e-4 * x[0] ** 2


CASES["servo"] = servo, [(0.1, 10), (0.1, 15)], ()

# Distances to supernovae, by quadrature, with a calibration curve.
redshift = np.sort(rng.uniform(0.02, 1.4, 60))
calibration = CubicSpline([0, 0.4, 0.8, 1.2, 1.6], [0, 0.02, -0.01, 0.03, 0])


def modulus(hubble: float, matter: float, w: float) -> Any:
    z = np.linspace(0, 1.5, 200)
    rate = np.sqrt(matter * (1 + z) ** 3 + (1 - matter) * (1 + z) ** (3 + 3 * w))
    comoving = np.interp(redshift, z, cumulative_trapezoid(1 / rate, z, initial=0))
    return 5 * np.log10((1 + redshift) * comoving * 299792.458 / hubble) + 25 + calibration(redshift * hubble / 80)


def supernovae(p: Any, seen: Any) -> float:
    return np.sum(((seen - modulus(*p)) / 0.1) ** 2)


CASES["supernovae"] = supernovae, [(55, 85), (0.1, 0.6), (-1.6, -0.5)], (rng.normal(modulus(70, 0.3, -1), 0.1),)
