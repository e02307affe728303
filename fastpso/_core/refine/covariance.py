"""Covariance matrix adaptation with negative weights (Hansen 2016, with its default constants).

Samples come from a Cholesky factor (Krause, Arbonès and Igel 2016), so no eigenvectors are needed. With
many variables only the diagonal is learnt (Ros and Hansen 2008), at linear cost.
"""

import math

from ..draws import Stream, normal_pairs, stream_key
from ..engine import ask
from ..hashing import derive, uniform
from ..memory import Memory, OptionalLabel, Setup
from ..numerics.algebra import factorise
from ..ranking import sort_order
from ..rows import INFINITY, NAN, add_scaled, clamp, dot, fill
from ..simd import (
    Indices,
    Lanes,
    Matrix,
    Shapes,
    Vector,
    blocks,
    broadcast,
    floor,
    inline,
    kernel,
    maximum,
    sqrt,
    where,
)
from ..state import State
from ..stopping import ENDING
from .stage import Search, Stage, distance_to, forget_value, is_spent, lag, most_rows, note, remaining
from .starts import level_width

_RIM = 0.05
_FULL_UP_TO = 100
"""With more variables than this, a full covariance matrix would cost more to learn than it saves."""
_LEAST_PERIOD = 40
"""In generations."""
_LAST_GENERATIONS = 60
"""A population shrinks once the budget could not move it this often, so that it still converges."""
_NARROWING = 0.2
"""A search crawls if the spread of its values does not fall to this share within a period."""
_NEAR = 0.002
"""With a sigma below this share of the box, a search that is around a smooth minimum will not leave it."""
_PATIENCE = 0.02
"""A search is dropped when its recent values vary by less than this share of their lag behind the best."""


class Covariance(Memory):
    """Whoever starts the stage sets `size`, `sigma`, `period` and `best_is_smooth`."""

    sample: OptionalLabel
    size: int
    sigma: float
    generation: int
    mu_eff: float
    c_sigma: float
    c_path: float
    c_one: float
    c_mu: float
    weights: Vector
    sample_weights: Vector
    order: Indices
    mean: Vector
    path: Vector
    sigma_path: Vector
    variances: Vector
    stretch: Vector
    """Widens a discrete variable's samples, which must keep reaching its neighbouring values."""
    matrix: Matrix
    factor: Matrix
    z: Matrix
    y: Matrix
    recent: Vector
    has_equalities: bool
    slack: float
    improved_at: int
    best_median: float
    best_is_smooth: bool
    period: float
    """The search must narrow its values within each stretch of so many evaluations."""
    spread: float
    """The logarithm of the spread of values, over about ten generations."""
    checked_at: int
    checked_spread: float
    is_crawling: bool

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        dim, most = setup.dim, most_rows(setup)
        return {
            "recent": (100,),
            **dict.fromkeys(("mean", "path", "sigma_path", "variances", "stretch"), (dim,)),
            **dict.fromkeys(("order", "weights", "sample_weights"), (most,)),
            **dict.fromkeys(("z", "y"), (most + 1, dim)),
            **dict.fromkeys(("matrix", "factor"), (dim if dim <= _FULL_UP_TO else 0, dim)),
        }

    @staticmethod
    def rows_needed(setup: Setup) -> int:
        return most_rows(setup)

    def prime(self, setup: Setup) -> None:
        self.has_equalities = setup.equalities


@inline
def fold(u: Lanes) -> Lanes:
    """Map the real line smoothly onto [0, 1]: mirrored at the walls, and a parabola within `_RIM` of each."""
    period = 2.0 + 4.0 * _RIM
    u = u + _RIM
    u = abs(u - period * floor(u / period + 0.5)) - _RIM
    low, high = u + _RIM, 1.0 + _RIM - u
    return where(u < _RIM, low * low / (4.0 * _RIM), where(u > 1.0 - _RIM, 1.0 - high * high / (4.0 * _RIM), u))


@inline
def unfold(x: Lanes) -> Lanes:
    low, high = sqrt(4.0 * _RIM * x) - _RIM, 1.0 + _RIM - sqrt(4.0 * _RIM * (1.0 - x))
    return where(x < _RIM, low, where(x > 1.0 - _RIM, high, x))


@inline
def _is_full(c: Covariance) -> bool:
    return len(c.matrix) > 0


@inline
def usual_size(s: State) -> int:
    return max(4 + int(3.0 * math.log(s.dim)), 6)


