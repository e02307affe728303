"""Test problems from the literature. Each gives its goals, then values that must not exceed zero, then equalities."""

from collections.abc import Sequence
from math import cos, e, exp, nan, pi, sin, sqrt

import numpy as np

Point = Sequence[float]
Values = list[float]

_HARTMANN_DEPTHS = np.array([1.0, 1.2, 3.0, 3.2])
_HARTMANN = {
    3: (
        [[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]],
        [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]],
    ),
    6: (
        [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14], [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]],
        [
            [1312, 1696, 5569, 124, 8283, 5886],
            [2329, 4135, 8307, 3736, 1004, 9991],
            [2348, 1451, 3522, 2883, 3047, 6650],
            [4047, 8828, 8732, 5743, 1091, 381],
        ],
    ),
}


def branin(x: Point) -> Values:
    return [(x[1] - 5.1 / (4 * pi**2) * x[0] ** 2 + 5 / pi * x[0] - 6) ** 2 + 10 * (1 - 1 / (8 * pi)) * cos(x[0]) + 10]


def camel(x: Point) -> Values:
    a, b = x
    return [(4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2]


def goldstein_price(x: Point) -> Values:
    a, b = x
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)
    return [first * (30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2))]


def hartmann(x: Point) -> Values:
    widths, centres = _HARTMANN[len(x)]
    return [float(-_HARTMANN_DEPTHS @ np.exp(-(widths * (x - 1e-4 * np.array(centres)) ** 2).sum(axis=1)))]


def rosenbrock(x: Point) -> Values:
    return [sum(100 * (b - a**2) ** 2 + (a - 1) ** 2 for a, b in zip(x, x[1:], strict=False))]


def levy(x: Point) -> Values:
    *w, last = [1 + (value - 1) / 4 for value in x]
    middle = sum((value - 1) ** 2 * (1 + 10 * sin(pi * value + 1) ** 2) for value in w)
    return [sin(pi * w[0]) ** 2 + middle + (last - 1) ** 2 * (1 + sin(2 * pi * last) ** 2)]


def ackley(x: Point) -> Values:
    radius, ripple = sqrt(sum(v * v for v in x) / len(x)), sum(cos(2 * pi * v) for v in x) / len(x)
    return [20 + e - 20 * exp(-0.2 * radius) - exp(ripple)]


def styblinski_tang(x: Point) -> Values:
    return [sum(v**4 - 16 * v**2 + 5 * v for v in x) / 2]


def trid(x: Point) -> Values:
    return [sum((v - 1) ** 2 for v in x) - sum(a * b for a, b in zip(x, x[1:], strict=False))]


def dixon_price(x: Point) -> Values:
    return [(x[0] - 1) ** 2 + sum((k + 1) * (2 * x[k] ** 2 - x[k - 1]) ** 2 for k in range(1, len(x)))]


def box_decays(x: Point) -> Values:
    """Box's fit of two decays."""
    times = [0.1 * k for k in range(1, 11)]
    return [sum((exp(-t * x[0]) - exp(-t * x[1]) - x[2] * (exp(-t) - exp(-10 * t))) ** 2 for t in times)]


def failing_hartmann(x: Point) -> Values:
    """It fails beyond a plane that passes near the optimum."""
    return hartmann(x) if x[1] + x[2] < 1.45 else [nan]


def failing_camel(x: Point) -> Values:
    """It fails in a disc that covers one optimum, and in a corner."""
    return camel(x) if (x[0] + 0.3) ** 2 + (x[1] - 0.6) ** 2 > 1.2 and x[0] - x[1] < 2 else [nan]


def g01(x: Point) -> Values:
    cost = 5 * sum(v - v * v for v in x[:4]) - sum(x[4:])
    pairs = [2 * x[a] + 2 * x[b] + x[9 + a] + x[9 + b] - 10 for a, b in ((0, 1), (0, 2), (1, 2))]
    chains = [x[9 + k] - 2 * x[3 + 2 * k] - x[4 + 2 * k] for k in range(3)]
    return [cost, *pairs, *(x[9 + k] - 8 * x[k] for k in range(3)), *chains]


