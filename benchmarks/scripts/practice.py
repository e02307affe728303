"""Ordinary objectives with no solver, on which `jit=True` is developed."""

import logging
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

CASES: dict[str, tuple[Any, Any, tuple[Any, ...]]] = {}
rng = np.random.default_rng(11)
logger = logging.getLogger(__name__)


# Three overlapping peaks on a sloping baseline.
def pseudo_voigt(x: Any, height: float, centre: float, width: float, eta: float = 0.4) -> Any:
    z = (x - centre) / width
    return height * (eta / (1 + z**2) + (1 - eta) * np.exp(-np.log(2) * z**2))


def spectrum(x: Any, *params: float) -> Any:
    y = np.zeros_like(x)
    for i in range(0, len(params) - 2, 3):
        y += pseudo_voigt(x, *params[i : i + 3])
    return y + np.polyval(params[-2:], x)


def peaks(params: Any, x: Any, y: Any) -> float:
    return np.sum((y - spectrum(x, *params)) ** 2)


shift = np.linspace(0, 10, 300)
intensity = spectrum(shift, 3, 3, 0.4, 2, 4.5, 0.6, 4, 7, 0.3, 0.05, 0.2) + rng.normal(0, 0.05, 300)
CASES["peaks"] = peaks, [(0, 6), (1, 9), (0.1, 1.5)] * 3 + [(-0.2, 0.2), (-1, 1)], (shift, intensity)


# The lightest hollow shaft that carries a torque and a bending load.
def shaft(x: Any) -> float:
    outer, ratio, length = x[0], x[1], x[2]
    inner = outer * ratio
    area = math.pi / 4 * (outer**2 - inner**2)
    inertia = math.pi / 64 * (outer**4 - inner**4)
    bending = 2500 * length / 4 * outer / 2 / inertia
    shear = 900 * outer / 2 / (2 * inertia)
    limits = [
        math.sqrt(bending**2 + 3 * shear**2) / 140e6 - 1,
        2500 * length**3 / (48 * 210e9 * inertia) / 5e-4 - 1,
        math.degrees(900 * length / (80e9 * 2 * inertia)) / 0.8 - 1,
        1 - (outer - inner) / 0.006,
    ]
    return 7850 * area * length + 1e3 * sum(max(0, g) ** 2 for g in limits)


CASES["shaft"] = shaft, [(0.02, 0.12), (0, 0.9), (0.6, 1.2)], ()


# A cruise control with anti-windup, on a road with a hill.
class PID:
    def __init__(self, kp: float, ki: float, kd: float, limit: float) -> None:
        self.kp, self.ki, self.kd, self.limit = kp, ki, kd, limit
        self.integral = 0.0
        self.previous: Any = None

    def update(self, error: float, dt: float) -> float:
        slope = 0.0 if self.previous is None else (error - self.previous) / dt
        self.previous = error
        u = self.kp * error + self.ki * self.integral + self.kd * slope
        if u > self.limit:
            u = self.limit
        elif u < -self.limit:
            u = -self.limit
        else:
            self.integral += error * dt
        return u


def cruise(gains: Any) -> float:
    pid = PID(*gains, limit=3500)
    speed, dt, errors, times = 15.0, 0.05, [], []
    for k in range(1200):
        t = k * dt
        grade = 0.05 if 30 < t < 45 else 0.0
        force = pid.update(25 - speed, dt)
        speed += dt * (force - 0.4 * speed**2 - 1300 * 9.81 * (0.01 + grade)) / 1300
        errors.append(25 - speed)
        times.append(t)
    overshoot = max(0, -min(errors))
    return np.sum(np.array(times) * np.abs(errors)) * dt + 50 * overshoot


CASES["cruise"] = cruise, [(50, 4000), (0, 1500), (0, 500)], ()


