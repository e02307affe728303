"""The problems in two halves, and their instances. Only NumPy is imported, so peers can run in another environment."""

import dataclasses
import math
import zlib
from collections.abc import Callable, Sequence

import numpy as np

from . import formulas as f

EQUALITY_TOL = 1e-4
_MOST_MOVED = 0.6


@dataclasses.dataclass(frozen=True)
class Problem:
    formula: Callable[[f.Point], f.Values]
    bounds: Sequence[tuple[float, float]]
    optimum: Sequence[float] = ()
    """Roughly where it lies. A front has none."""
    best: float = math.nan
    """The best known value. For a front, its hypervolume between the `corners`, as a share of their box."""
    corners: Sequence[tuple[float, float]] = ()
    """For each goal of a front, its best value and the reference point's."""
    n_equalities: int = 0
    integers: Sequence[int] = ()
    logs: Sequence[int] = ()
    categories: dict[int, Sequence[float]] = dataclasses.field(default_factory=dict)
    """Variables that take these values, with no order that a solver may know of."""

    @property
    def n_goals(self) -> int:
        return len(self.corners) or 1

    def instance(self, name: str, number: int) -> "Problem":
        """One bound of each variable moves up to 60% of the way to the optimum, and categories are shuffled."""
        rng, bounds = np.random.default_rng([zlib.crc32(name.encode()), number]), np.array(self.bounds, float)
        for k, place in enumerate(self.optimum):
            side, share = rng.integers(2), _MOST_MOVED * rng.random()
            moved = bounds[k, side] + share * (place - bounds[k, side])
            if k in self.logs:
                moved = bounds[k, side] * (place / bounds[k, side]) ** share
            bounds[k, side] = (math.floor, math.ceil)[side](moved) if k in self.integers else moved
        categories = {k: rng.permutation(values).tolist() for k, values in self.categories.items()}
        for k, values in categories.items():
            bounds[k] = 0, len(values) - 1
        return dataclasses.replace(self, bounds=[(low, high) for low, high in bounds.tolist()], categories=categories)

    def __call__(self, x: f.Point) -> f.Values:
        """A category is given by its number."""
        return self.formula([self.categories[k][int(v)] if k in self.categories else v for k, v in enumerate(x)])

    def from_shares(self, shares: Sequence[float]) -> list[float]:
        """The point at these shares of the box, each value of a discrete variable having an equal part."""
        point = []
        for k, (share, (low, high)) in enumerate(zip(np.clip(shares, 0, 1).tolist(), self.bounds, strict=True)):
            if k in self.integers or k in self.categories:
                point.append(min(math.floor(low + share * (high - low + 1)), high))
            else:
                point.append(low * (high / low) ** share if k in self.logs else low + share * (high - low))
        return point

    def excesses(self, values: f.Values) -> f.Values:
        """Of the limits, each of which is met if this is at most zero."""
        last = len(values) - self.n_equalities
        return [*values[self.n_goals : last], *(abs(value) - EQUALITY_TOL for value in values[last:])]


_UNIT, _HARTMANN3 = (0.0, 1.0), ((0.114614, 0.555649, 0.852547), -3.86277979)
_CAMEL = [(-3, 3), (-2, 2)], (0.089842, -0.712656), -1.03162845
_FIVE = (-2.0, -1.0, 0.0, 1.0, 2.0)