def g04(x: Point) -> Values:
    a, b, c, d, f = x
    u = 85.334407 + 0.0056858 * b * f + 0.0006262 * a * d - 0.0022053 * c * f
    v = 80.51249 + 0.0071317 * b * f + 0.0029955 * a * b + 0.0021813 * c**2
    w = 9.300961 + 0.0047026 * c * f + 0.0012547 * a * c + 0.0019085 * c * d
    cost = 5.3578547 * c**2 + 0.8356891 * a * f + 37.293239 * a - 40792.141
    return [cost, u - 92, -u, v - 110, 90 - v, w - 25, 20 - w]


def g07(x: Point) -> Values:
    a, b, c, d, f, g, h, i, j, k = x
    cost = a**2 + b**2 + a * b - 14 * a - 16 * b + (c - 10) ** 2 + 4 * (d - 5) ** 2 + (f - 3) ** 2
    cost += 2 * (g - 1) ** 2 + 5 * h**2 + 7 * (i - 11) ** 2 + 2 * (j - 10) ** 2 + (k - 7) ** 2 + 45
    return [
        cost,
        4 * a + 5 * b - 3 * h + 9 * i - 105,
        10 * a - 8 * b - 17 * h + 2 * i,
        -8 * a + 2 * b + 5 * j - 2 * k - 12,
        3 * (a - 2) ** 2 + 4 * (b - 3) ** 2 + 2 * c**2 - 7 * d - 120,
        5 * a**2 + 8 * b + (c - 6) ** 2 - 2 * d - 40,
        a**2 + 2 * (b - 2) ** 2 - 2 * a * b + 14 * f - 6 * g,
        0.5 * (a - 8) ** 2 + 2 * (b - 4) ** 2 + 3 * f**2 - g - 30,
        -3 * a + 6 * b + 12 * (j - 8) ** 2 - 7 * k,
    ]


def g09(x: Point) -> Values:
    a, b, c, d, f, g, h = x
    cost = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * f**6 + 7 * g**2 + h**4
    return [
        cost - 4 * g * h - 10 * g - 8 * h,
        2 * a**2 + 3 * b**4 + c + 4 * d**2 + 5 * f - 127,
        7 * a + 3 * b + 10 * c**2 + d - f - 282,
        23 * a + b**2 + 6 * g**2 - 8 * h - 196,
        4 * a**2 + b**2 - 3 * a * b + 2 * c**2 + 5 * g - 11 * h,
    ]


def g24(x: Point) -> Values:
    a, b = x
    return [-a - b, b - 2 * a**4 + 8 * a**3 - 8 * a**2 - 2, b - 4 * a**4 + 32 * a**3 - 88 * a**2 + 96 * a - 36]


def gramacy(x: Point) -> Values:
    a, b = x
    return [a + b, 1.5 - a - 2 * b - 0.5 * sin(2 * pi * (a**2 - 2 * b)), a**2 + b**2 - 1.5]


def hs63(x: Point) -> Values:
    a, b, c = x
    return [1000 - a**2 - 2 * b**2 - c**2 - a * b - a * c, 8 * a + 14 * b + 7 * c - 56, a**2 + b**2 + c**2 - 25]


def hs71(x: Point) -> Values:
    a, b, c, d = x
    return [a * d * (a + b + c) + c, 25 - a * b * c * d, a**2 + b**2 + c**2 + d**2 - 40]


def spring(x: Point) -> Values:
    wire, coil, turns = x
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4)) + 1 / (5108 * wire**2) - 1
    deflection, surge = 1 - coil**3 * turns / (71785 * wire**4), 1 - 140.45 * wire / (coil**2 * turns)
    return [(turns + 2) * coil * wire**2, deflection, shear, surge, (wire + coil) / 1.5 - 1]


def pressure_vessel(x: Point) -> Values:
    shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2 + shell**2 * (3.1661 * length + 19.84 * radius)
    volume = pi * radius**2 * (length + 4 / 3 * radius)
    return [cost, 0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume]


