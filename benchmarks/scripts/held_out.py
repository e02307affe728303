"""Ordinary objectives with no solver, kept from the development of `jit=True` so that it can be measured on them."""

import math
from collections import namedtuple
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import erfc, expit, gammaln

CASES: dict[str, tuple[Any, Any, tuple[Any, ...]]] = {}
rng = np.random.default_rng(21)

# The ring-down of a structure with two modes.
ring_time = np.linspace(0, 2, 400)


def ringing(t: Any, modes: Any) -> Any:
    total = 0
    for amplitude, hertz, damping, phase in modes:
        w = 2 * np.pi * hertz
        total = total + amplitude * np.exp(-damping * w * t) * np.sin(w * np.sqrt(1 - damping**2) * t + phase)
    return total


ring_data = ringing(ring_time, [(1, 4, 0.03, 0.4), (0.5, 11, 0.02, -1)]) + rng.normal(0, 0.02, 400)


def ring_down(params: Any) -> float:
    residuals = ring_data - ringing(ring_time, np.reshape(params, (2, 4)))
    return np.sqrt(np.mean(residuals**2))


CASES["ring_down"] = ring_down, [(0, 2), (1, 15), (0.001, 0.2), (-np.pi, np.pi)] * 2, ()

# A catchment's rainfall and runoff, judged by the Nash-Sutcliffe efficiency.
rain = rng.exponential(8, 730) * (rng.uniform(size=730) < 0.35)
evaporation = 2.5 + 2 * np.sin(np.arange(730) * 2 * np.pi / 365)


def runoff(params: Any, rain: Any, evaporation: Any) -> Any:
    capacity, shape, split, fast_rate, slow_rate = params
    soil, fast, slow = capacity / 2, 0.0, 10.0
    flow = np.zeros(len(rain))
    for day in range(len(rain)):
        excess = 0.0
        if rain[day] > 0:
            excess = rain[day] * (soil / capacity) ** shape
            soil += rain[day] - excess
        if soil > capacity:
            excess += soil - capacity
            soil = capacity
        soil -= evaporation[day] * min(1.0, soil / (0.7 * capacity))
        fast += split * excess
        slow += (1 - split) * excess
        flow[day] = fast_rate * fast + slow_rate * slow
        fast *= 1 - fast_rate
        slow *= 1 - slow_rate
    return flow


def catchment(params: Any, gauged: Any, warm_up: int = 60) -> float:
    simulated, observed = runoff(params, rain, evaporation)[warm_up:], gauged[warm_up:]
    return np.sum((simulated - observed) ** 2) / np.sum((observed - np.mean(observed)) ** 2)


gauged = runoff([120, 2, 0.6, 0.4, 0.03], rain, evaporation) * rng.lognormal(0, 0.1, 730)
CASES["catchment"] = catchment, [(20, 400), (0.5, 5), (0, 1), (0.1, 0.9), (0.001, 0.1)], (gauged,)


# The layout of a wind farm, with Jensen's wakes.
class WindFarm:
    radius, decay = 40.0, 0.075

    def __init__(self, rose: dict[int, float]) -> None:
        self.rose = rose

    def power(self, east: Any, north: Any, degrees: float) -> float:
        angle = np.deg2rad(degrees)
        along = east * np.cos(angle) + north * np.sin(angle)
        across = north * np.cos(angle) - east * np.sin(angle)
        behind, aside = along[:, None] - along[None, :], np.abs(across[:, None] - across[None, :])
        shaded = (behind > 0) & (aside < self.radius + self.decay * behind)
        deficit = np.zeros_like(behind)
        deficit[shaded] = 0.6 / (1 + self.decay * behind[shaded] / self.radius) ** 2
        return np.sum((1 - np.sqrt(np.sum(deficit**2, axis=1))) ** 3)

    def __call__(self, x: Any) -> float:
        return -sum(share * self.power(x[0::2], x[1::2], degrees) for degrees, share in self.rose.items())


WIND_ROSE = {0: 0.1, 45: 0.15, 100: 0.1, 200: 0.2, 250: 0.3, 310: 0.15}
CASES["wind_farm"] = WindFarm(WIND_ROSE), [(0, 900)] * 16, ()