@kernel
def set_rates(s: State, c: Covariance) -> None:
    n = s.dim
    positive = negative = positive_squares = negative_squares = 0.0
    for i in range(c.size):
        w = c.weights[i] = math.log(0.5 * (c.size + 1) / (i + 1))
        if w > 0.0:
            positive, positive_squares = positive + w, positive_squares + w * w
        else:
            negative, negative_squares = negative - w, negative_squares + w * w
    mu = c.mu_eff = positive * positive / positive_squares
    haste = 1.0 if _is_full(c) else (n + 2.0) / 3.0
    c.c_sigma, c.c_path = (mu + 2.0) / (n + mu + 5.0), (4.0 + mu / n) / (n + 4.0 + 2.0 * mu / n)
    c.c_one = haste * 2.0 / ((n + 1.3) * (n + 1.3) + mu)
    c.c_mu = min(1.0 - c.c_one, haste * 2.0 * (mu - 1.75 + 1.0 / mu) / ((n + 2.0) * (n + 2.0) + mu))
    allowed = min(1.0 + c.c_one / c.c_mu, 1.0 + 2.0 * negative * negative / negative_squares / (mu + 2.0))
    allowed = min(allowed, (1.0 - c.c_one - c.c_mu) / (n * c.c_mu))
    for i in range(c.size):
        c.weights[i] *= 1.0 / positive if c.weights[i] > 0.0 else allowed / negative


@kernel
def begin_covariance(s: State, search: Search, c: Covariance) -> None:
    set_rates(s, c)
    for j in blocks(s.dim):
        share = (search.point[j] - search.low[j]) / (search.high[j] - search.low[j])
        c.mean[j] = where(j < s.dim, unfold(clamp(share, broadcast(0.0), broadcast(1.0))), 0.0)
        c.variances[j] = c.stretch[j] = where(j < s.dim, 1.0, 0.0)
        c.path[j] = c.sigma_path[j] = 0.0
    for k in range(len(c.matrix)):
        for j in blocks(s.dim):
            c.matrix[k, j] = c.factor[k, j] = 0.0
        c.matrix[k, k] = c.factor[k, k] = 1.0
    forget_value(search)
    s.inertia = NAN
    c.generation = c.improved_at = 0
    c.best_median, c.slack, c.checked_at, c.is_crawling = INFINITY, 1e100, s.nfev, False
    c.checked_spread = INFINITY


@inline
def _draw_choices(s: State, search: Search, c: Covariance, k: int, key: int) -> None:
    """An unordered variable has no neighbours. It keeps its best value, or less and less often takes any."""
    chance = max(1.0 / (1.0 + 0.3 * c.generation), 0.2 / search.n_discrete)
    for i in range(c.size):
        u = uniform(key, i) / chance
        s.x[i, k] = search.low[k] + u * (search.high[k] - search.low[k]) if u < 1.0 else search.point[k]


@kernel
def ask_samples(s: State, search: Search, c: Covariance) -> None:
    s.tick += 1
    key, low, high = stream_key(s, Stream.SAMPLE), search.low, search.high
    for i in range(0, c.size, 2):
        for j in blocks(s.dim):
            first, second = normal_pairs(key, i, j)
            c.z[i, j], c.z[i + 1, j] = where(j < s.dim, first, 0.0), where(j < s.dim, second, 0.0)
    for i in range(c.size):
        for j in blocks(s.dim):
            y = broadcast(0.0) if _is_full(c) else sqrt(c.variances[j]) * c.z[i, j]
            for k in range(len(c.factor)):
                y += c.z[i, k] * c.factor[k, j]
            c.y[i, j] = y
            share = fold(c.mean[j] + c.sigma * c.stretch[j] * y)
            s.x[i, j] = clamp(low[j] + share * (high[j] - low[j]), low[j], high[j])
    for k in range(s.dim):
        if s.space.is_unordered[k]:
            _draw_choices(s, search, c, k, derive(key, k))
    ask(s, 0, c.size)