def welded_beam(x: Point) -> Values:
    weld, length, height, width = x
    arm = length**2 / 4 + (weld + height) ** 2 / 4
    inertia = 2 * sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, twist = 6000 / (sqrt(2) * weld * length), 6000 * (14 + length / 2) * sqrt(arm) / inertia
    shear = sqrt(direct**2 + direct * twist * length / sqrt(arm) + twist**2)
    buckling = 4.013 * 30e6 * height * width**3 / 6 / 196 * (1 - height / 28 * sqrt(30 / 48))
    return [
        1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length),
        shear - 13_600,
        504_000 / (width * height**2) - 30_000,
        weld - width,
        2.1952 / (height**3 * width) - 0.25,
        6000 - buckling,
    ]


def speed_reducer(x: Point) -> Values:
    face, module, teeth, first, second, shaft, other = x
    weight = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    weight += 7.4777 * (shaft**3 + other**3) - 1.508 * face * (shaft**2 + other**2)
    ratios = [
        27 / (face * module**2 * teeth),
        397.5 / (face * module**2 * teeth**2),
        1.93 * first**3 / (module * teeth * shaft**4),
        1.93 * second**3 / (module * teeth * other**4),
        sqrt((745 * first / (module * teeth)) ** 2 + 16.9e6) / (110 * shaft**3),
        sqrt((745 * second / (module * teeth)) ** 2 + 157.5e6) / (85 * other**3),
        5 * module / face,
        (1.5 * shaft + 1.9) / first,
        (1.1 * other + 1.9) / second,
    ]
    return [weight + 0.7854 * (first * shaft**2 + second * other**2), *(ratio - 1 for ratio in ratios)]


def cantilever(x: Point) -> Values:
    """Svanberg's beam of five hollow sections."""
    return [0.0624 * sum(x), sum(load / side**3 for load, side in zip((61, 37, 19, 7, 1), x, strict=True)) - 1]


def binh_korn(x: Point) -> Values:
    a, b = x
    return [4 * a**2 + 4 * b**2, (a - 5) ** 2 + (b - 5) ** 2, (a - 5) ** 2 + b**2 - 25]


def srinivas(x: Point) -> Values:
    a, b = x
    return [2 + (a - 2) ** 2 + (b - 1) ** 2, 9 * a - (b - 1) ** 2, a**2 + b**2 - 225, a - 3 * b + 10]


def fonseca(x: Point) -> Values:
    return [1 - exp(-sum((v + side / sqrt(len(x))) ** 2 for v in x)) for side in (-1, 1)]


def zdt1(x: Point) -> Values:
    distance = 1 + 9 * sum(x[1:]) / (len(x) - 1)
    return [x[0], distance - sqrt(x[0] * distance)]


def four_bar_truss(x: Point) -> Values:
    a, b, c, d = x
    return [200 * (2 * a + sqrt(2) * b + sqrt(c) + d), 0.02 * (1 / a + sqrt(2) / b - sqrt(2) / c + 1 / d)]


def two_bar_truss(x: Point) -> Values:
    a, b, height = x
    long, short = sqrt(16 + height**2), sqrt(1 + height**2)
    stress = max(20 * long / (height * a), 80 * short / (height * b))
    return [a * long + b * short, stress, stress - 1e5]


def dtlz2(x: Point) -> Values:
    radius, up, around = 1 + sum((v - 0.4) ** 2 for v in x[2:]), x[0] * pi / 2, x[1] * pi / 2
    return [radius * cos(up) * cos(around), radius * cos(up) * sin(around), radius * sin(up)]


def branin_currin(x: Point) -> Values:
    a, b = x
    ratio = (2300 * a**3 + 1900 * a**2 + 2092 * a + 60) / (100 * a**3 + 500 * a**2 + 4 * a + 20)
    return [*branin([15 * a - 5, 15 * b]), (1 - exp(-1 / (2 * b + 1e-12))) * ratio]