# Panels and a battery for a house, over two weeks.
class Microgrid:
    def __init__(self, weather: Any) -> None:
        self.weather = weather
        self.prices = {"panel": 3.1, "battery": 1.9, "import": 0.34, "export": 0.06}
        self.results: dict[str, float] = {}

    def dispatch(self) -> None:
        charge, bought, sold = 0.5 * self.battery, 0, 0
        for sun, load in zip(self.weather["sun"], self.weather["load"], strict=True):
            surplus = self.panels * sun - load
            if surplus >= 0:
                stored = min(surplus, (self.battery - charge) / 0.95, self.battery / 2)
                charge += 0.95 * stored
                sold += surplus - stored
            else:
                drawn = min(-surplus, max(charge - 0.1 * self.battery, 0))
                charge -= drawn
                bought += -surplus - drawn
        self.results["bill"] = bought * self.prices["import"] - sold * self.prices["export"]

    def cost(self, sizes: Any) -> float:
        self.panels, self.battery = sizes
        self.dispatch()
        return self.results["bill"] + self.panels * self.prices["panel"] + self.battery * self.prices["battery"]


daylight = np.maximum(0, np.sin((np.arange(336) % 24 - 6) * np.pi / 12))
weather = pd.DataFrame({"sun": daylight * rng.uniform(0.3, 0.9, 336), "load": rng.uniform(0.3, 1.5, 336)})
CASES["microgrid"] = Microgrid(weather).cost, [(0, 15), (1, 30)], ()


# Lifetimes of bearings, some of which were still running when the test ended.
def fit_lifetimes(hours: Any, failed: Any) -> Any:
    def neg_log_likelihood(params: Any) -> float:
        shape, scale, threshold = params
        if shape <= 0 or scale <= 0 or threshold >= hours.min():
            return 1e10
        z = (hours - threshold) / scale
        return -(np.sum(np.log(shape / scale) + (shape - 1) * np.log(z[failed])) - np.sum(z**shape))

    return neg_log_likelihood


lives = 150 + 900 * rng.weibull(1.8, 120)
CASES["weibull"] = fit_lifetimes(np.minimum(lives, 1400), lives < 1400), [(0.5, 5), (200, 3000), (0, 280)], ()

# A small network that sorts samples into three classes.
features = rng.normal(size=(90, 4))
labels = np.argmax(features @ rng.normal(size=(4, 3)), axis=1)


def network(w: Any) -> float:
    w1, b1 = w[:24].reshape((4, 6)), w[24:30]
    w2, b2 = w[30:48].reshape((6, 3)), w[48:]
    scores = np.tanh(features.dot(w1) + b1).dot(w2) + b2
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    chance = odds / odds.sum(axis=1, keepdims=True)
    return -np.log(chance[range(len(labels)), labels]).mean()


CASES["network"] = network, [(-2, 2)] * 51, ()

# The bars of a plane truss, by the stiffness method.
NODES = np.array([[0, 0], [0, 2], [2, 0], [2, 2], [4, 0]], dtype=float)
BARS = [(0, 2), (1, 3), (1, 2), (0, 3), (2, 3), (2, 4), (3, 4)]


def truss(areas: Any) -> float:
    stiffness, loads, mass = np.zeros((10, 10)), np.zeros(10), 0.0
    loads[9] = -80e3
    for area, (i, j) in zip(areas, BARS, strict=True):
        length = np.linalg.norm(NODES[j] - NODES[i])
        c, s = (NODES[j] - NODES[i]) / length
        dofs = [2 * i, 2 * i + 1, 2 * j, 2 * j + 1]
        stiffness[np.ix_(dofs, dofs)] += 200e9 * area / length * np.outer([-c, -s, c, s], [-c, -s, c, s])
        mass += 7850 * area * length
    try:
        moves = np.linalg.solve(stiffness[4:, 4:], loads[4:])
    except np.linalg.LinAlgError:
        return 1e9
    sag = np.max(np.abs(moves))
    if sag > 0.006:
        mass += 1e5 * (sag - 0.006)
    return mass