# The cheapest wall that holds back a bank of earth.
SOIL = {"weight": 18.5, "friction": 31, "bearing": 220, "height": 4.5}


def safety_factors(toe: float, stem: float, heel: float, base: float) -> dict[str, float]:
    phi, height, width = math.radians(SOIL["friction"]), SOIL["height"] + base, toe + stem + heel
    thrust = 0.5 * math.tan(math.pi / 4 - phi / 2) ** 2 * SOIL["weight"] * height**2
    weights = [24 * stem * SOIL["height"], 24 * width * base, SOIL["weight"] * heel * SOIL["height"]]
    arms = [toe + stem / 2, width / 2, width - heel / 2]
    holding = sum(w * a for w, a in zip(weights, arms, strict=True))
    offset = width / 2 - (holding - thrust * height / 3) / sum(weights)
    return {
        "overturning": holding / (thrust * height / 3),
        "sliding": sum(weights) * math.tan(0.8 * phi) / thrust,
        "bearing": SOIL["bearing"] / (sum(weights) / width * (1 + 6 * abs(offset) / width)),
    }


def retaining_wall(x: Any) -> float:
    toe, stem, heel, base = x
    cost = 130 * (stem * SOIL["height"] + (toe + stem + heel) * base) + 12 * heel * SOIL["height"]
    factors = safety_factors(toe, stem, heel, base)
    for name, needed in {"overturning": 2.0, "sliding": 1.5, "bearing": 1.0}.items():
        if factors[name] < needed:
            cost += 1e4 * (needed - factors[name])
    return cost


CASES["retaining_wall"] = retaining_wall, [(0.2, 2), (0.25, 0.8), (0.5, 3.5), (0.3, 0.9)], ()

# Crashes at junctions, by a negative binomial regression.
junctions = pd.DataFrame({"traffic": rng.uniform(2, 40, 200), "lanes": rng.integers(1, 5, 200)})
junctions["lit"] = rng.uniform(size=200) < 0.6
junctions["crashes"] = rng.negative_binomial(3, 3 / (3 + 0.5 * junctions["traffic"] ** 0.7))


def crashes(params: Any, df: Any) -> float:
    beta, size = params[:-1], np.exp(params[-1])
    design = np.column_stack([np.ones(len(df)), np.log(df["traffic"]), df["lanes"].values, df["lit"].astype(float)])
    mean, y = np.exp(design @ beta), df["crashes"].to_numpy()
    ll = gammaln(y + size) - gammaln(size) - gammaln(y + 1)
    ll += size * np.log(size / (size + mean)) + y * np.log(mean / (size + mean))
    return -ll.sum() if np.isfinite(ll).all() else 1e12


CASES["crashes"] = crashes, [(-2, 2), (0, 1.5), (-0.5, 0.5), (-1, 1), (-2, 3)], (junctions,)


# An anti-reflection coating, by transfer matrices.
def reflectance(thicknesses: Any, indices: Any, wavelength: float) -> float:
    stack = np.identity(2, dtype=complex)
    for d, n in zip(thicknesses, indices, strict=True):
        phase = 2 * np.pi * n * d / wavelength
        layer = np.array([[np.cos(phase), 1j * np.sin(phase) / n], [1j * n * np.sin(phase), np.cos(phase)]])
        stack = np.dot(stack, layer)
    b, c = stack @ np.array([1, 1.52])
    return abs((b - c) / (b + c)) ** 2


def coating(thicknesses: Any, indices: Any) -> float:
    spectrum = [reflectance(thicknesses, indices, wavelength) for wavelength in range(420, 701, 20)]
    return np.mean(spectrum) + 0.3 * max(spectrum)


CASES["coating"] = partial(coating, indices=[1.38, 2.1, 1.38, 2.1]), [(5, 200)] * 4, ()


# A four-bar linkage whose coupler is to pass through given points.
def make_linkage(targets: Any) -> Any:
    def coupler_point(crank: float, coupler: float, rocker: float, ground: float, angle: float) -> Any:
        ax, ay = crank * math.cos(angle), crank * math.sin(angle)
        span = math.hypot(ground - ax, ay)
        turn = math.atan2(-ay, ground - ax) + math.acos((coupler**2 + span**2 - rocker**2) / (2 * coupler * span))
        return ax + 0.6 * coupler * math.cos(turn + 0.5), ay + 0.6 * coupler * math.sin(turn + 0.5)

    def objective(x: Any) -> float:
        error = 0.0
        for k, (tx, ty) in enumerate(targets):
            try:
                px, py = coupler_point(*x[:4], x[4] + 2 * math.pi * k / len(targets))
            except ValueError:
                return 1e4
            error += (px - tx) ** 2 + (py - ty) ** 2
        return error

    return objective