@kernel
def _move_mean(s: State, c: Covariance) -> float:
    """Update the mean, the paths and sigma. Returns the weight that the old covariance keeps."""
    n = s.dim
    y, z = s.work[0], s.work[1]
    fill(y, 0.0)
    fill(z, 0.0)
    for rank in range(c.size // 2):
        add_scaled(y, c.weights[rank], c.y[c.order[rank]])
        add_scaled(z, c.weights[rank], c.z[c.order[rank]])
    gain = math.sqrt(c.c_sigma * (2.0 - c.c_sigma) * c.mu_eff)
    for j in blocks(n):
        c.mean[j] += c.sigma * c.stretch[j] * y[j]
        c.sigma_path[j] = (1.0 - c.c_sigma) * c.sigma_path[j] + gain * z[j]
    length = math.sqrt(dot(c.sigma_path, c.sigma_path) / n) / (1.0 - 0.25 / n + 1.0 / (21.0 * n * n))
    settled = math.sqrt(1.0 - (1.0 - c.c_sigma) ** (2.0 * c.generation))
    share = c.c_path * (2.0 - c.c_path)
    is_steady = length < (1.4 + 2.0 / (n + 1.0)) * settled
    for j in blocks(n):
        c.path[j] = (1.0 - c.c_path) * c.path[j] + is_steady * math.sqrt(share * c.mu_eff) * y[j]
    damping = 1.0 + c.c_sigma + 2.0 * max(0.0, math.sqrt((c.mu_eff - 1.0) / (n + 1.0)) - 1.0)
    c.sigma *= math.exp(min(c.c_sigma / damping * (length - 1.0), 1.0))
    return 1.0 - c.c_one * (1.0 if is_steady else 1.0 - share)


@kernel
def _adapt(s: State, c: Covariance, kept: float) -> bool:
    """Update the covariance. False once it is no longer definite."""
    weights = c.sample_weights
    for rank in range(c.size):
        i, w = c.order[rank], c.c_mu * c.weights[rank]
        weights[i] = w if w > 0.0 else w * s.dim / (dot(c.z[i], c.z[i]) + 1e-300)
        kept -= w
    for j in blocks(s.dim):
        variance = kept * c.variances[j] + c.c_one * c.path[j] * c.path[j]
        for i in range(c.size):
            variance += weights[i] * c.y[i, j] * c.y[i, j]
        c.variances[j] = maximum(variance, 0.0)
        for k in range(len(c.matrix)):
            entry = kept * c.matrix[k, j] + c.c_one * c.path[k] * c.path[j]
            for i in range(c.size):
                entry += weights[i] * c.y[i, k] * c.y[i, j]
            c.matrix[k, j] = entry
    # The matrix changes slowly in many dimensions, so its cubic factorisation can wait.
    interval = int(0.2 / (s.dim * (c.c_one + c.c_mu))) + 1
    return c.generation % interval != 0 or factorise(c.matrix, c.factor)


@kernel
def _widest(s: State, search: Search, c: Covariance) -> float:
    """The largest deviation of a variable. Those of discrete ones are first held above a fraction of a step."""
    widest = 0.0
    for k in range(s.dim):
        deviation = c.sigma * math.sqrt(c.variances[k])
        if s.space.is_unordered[k]:
            deviation = 0.0
        elif s.space.levels[k] > 0.0:
            least = min(0.3, 0.2 + 0.5 / s.dim) * level_width(s, k, search.point[k]) / (search.high[k] - search.low[k])
            c.stretch[k] = max(1.0, least / (deviation + 1e-100))
        widest = max(widest, deviation)
    return widest


@kernel
def _has_settled(s: State, search: Search, c: Covariance) -> bool:
    """Whether recent values agree to rounding, or vary far less than they lag behind the run's best."""
    window = min(6 + 15 * s.dim // c.size, len(c.recent))
    c.recent[c.generation % window] = s.f[c.order[0]]
    middle = c.order[c.size // 2]
    if s.cv[middle] <= c.slack and s.f[middle] < c.best_median:
        c.best_median, c.improved_at = s.f[middle], c.generation
    if c.generation - c.improved_at > 20 + 0.2 * c.generation + 40 * s.dim / c.size:
        return True
    if c.generation < window:
        return False
    least, greatest = c.recent[0], s.f[c.order[c.size // 4]]
    for k in range(window):
        least, greatest = min(least, c.recent[k]), max(greatest, c.recent[k])
    return greatest - least <= max(2e-15 * abs(least), _PATIENCE * min(lag(s, search), least - s.best_f))


@inline
def _has_come_back(s: State, search: Search, c: Covariance, widest: float) -> bool:
    """Whether the search is closing in on a smooth minimum that is already known."""
    is_narrow = c.best_is_smooth and widest < _NEAR and lag(s, search) > 0.0
    return is_narrow and distance_to(s, search, s.best_x, True) < 4.0 * widest


@inline
def _watch_pace(s: State, c: Covariance) -> None:
    spread = math.log(abs(s.f[c.order[c.size // 2]] - s.f[c.order[0]]) + 1e-300)
    c.spread = spread if c.generation == 1 else 0.9 * c.spread + 0.1 * spread
    if s.nfev - c.checked_at > max(c.period, _LEAST_PERIOD * c.size):
        c.is_crawling = c.spread - c.checked_spread > math.log(_NARROWING)
        c.checked_at, c.checked_spread = s.nfev, c.spread


@kernel
def learn(s: State, search: Search, c: Covariance) -> float:
    """Rank the samples and adapt to them. Returns the widest deviation, or NaN if the covariance has broken down."""
    # Under an equality, the better half by violation always counts as feasible, and is ranked by value.
    if c.has_equalities:
        sort_order(s.cv, s.cv, c.size, 0.0, c.order)
        c.slack = min(c.slack, s.cv[c.order[c.size // 2]])
    else:
        c.slack = 0.0
    sort_order(s.f, s.cv, c.size, c.slack, c.order)
    is_definite = _adapt(s, c, _move_mean(s, c))
    widest = _widest(s, search, c)
    if widest > 0.5:
        c.sigma *= 0.5 / widest
    return widest if is_definite else NAN


@kernel
def take_samples(s: State, search: Search, c: Covariance) -> None:
    c.generation += 1
    for i in range(c.size):
        if note(s, search, i):
            c.improved_at = c.generation
    widest = learn(s, search, c)
    _watch_pace(s, c)
    if c.size - search.batch >= usual_size(s) and remaining(s) < _LAST_GENERATIONS * c.size:
        c.size -= search.batch
        set_rates(s, c)
    is_over = c.is_crawling or not widest > 1e-12 or _has_settled(s, search, c) or is_spent(s)
    s.pc = search.plan if is_over or _has_come_back(s, search, c, widest) else c.sample


COVARIANCE = Stage(
    "covariance",
    (begin_covariance, "sample", ask_samples, *ENDING, take_samples),
    lambda setup: setup.method.covariance,
)