CASES["truss"] = truss, [(1e-4, 3e-3)] * 7, ()


# Joint angles that bring a robot's tool to a point.
def link(theta: float, d: float, a: float, alpha: float) -> Any:
    ct, st, ca, sa = np.cos(theta), np.sin(theta), np.cos(alpha), np.sin(alpha)
    return np.array([[ct, -st * ca, st * sa, a * ct], [st, ct * ca, -ct * sa, a * st], [0, sa, ca, d], [0, 0, 0, 1]])


def reach(angles: Any, table: Any, target: Any) -> float:
    pose = np.eye(4)
    for angle, row in zip(angles, table, strict=True):
        pose = pose @ link(np.radians(angle), *row)
    tilt = np.arccos(np.clip(pose[2, 2], -1, 1))
    return float(np.linalg.norm(pose[:3, 3] - target) + 0.05 * tilt)


arm = [(0.3, 0, np.pi / 2), (0, 0.4, 0), (0, 0.35, 0), (0.1, 0, np.pi / 2), (0.08, 0, 0)]
CASES["robot_arm"] = partial(reach, table=arm, target=[0.4, 0.2, 0.5]), [(-170, 170)] * 5, ()

# An electrochemical cell's impedance; the parameters are logarithms.
omega = 2 * np.pi * np.logspace(-1, 5, 60)


def randles(p: Any, w: Any) -> Any:
    series, transfer, layer, warburg = 10 ** np.asarray(p[:4])
    return series + 1 / (layer * (1j * w) ** p[4] + 1 / (transfer + warburg * (1 - 1j) / np.sqrt(w)))


def impedance(p: Any, measured: Any) -> float:
    miss = (randles(p, omega) - measured) / np.abs(measured)
    return np.sum(miss.real**2 + miss.imag**2)


measured_z = randles([1, 2.2, -4.5, 1.5, 0.85], omega) * rng.normal(1, 0.01, 60)
CASES["impedance"] = impedance, [(0, 2), (1, 4), (-7, -3), (0, 3), (0.5, 1)], (measured_z,)


# A volatility surface against quoted calls.
def call_price(spot: float, strike: float, years: float, rate: float, vol: float) -> float:
    d1 = (math.log(spot / strike) + (rate + vol**2 / 2) * years) / (vol * math.sqrt(years))
    d2 = d1 - vol * math.sqrt(years)
    return spot * special.ndtr(d1) - strike * math.exp(-rate * years) * special.ndtr(d2)


quotes = [
    {"strike": k, "years": t, "mid": call_price(100, k, t, 0.02, 0.22 + 0.3 * math.log(k / 100) ** 2)}
    for k in range(80, 125, 5)
    for t in (0.25, 0.5, 1.0, 2.0)
]


def smile(p: Any) -> float:
    level, skew, curve, term = p
    misses = []
    for quote in quotes:
        m = math.log(quote["strike"] / 100)
        vol = max(level + skew * m + curve * m * m + term * quote["years"], 0.01)
        misses.append(call_price(100, quote["strike"], quote["years"], 0.02, vol) - quote["mid"])
    return np.sqrt(np.mean(np.square(misses)))


CASES["smile"] = smile, [(0.05, 0.6), (-0.5, 0.5), (0, 1), (-0.05, 0.05)], ()

# A delivery round with deadlines, from random keys.
stops = rng.uniform(0, 30, (13, 2))
distance = np.linalg.norm(stops[:, None] - stops[None], axis=2)
deadline = rng.uniform(60, 220, 13)


def delivery(keys: Any) -> float:
    route = [0] + [int(i) + 1 for i in np.argsort(keys)] + [0]
    clock = late = 0.0
    for here, there in zip(route[:-1], route[1:], strict=True):
        clock += distance[here][there]
        if there != 0 and clock > deadline[there]:
            late += clock - deadline[there]
    return clock + 3 * late