oval = [(0.6 + math.cos(k * math.pi / 9), 2.3 + 0.6 * math.sin(k * math.pi / 9)) for k in range(18)]
CASES["linkage"] = make_linkage(oval), [(0.5, 1.5), (2, 5), (2, 5), (2, 5), (-3.2, 3.2)], ()


# A tracer's passage through a column of soil.
def fit_tracer(t: Any, measured: Any, depth: float) -> Any:
    def front(t: Any, speed: float, dispersion: float) -> Any:
        t = np.maximum(t, 1e-9)
        return 0.5 * erfc((depth - speed * t) / (2 * np.sqrt(dispersion * t)))

    def objective(params: Any) -> float:
        speed, dispersion, retardation, pulse = params
        scaled = (speed / retardation, dispersion / retardation)
        model = front(t, *scaled) - np.where(t > pulse, front(t - pulse, *scaled), 0)
        return np.nansum((model - measured) ** 2)

    return objective


sample_hours = np.linspace(0.5, 40, 80)
tracer = 0.7 * np.exp(-((np.log(sample_hours / 15) / 0.35) ** 2)) + rng.normal(0, 0.01, 80)
tracer[[7, 33, 60]] = np.nan
CASES["tracer"] = fit_tracer(sample_hours, tracer, 30), [(1, 6), (0.2, 10), (1, 3), (2, 12)], ()

# A camera's pose from the image of known markers.
markers = rng.uniform(-1, 1, (40, 3))
INTRINSICS = np.array([[800.0, 0, 320], [0, 800, 240], [0, 0, 1]])


def rotation(vector: Any) -> Any:
    angle = np.linalg.norm(vector)
    if angle < 1e-10:
        return np.eye(3)
    kx, ky, kz = vector / angle
    skew = np.array([[0, -kz, ky], [kz, 0, -kx], [-ky, kx, 0]])
    return np.eye(3) + np.sin(angle) * skew + (1 - np.cos(angle)) * skew @ skew


def project(pose: Any) -> Any:
    image = (INTRINSICS @ (rotation(pose[:3]) @ markers.T + pose[3:].reshape(3, 1))).T
    return image[:, :2] / image[:, 2:]


pixels = project(np.array([0.2, -0.3, 0.1, 0.1, 0, 5])) + rng.normal(0, 0.5, (40, 2))
CASES["camera"] = (
    lambda pose: np.median(np.linalg.norm(project(pose) - pixels, axis=1)),
    [(-1, 1)] * 5 + [(3, 8)],
    (),
)


# Ordering rules for a warehouse.
class Warehouse:
    def __init__(self, demand: list[int], lead_time: int) -> None:
        self.demand, self.lead_time = demand, lead_time
        self.evaluations = 0

    def yearly_cost(self, policy: Any) -> float:
        self.evaluations += 1
        reorder_at, order_up_to = policy[0], policy[0] + policy[1]
        stock, arriving, costs = order_up_to, [0.0] * self.lead_time, []
        for wanted in self.demand:
            stock += arriving.pop(0)
            sold = min(stock, wanted)
            stock -= sold
            position = stock + sum(arriving)
            order = order_up_to - position if position < reorder_at else 0
            arriving.append(order)
            costs.append(0.05 * stock + 4 * (wanted - sold) + (60 if order > 0 else 0))
        return sum(costs)


CASES["warehouse"] = Warehouse(rng.poisson(18, 365).tolist(), 4).yearly_cost, [(10, 200), (20, 400)], ()


# Activity coefficients of a binary mixture, by the NRTL model.
def vapour_pressure(kelvin: Any, antoine: tuple[float, float, float]) -> Any:
    a, b, c = antoine
    return 10 ** (a - b / (kelvin + c))