TUNING = {
    "branin": Problem(f.branin, [(-5, 10), (0, 15)], (math.pi, 2.275), 0.39788736),
    "rosenbrock": Problem(f.rosenbrock, [(-2, 2)] * 4, [1] * 4, 0.0),
    "levy": Problem(f.levy, [(-10, 10)] * 6, [1] * 6, 0.0),
    "dixon_price": Problem(f.dixon_price, [(-10, 10)] * 12, [2 ** (2**-k - 1) for k in range(12)], 0.0),
    "failing_hartmann3": Problem(f.failing_hartmann, [_UNIT] * 3, *_HARTMANN3),
    "mixed_rosenbrock": Problem(f.rosenbrock, [(-2, 2)] * 4, [1] * 4, 0.0, integers=[3], categories={1: _FIVE}),
    "gramacy": Problem(f.gramacy, [_UNIT] * 2, (0.19512, 0.40467), 0.599788),
    "g04": Problem(f.g04, [(78, 102), (33, 45), *[(27, 45)] * 3], (78, 33, 29.99526, 45, 36.77581), -30665.5387),
    "g07": Problem(
        f.g07, [(-10, 10)] * 10, (2.172, 2.3637, 8.7739, 5.096, 0.9907, 1.4306, 1.3216, 9.8287, 8.28, 8.376), 24.306209
    ),
    "hs71": Problem(f.hs71, [(1, 5)] * 4, (1, 4.743, 3.82115, 1.379408), 17.014, n_equalities=1),
    "spring": Problem(f.spring, [(0.05, 2), (0.25, 1.3), (2, 15)], (0.051689, 0.356718, 11.289), 0.01266523, logs=[0]),
    "pressure_vessel": Problem(
        f.pressure_vessel, [(1, 99)] * 2 + [(10, 200)] * 2, (13, 7, 42.09845, 176.6366), 6059.7143, integers=[0, 1]
    ),
    "cantilever": Problem(f.cantilever, [(1, 10)] * 5, (6.016, 5.3092, 4.4943, 3.5015, 2.1527), 1.339956),
}
PUBLISHED = {
    "hartmann6": Problem(f.hartmann, [_UNIT] * 6, (0.20169, 0.15001, 0.47687, 0.27533, 0.31165, 0.6573), -3.322368),
    "ackley": Problem(f.ackley, [(-32.768, 32.768)] * 5, [0] * 5, 0.0),
    "styblinski_tang": Problem(f.styblinski_tang, [(-5, 5)] * 4, [-2.903534] * 4, -156.664663),
    "trid": Problem(f.trid, [(-400, 400)] * 20, [k * (21 - k) for k in range(1, 21)], -1520.0),
    "box_decays": Problem(f.box_decays, [(0.1, 5), (5, 100), (0.1, 10)], (1, 10, 1), 0.0, logs=[0, 1, 2]),
    "failing_camel": Problem(f.failing_camel, *_CAMEL),
    "mixed_goldstein_price": Problem(f.goldstein_price, [(-2, 2)] * 2, (0, -1), 3.0, categories={1: _FIVE}),
    "g24": Problem(f.g24, [(0, 3), (0, 4)], (2.32952, 3.178493), -5.50801327),
    "g09": Problem(f.g09, [(-10, 10)] * 7, (2.3305, 1.95137, -0.47754, 4.36573, -0.62449, 1.03813, 1.59423), 680.63006),
    "g01": Problem(f.g01, [_UNIT] * 9 + [(0, 100)] * 3 + [_UNIT], [1] * 9 + [3] * 3 + [1], -15.0),
    "hs63": Problem(f.hs63, [(0, 10)] * 3, (3.51212, 0.216988, 3.552171), 961.715, n_equalities=2),
    "welded_beam": Problem(
        f.welded_beam, [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], (0.20573, 3.47049, 9.03662, 0.20573), 1.724852
    ),
    "speed_reducer": Problem(
        f.speed_reducer,
        [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
        (3.5, 0.7, 17, 7.3, 7.71532, 3.350215, 5.286654),
        2994.4710,
        integers=[2],
    ),
}
TUNING_FRONTS = {
    "binh_korn": Problem(f.binh_korn, [(0, 5), (0, 3)], best=0.849, corners=[(0, 150), (4, 55)]),
    "fonseca": Problem(f.fonseca, [(-2, 2.5)] * 3, best=0.4563, corners=[(0, 1.1)] * 2),
    "zdt1": Problem(f.zdt1, [_UNIT] * 6, best=0.7245, corners=[(0, 1.1)] * 2),
    "two_bar_truss": Problem(
        f.two_bar_truss, [(1e-5, 0.01)] * 2 + [(1, 3)], best=0.8816, corners=[(0.004, 0.056), (8400, 1.1e5)]
    ),
}
PUBLISHED_FRONTS = {
    "srinivas": Problem(f.srinivas, [(-20, 20)] * 2, best=0.6212, corners=[(10, 245), (-218, 25)]),
    "branin_currin": Problem(f.branin_currin, [_UNIT] * 2, best=0.7001, corners=[(0.4, 18), (1.18, 6)]),
    "four_bar_truss": Problem(
        f.four_bar_truss,
        [(1, 3), (2**0.5, 3), (2**0.5, 3), (1, 3)],
        best=0.736,
        corners=[(1237, 3050), (0.00276, 0.044)],
    ),
    "dtlz2": Problem(f.dtlz2, [_UNIT] * 5, best=0.6066, corners=[(0, 1.1)] * 3),
}
SETS = {"tuning": TUNING, "published": PUBLISHED, "tuning-fronts": TUNING_FRONTS, "fronts": PUBLISHED_FRONTS}