CASES["delivery"] = delivery, [(0, 1)] * 12, ()

# Pipe sizes from a catalogue, with Colebrook's friction factor.
DIAMETERS = [0.08, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3]
PRICE = dict(zip(DIAMETERS, [21, 27, 36, 47, 70, 98, 131], strict=True))


def friction(reynolds: float, roughness: float) -> float:
    if reynolds < 2300:
        return 64 / reynolds
    f, change = 0.02, 1.0
    while change > 1e-9:
        new = (-2 * math.log10(roughness / 3.7 + 2.51 / (reynolds * math.sqrt(f)))) ** -2
        f, change = new, abs(new - f)
    return f


def pipeline(x: Any, lengths: Any, flows: Any) -> float:
    head, cost, penalty = 60.0, 0, 0
    for i in range(len(lengths)):
        d = DIAMETERS[int(round(x[i]))]
        v = 4 * flows[i] / (math.pi * d**2)
        head -= friction(v * d / 1e-6, 1e-4 / d) * lengths[i] / d * v**2 / 19.62
        cost += PRICE[d] * lengths[i]
        if head < 25:
            penalty += 1000 * (25 - head) ** 2
    return cost + penalty


CASES["pipeline"] = pipeline, [(0, 6)] * 6, ([400, 650, 300, 500, 450, 700], [0.06, 0.05, 0.04, 0.025, 0.015, 0.008])

# A portfolio's Sharpe ratio and its worst fall.
returns = pd.DataFrame(rng.normal(4e-4, 0.012, (250, 6)), columns=list("ABCDEF"))


def portfolio(weights: Any) -> float:
    weights = weights / np.sum(weights)
    daily = (returns * weights).sum(axis=1)
    wealth = (1 + daily).cumprod()
    drawdown = (wealth / wealth.cummax() - 1).min()
    return -daily.mean() / daily.std() * np.sqrt(252) - 2 * drawdown


CASES["portfolio"] = portfolio, [(0.01, 1)] * 6, ()


# The volatility of a price, by GARCH(1, 1).
def garch(params: Any, r: Any) -> float:
    base, alpha, beta = params
    if alpha + beta >= 1:
        return np.inf
    variance = np.empty(len(r))
    variance[0] = np.var(r)
    for t in range(1, len(r)):
        variance[t] = base + alpha * r[t - 1] ** 2 + beta * variance[t - 1]
    return 0.5 * np.sum(np.log(2 * np.pi * variance) + r**2 / variance)


CASES["garch"] = garch, [(0.01, 1), (0, 0.4), (0.3, 0.95)], (rng.standard_t(6, 750),)


# Two populations of grain sizes.
def mixture(params: Any, sizes: Any) -> float:
    share, mean1, sd1, mean2, sd2 = params
    density = share * stats.norm.pdf(sizes, mean1, sd1) + (1 - share) * stats.norm.pdf(sizes, loc=mean2, scale=sd2)
    return -np.log(np.maximum(density, 1e-12)).sum()


grains = np.r_[rng.normal(3, 0.5, 120), rng.normal(6, 1, 80)]
CASES["mixture"] = mixture, [(0.05, 0.95), (1, 8), (0.1, 3), (1, 8), (0.1, 3)], (grains,)

# An electrode's capacity and offset, from a table of its open-circuit voltage.
soc_table = np.linspace(0, 1, 41)
ocv_table = 3.3 + 0.8 * soc_table - 0.5 * np.exp(-18 * soc_table) + 0.03 * np.sin(9 * soc_table)
drawn_ah = np.linspace(0, 2.4, 150)
cell_volts = np.interp(0.95 - drawn_ah / 2.7, soc_table, ocv_table) - 0.04 + rng.normal(0, 0.003, 150)
history: list[float] = []