def bubble_pressure(params: Any, x1: float, kelvin: float) -> float:
    t12, t21, x2 = params[0] / kelvin, params[1] / kelvin, 1 - x1
    g12, g21 = np.exp(-params[2] * t12), np.exp(-params[2] * t21)
    first = np.exp(x2**2 * (t21 * (g21 / (x1 + x2 * g21)) ** 2 + t12 * g12 / (x2 + x1 * g12) ** 2))
    second = np.exp(x1**2 * (t12 * (g12 / (x2 + x1 * g12)) ** 2 + t21 * g21 / (x1 + x2 * g21) ** 2))
    light, heavy = vapour_pressure(kelvin, (5.2, 1600, -46)), vapour_pressure(kelvin, (5.1, 1690, -43))
    return x1 * first * light + x2 * second * heavy


still = pd.DataFrame({"x1": np.linspace(0.05, 0.95, 19), "kelvin": np.linspace(365, 350, 19)})
still["bar"] = bubble_pressure([-50, 620, 0.3], still["x1"], still["kelvin"]) * rng.normal(1, 0.004, 19)


def activity(params: Any) -> float:
    deviations = []
    for _, row in still.iterrows():
        deviations.append(abs(bubble_pressure(params, row["x1"], row["kelvin"]) / row["bar"] - 1))
    return 100 * sum(deviations) / len(deviations)


CASES["activity"] = activity, [(-400, 900), (-400, 900), (0.2, 0.47)], ()


# A solar cell's single-diode model, solved by Newton's method at each voltage.
def cell_current(volts: float, light: float, dark: float, ideality: float, series: float, shunt: float) -> float:
    thermal, amps = ideality * 0.0259, light
    for _ in range(50):
        diode = dark * math.exp(min((volts + amps * series) / thermal, 100))
        miss = light - diode + dark - (volts + amps * series) / shunt - amps
        amps += miss / (1 + series / shunt + diode * series / thermal)
        if abs(miss) < 1e-10:
            break
    return amps


def solar_cell(x: Any, curve: Any) -> float:
    errors = np.array([cell_current(v, x[0], x[1] * 1e-6, *x[2:]) - i for v, i in curve])
    return math.sqrt(errors.dot(errors) / errors.size)


iv_curve = [(v, cell_current(v, 0.8, 4e-7, 1.5, 0.04, 50) + rng.normal(0, 1e-3)) for v in np.linspace(0, 0.58, 25)]
CASES["solar_cell"] = solar_cell, [(0.5, 1), (0.01, 1), (1.2, 2), (0, 0.1), (10, 100)], (iv_curve,)

# Jobs shared among machines.
Job = namedtuple("Job", "minutes due weight")
JOBS = [Job(int(rng.integers(10, 60)), int(rng.integers(50, 220)), int(rng.integers(1, 4))) for _ in range(16)]
SPEEDS = (1.0, 1.3, 0.8)


def workshop(position: Any) -> float:
    machines = np.clip(position.astype(int), 0, len(SPEEDS) - 1)
    busy, tardiness = [0.0] * len(SPEEDS), 0
    for job, machine in zip(JOBS, machines, strict=True):
        busy[machine] += job.minutes / SPEEDS[machine]
        tardiness += job.weight * max(0, busy[machine] - job.due)
    return max(busy) + 0.5 * tardiness


CASES["workshop"] = workshop, [(0, 3)] * 16, ()


# How fast a subject learns which of two levers pays.
def learning(params: Any, choices: Any, rewards: Any) -> float:
    gain_rate, loss_rate, sharpness = params
    values, nll = np.array([0.5, 0.5]), 0
    for choice, reward in zip(choices, rewards, strict=True):
        chance = expit(sharpness * (values[choice] - values[1 - choice]))
        nll -= np.log(max(chance, 1e-10))
        surprise = reward - values[choice]
        if surprise > 0:
            values[choice] += gain_rate * surprise
        else:
            values[choice] += loss_rate * surprise
    return nll


levers = (rng.uniform(size=240) < 0.7).astype(int)
paid = (rng.uniform(size=240) < 0.3 + 0.45 * levers).astype(float)
CASES["learning"] = learning, [(0, 1), (0, 1), (0.1, 15)], (levers, paid)