def electrode(p: Any) -> float:
    volts = np.interp(p[0] - drawn_ah / p[1], soc_table, ocv_table) - p[2]
    slopes = np.gradient(volts, drawn_ah) - np.gradient(cell_volts, drawn_ah)
    error = np.sqrt(np.mean((volts - cell_volts) ** 2)) + 0.01 * np.mean(np.abs(slopes))
    history.append(error)
    return error


CASES["electrode"] = electrode, [(0.7, 1), (2, 3.5), (0, 0.1)], ()


# Waypoints that lead a vehicle round obstacles.
@dataclass
class Obstacle:
    x: float
    y: float
    radius: float

    def clearance(self, a: Any, b: Any) -> float:
        centre, leg = np.array([self.x, self.y]), b - a
        along = max(0.0, min(1.0, np.dot(centre - a, leg) / (np.dot(leg, leg) + 1e-12)))
        return np.linalg.norm(a + along * leg - centre) - self.radius


class PathCost:
    def __init__(self, obstacles: list[Obstacle]) -> None:
        self.obstacles = obstacles

    def __call__(self, x: Any) -> float:
        path = np.vstack([[0, 0], x.reshape(-1, 2), [10, 10]])
        total = np.hypot(*np.diff(path, axis=0).T).sum()
        for i in range(len(path) - 1):
            for obstacle in self.obstacles:
                if obstacle.clearance(path[i], path[i + 1]) < 0:
                    total += 25
                    break
        return total


CASES["path"] = PathCost([Obstacle(3, 3, 1), Obstacle(6, 7, 1.3), Obstacle(7, 3, 1.1)]), [(0, 10)] * 8, ()


# The side lobes of a linear antenna array.
def side_lobes(taper: Any) -> float:
    theta = np.linspace(0, np.pi / 2, 181)
    pattern = sum(a * np.cos((n + 0.5) * np.pi * np.sin(theta)) for n, a in enumerate(taper))
    level = 20 * np.log10(np.abs(pattern) / np.max(np.abs(pattern)) + 1e-9)
    return np.max(level[theta > np.deg2rad(11)])


CASES["antenna"] = side_lobes, [(0.05, 1)] * 8, ()


# The launch of a ball that is to land 60 m away.
def flight(speed: float, angle: float, spin: float) -> dict[str, float]:
    x, y, t, dt = 0.0, 1.0, 0.0, 0.01
    vx, vy = speed * math.cos(angle), speed * math.sin(angle)
    while y > 0 and t < 15:
        v = math.hypot(vx, vy)
        ax, ay = -0.006 * v * vx - spin * vy, -9.81 - 0.006 * v * vy + spin * vx
        vx, vy = vx + ax * dt, vy + ay * dt
        x, y, t = x + vx * dt, y + vy * dt, t + dt
    return {"range": x - y * vx / vy, "time": t}


def throw(p: Any) -> float:
    result = flight(p[0], math.radians(p[1]), p[2])
    return abs(result["range"] - 60) + 0.002 * p[0] ** 2 + 0.1 * result["time"]


CASES["throw"] = throw, [(15, 45), (10, 70), (0, 0.1)], ()

# Power stations with valve-point costs; the last one takes up the balance.
UNITS = [
    {"low": 50, "high": 250, "cost": (0.004, 7.1, 210), "ripple": (120, 0.06)},
    {"low": 40, "high": 200, "cost": (0.006, 6.8, 180), "ripple": (90, 0.08)},
    {"low": 80, "high": 350, "cost": (0.003, 7.6, 320), "ripple": (160, 0.045)},
    {"low": 60, "high": 300, "cost": (0.005, 7.3, 260), "ripple": (140, 0.05)},
]


def dispatch(x: Any, demand: float) -> float:
    power = np.append(x, demand - sum(x))
    total = 0
    for p, unit in zip(power, UNITS, strict=True):
        a, b, c = unit["cost"]
        size, rate = unit["ripple"]
        total += a * p**2 + b * p + c + abs(size * np.sin(rate * (unit["low"] - p)))
        if not unit["low"] <= p <= unit["high"]:
            total += 1e4 + 100 * min(abs(p - unit["low"]), abs(p - unit["high"]))
    logger.debug("cost %.2f at %s", total, power)
    return total


CASES["dispatch"] = dispatch, [(unit["low"], unit["high"]) for unit in UNITS[:-1]], (700,)

# A pumping test, by the Theis well function.
pumping = pd.DataFrame({"seconds": np.tile(np.geomspace(60, 8e4, 30), 2), "metres": np.repeat([20.0, 55.0], 30)})


def theis(data: Any, transmissivity: float, storage: float) -> Any:
    u = data["metres"] ** 2 * storage / (4 * transmissivity * data["seconds"])
    return 0.01 / (4 * np.pi * transmissivity) * special.exp1(u)


pumping["drop"] = theis(pumping, 2e-3, 3e-4) + rng.normal(0, 0.01, 60)
CASES["aquifer"] = lambda p: ((theis(pumping, *10**p) - pumping["drop"]) ** 2).mean(), [(-4, -1), (-5, -2)], ()


# The noise levels of a Kalman filter that tracks a position.
def kalman(log_noise: Any, readings: Any) -> float:
    settings = dict(zip(("position", "speed", "sensor"), np.exp(log_noise), strict=True))
    move, look = np.array([[1, 0.1], [0, 1]]), np.array([[1.0, 0.0]])
    state, spread, score = np.zeros(2), np.eye(2), 0.0
    for reading in readings:
        state = move @ state
        spread = move @ spread @ move.T + np.diag([settings["position"], settings["speed"]])
        surprise = reading - look @ state
        s = look @ spread @ look.T + settings["sensor"]
        gain = spread @ look.T @ np.linalg.inv(s)
        state = state + gain @ surprise
        spread = (np.eye(2) - gain @ look) @ spread
        score += np.log(s[0, 0]) + surprise[0] ** 2 / s[0, 0]
    return score


CASES["kalman"] = kalman, [(-8, 1)] * 3, (np.sin(np.arange(80) / 12) + rng.normal(0, 0.1, 80),)


# A wall's conductivity and surface coefficient, by explicit differences.
def wall_probe(diffusivity: float, biot: float) -> Any:
    temps, probe = np.full(15, 20.0), []
    for step in range(200):
        new = temps.copy()
        new[1:-1] += diffusivity * (temps[2:] - 2 * temps[1:-1] + temps[:-2])
        new[0] = (new[1] + biot * 300) / (1 + biot)
        new[-1] = new[-2]
        temps = new
        if step % 10 == 0:
            probe.append(temps[5])
    return np.array(probe)


def wall(p: Any, logged: Any) -> float:
    try:
        miss = wall_probe(*p) - logged
        if not np.all(np.isfinite(miss)):
            return 1e8
        return float(np.where(np.abs(miss) < 2, miss**2 / 2, 2 * (np.abs(miss) - 1)).sum())
    except Exception:
        return 1e8


CASES["wall"] = wall, [(0.02, 0.48), (0.05, 3)], (wall_probe(0.2, 0.7) + rng.normal(0, 0.5, 20),)


# Four depots among customers.
def depots(x: Any, customers: Any, demand: Any) -> float:
    sites = x.reshape(-1, 2)
    gaps = np.sqrt(((customers[:, np.newaxis, :] - sites) ** 2).sum(axis=-1))
    nearest = np.argmin(gaps, axis=1)
    loads = np.array([demand[nearest == k].sum() for k in range(len(sites))])
    return np.dot(demand, gaps.min(axis=1)) + 10 * np.clip(loads - 0.3 * demand.sum(), 0, None).sum()


CASES["depots"] = depots, [(0, 100)] * 8, (rng.uniform(0, 100, (80, 2)), rng.integers(1, 9, 80))