# The storeys' stiffnesses of a building, from its natural frequencies.
def frequencies(storeys: Any, masses: Any) -> Any:
    k = np.diag(storeys + np.append(storeys[1:], 0)) - np.diag(storeys[1:], 1) - np.diag(storeys[1:], -1)
    scale = np.diag(1 / np.sqrt(masses))
    return np.sqrt(np.linalg.eigvalsh(scale @ k @ scale)) / (2 * np.pi)


def building(damage: Any, model: dict[str, Any]) -> float:
    found = frequencies(model["stiffness"] * (1 - damage), model["masses"])
    return np.sum((found[:3] / model["measured"] - 1) ** 2) + 1e-4 * np.linalg.norm(damage, 1)


tower = {"stiffness": np.linspace(9e7, 5e7, 5), "masses": np.full(5, 6e4), "measured": np.array([1.55, 4.2, 6.7])}
CASES["building"] = building, [(0, 0.6)] * 5, (tower,)


# A thermostat's switching band and night setback.
def heat_house(band: float, setback: float, preheat: float) -> tuple[list[float], float, int]:
    temp, burning, energy, starts, log = 18.0, False, 0.0, 0, []
    for minute in range(1440):
        hour = minute / 60
        target = 20.5 if 7 - preheat <= hour < 22 else 20.5 - setback
        if not burning and temp < target - band:
            burning = True
            starts += 1
        elif burning and temp > target + band:
            burning = False
        power = 9.0 if burning else 0.0
        temp += (power - 0.25 * (temp - 3 + 4 * math.cos(math.pi * (hour - 3) / 12))) / 180
        energy += power / 60
        log.append(temp)
    return log, energy, starts


def thermostat(x: Any) -> float:
    log, energy, starts = heat_house(*x)
    discomfort = np.mean((np.array(log[420:1320]) - 20.5) ** 2)
    return 0.1 * energy + 0.05 * starts + 3 * discomfort


CASES["thermostat"] = thermostat, [(0.1, 1.5), (0, 6), (0, 3)], ()

# The shift, stretch and blur that align a chromatogram with a reference.
retention = np.linspace(0, 20, 500)
reference = sum(h * np.exp(-((retention - c) ** 2) / 0.18) for h, c in [(1, 4), (0.6, 9), (0.8, 10.5), (0.4, 16)])
sample = np.interp(0.97 * retention + 0.4, retention, reference) + rng.normal(0, 0.01, 500)


def alignment(p: Any) -> float:
    offset, stretch, blur = p
    warped = np.interp(retention, offset + stretch * retention, sample, left=0, right=0)
    kernel = np.exp(-0.5 * (np.arange(-7, 8) / blur) ** 2)
    kernel /= kernel.sum()
    return 1 - np.corrcoef(np.convolve(warped, kernel, mode="same"), reference)[0, 1]


CASES["alignment"] = alignment, [(-1.5, 1.5), (0.9, 1.1), (0.3, 4)], ()


# A yield curve, by Nelson and Siegel's model, from the prices of bonds.
def zero_rate(t: Any, level: float, slope: float, hump: float, tau: float) -> Any:
    fade = (1 - np.exp(-t / tau)) / (t / tau)
    return level + slope * fade + hump * (fade - np.exp(-t / tau))


def bond_price(bond: dict[str, float], params: Any) -> float:
    times = np.arange(0.5, bond["years"] + 0.01, 0.5)
    cash = np.full(times.shape, bond["coupon"] / 2)
    cash[-1] += 100
    return float(np.sum(cash * np.exp(-zero_rate(times, *params) * times)))


def yield_curve(params: Any, bonds: Any) -> float:
    if params[0] + params[1] < 0:
        return 1e6
    return sum((bond_price(bond, params) - bond["price"]) ** 2 / bond["years"] for bond in bonds)


bonds = [{"years": years, "coupon": rng.uniform(1, 5)} for years in (1, 2, 3, 4, 5, 7, 10, 15, 20, 30)]
for quoted in bonds:
    quoted["price"] = bond_price(quoted, (0.04, -0.02, 0.01, 2.5)) + rng.normal(0, 0.05)
CASES["yield_curve"] = yield_curve, [(0.01, 0.1), (-0.04, 0.04), (-0.1, 0.1), (0.3, 8)], (bonds,)
