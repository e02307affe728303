"""A trust-region search on a quadratic model of past evaluations, for few variables and small budgets.

Each evaluation is either the model's step, or a point in the direction that the nearby ones cover least. Since it
needs no tiny differences, it moves discrete variables too, and sees the trend of a rough function.
"""

import math

from ..draws import Stream, stream_key
from ..hashing import derive, uniform
from ..memory import Label, Setup
from ..numerics.algebra import form
from ..numerics.boxed_step import solve_in_box, trust_step
from ..rows import INFINITY, NAN, clamp, copy, dot, fill
from ..simd import Shapes, Vector, blocks, inline, kernel
from ..state import State
from ..stopping import ENDING
from .cover import Cover, add_cover, least_covered, survey
from .quadratic_fit import adapt_metric, bound_step, fit, measure
from .stage import SMOOTH, Search, Stage, ask_rounds, is_in_vain, is_spent, leave, note, remaining, whole_rounds
from .starts import level_width, step_levels

_MOST_VARIABLES = 24
"""Beyond this the fit's points are too few for a quadratic."""
_MOST_AT_ONCE = 96
_MOST_TRIALS = 7

# A step is judged by the share of the predicted gain that it brings, and the radius then follows its length.
_GOOD, _POOR = 0.75, 0.5
_GROW = 3.5
_KEEP = 0.55
"""The least share of the radius that a short step leaves."""
# After a poor step it falls slowly, since a wide region smooths ripples, but faster near the end of the budget.
_SHRINK = 0.95
_SHRINK_AT_END = 0.62
_SHRINK_BY_ROUND = 0.38
_NEAR_END = 1.4
"""The end is near when the rounds left could fix a quadratic only about three times."""

_COVERED = 1.4
"""With less cover than this, a poor step is blamed on the points and not on the radius."""
# In radii: how far a point goes to add cover, on its own and beside steps.
_REACH = 0.75
_REACH_IN_ROUND = 0.33
_STALLS = 8.0
"""Evaluations per variable without a gain that end the search."""
_HOPELESS = 30.0
"""It also ends when it lags the run's best by this many of its recent gains."""
_FINEST = 1e-9
_ROUNDINGS = 12


class TrustRegion(Cover):
    """Whoever starts the stage sets the `radius`."""

    propose: Label
    model_on: Label
    was_cut_short: bool
    """Whether it ended for want of budget alone, so that it could go on at `model_on`."""
    n_seen: int
    n_asked: int
    n_trials: int
    """The first rows of a request are steps, of these `lengths`. The others add cover."""
    lengths: Vector
    predicted: float
    time_left: float
    """One, until it falls toward zero near the end of the budget."""
    is_covered: bool
    has_failed: bool
    stalls: int
    gain: float
    steepness: float
    first_steepness: float

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {**Cover.shapes(setup), "lengths": (_MOST_TRIALS,)}

    @staticmethod
    def rows_needed(setup: Setup) -> int:
        return whole_rounds(2 * setup.dim + 2, setup.batch)


@kernel
def _add_if_new(s: State, m: TrustRegion) -> bool:
    """Add the centre plus the step to the request, unless that point is kept or already in it."""
    x = s.x[m.n_asked]
    for j in blocks(s.dim):
        x[j] = clamp(m.centre[j] + m.step[j] * m.width[j], s.space.low[j], s.space.high[j])
    for k in range(s.dim):
        x[k] = step_levels(s, k, x[k], 0.0)
    for i in range(-m.n_asked, m.count):
        other, k = m.points[i] if i >= 0 else s.x[-1 - i], 0
        while k < s.dim and other[k] == x[k]:
            k += 1
        if k == s.dim:
            return False
    m.n_asked += 1
    return True


@kernel
def begin_model(s: State, search: Search, m: TrustRegion) -> None:
    """Ask for two points along each axis."""
    m.count = m.n_asked = m.n_trials = m.stalls = m.n_seen = 0
    m.gain, m.has_failed, m.steepness, s.inertia = 0.0, False, INFINITY, NAN
    for k in range(s.dim):
        fill(m.hessian[k], 0.0)
        fill(m.metric[k], 0.0)
        m.metric[k, k], m.width[k], m.step[k] = 1.0, search.high[k] - search.low[k], 0.0
        m.centre[k] = m.points[0, k] = search.point[k] = step_levels(s, k, search.point[k], 0.0)
    if math.isnan(search.point_f):
        _add_if_new(s, m)
    else:
        m.values[0], m.count = search.point_f, 1
    for k in range(s.dim):
        reach = max(m.radius, level_width(s, k, m.centre[k]) / m.width[k])
        inward = 1.0 if m.centre[k] < 0.5 * (search.low[k] + search.high[k]) else -1.0
        has_room = min(m.centre[k] - s.space.low[k], s.space.high[k] - m.centre[k]) > 0.4 * reach * m.width[k]
        for side in range(0 if s.space.is_unordered[k] else 2):
            m.step[k] = inward * reach * (1.0 if side == 0 else -1.0 if has_room else 2.0)
            _add_if_new(s, m)
        m.step[k] = 0.0
    ask_rounds(s, search, m.n_asked)


@inline
def _keep(s: State, m: TrustRegion, row: int) -> None:
    """Once there is no room, a point replaces the farthest."""
    place = m.count
    if place == len(m.values):
        place = 0
        for i in range(m.count):
            place = i if m.distances[i] > m.distances[place] else place
    copy(s.x[row], m.points[place])
    m.values[place], m.distances[place], m.count = s.f[row], 0.0, max(m.count, place + 1)


@inline
def _next_radius(s: State, m: TrustRegion) -> float:
    best = 0
    for row in range(m.n_trials):
        best = row if s.f[row] < s.f[best] else best
    ratio, length = (m.centre_f - s.f[0]) / m.predicted, max(m.lengths[best], _KEEP * m.radius)
    m.has_failed = not ratio > _POOR
    if best > 0 and s.f[best] < m.centre_f:
        return length
    if not m.has_failed:
        return max(length, _GROW * m.lengths[best]) if ratio > _GOOD else length
    if m.n_asked > m.n_trials:
        return _SHRINK_BY_ROUND * length
    return (_SHRINK_AT_END + m.time_left * (_SHRINK - _SHRINK_AT_END)) * length if m.is_covered else m.radius


@inline
def _reach_neighbours(s: State, m: TrustRegion) -> None:
    """If all variables are discrete, the region must hold the neighbouring points."""
    summed = 0.0
    for k in range(s.dim):
        summed += math.log(level_width(s, k, m.centre[k]) / m.width[k])
    m.radius = max(m.radius, 0.7 * math.sqrt(s.dim) * math.exp(summed / s.dim))


@kernel
def take_points(s: State, search: Search, m: TrustRegion) -> None:
    before = search.point_f
    if m.n_trials > 0:
        m.radius = min(_next_radius(s, m), 1.0)
    for row in range(m.n_asked):
        note(s, search, row)
        if math.isfinite(s.f[row]):
            _keep(s, m, row)
    gain = before - search.point_f if search.point_f < before else 0.0
    m.gain = gain + m.gain * math.exp(-min(m.n_asked / (2.0 * s.dim + 2.0), 0.7))  # of about the last two gradients
    m.stalls, m.n_seen = 0 if gain > 0.0 else m.stalls + min(max(m.n_asked, 1), s.dim), m.n_seen + m.n_asked
    copy(search.point, m.centre)
    m.centre_f = search.point_f
    _reach_neighbours(s, m)
    is_hopeless = m.n_seen > 5 * s.dim + 3 * search.batch and is_in_vain(s, search, _HOPELESS * m.gain)
    is_over = is_spent(s) or is_hopeless or m.radius < _FINEST or m.stalls > _STALLS * (s.dim + 1)
    if is_over or not (math.isfinite(m.centre_f) and fit(s, m)):
        m.was_cut_short, m.n_asked, m.n_trials = is_spent(s), 0, 0
        search.is_smooth = m.steepness < SMOOTH * m.first_steepness
        search.is_polished = search.is_smooth and not m.was_cut_short
        leave(s, search)
        return
    m.steepness = 0.0
    for k in range(s.dim):
        m.steepness = max(m.steepness, 0.0 if s.space.levels[k] > 0.0 or m.is_pinned[k] else abs(m.gradient[k]))
    if m.n_seen == m.n_asked:
        m.first_steepness = m.steepness


@inline
def _add_rounded(s: State, m: TrustRegion, key: int) -> None:
    """Round one discrete variable after another, each time letting the rest make up for it (Babai 1986).

    If that gives a known point, try again with more and more chance in the rounding.
    """
    for attempt in range(_ROUNDINGS):
        bound_step(s, m)
        solve_in_box(m, m.hessian, m.metric, INFINITY)
        for turn in range(s.dim):
            k = (turn + attempt) % s.dim
            if s.space.levels[k] > 0.0 and not m.is_pinned[k]:
                shift = 0.25 * attempt * (uniform(key, attempt * s.dim + k) - 0.5) * level_width(s, k, m.centre[k])
                x = step_levels(s, k, m.centre[k] + m.step[k] * m.width[k] + shift, 0.0)
                m.least[k] = m.most[k] = (x - m.centre[k]) / m.width[k]
                solve_in_box(m, m.hessian, m.metric, INFINITY)
        if _add_if_new(s, m):
            return


@inline
def _add_steps(s: State, search: Search, m: TrustRegion, count: int, key: int) -> None:
    """The model's step, and then in turn those for ever larger and ever smaller regions."""
    damping = 0.0
    for trial in range(count):
        factor = float(1 << (trial + 1) // 2)
        radius = m.radius * factor if trial % 2 or m.n_asked == 0 else m.lengths[0] / factor
        bound_step(s, m)
        m.lengths[m.n_asked] = trust_step(m, m.hessian, m.metric, radius)
        if trial == 0:
            m.predicted, damping = -dot(m.gradient, m.step) - 0.5 * form(m.hessian, m.step), m.damping
        if not (m.predicted > 1e-16 * abs(m.centre_f) or search.n_discrete == s.dim):
            break
        if search.n_discrete > 0:
            _add_rounded(s, m, derive(key, trial))
        else:
            _add_if_new(s, m)
    if m.n_asked > 0:
        adapt_metric(m, damping)
    else:
        m.radius *= _KEEP if m.is_covered else _SHRINK


@inline
def _add_cover(s: State, m: TrustRegion, key: int) -> None:
    """A point in the least covered direction, downhill unless a wall is in the way."""
    least_covered(s, m, key)
    is_uphill = dot(m.gradient, m.step) > 0.0 if m.n_trials == 0 else uniform(key, -1) < 0.5
    scale, blocked = (-1.0 if is_uphill else 1.0) * (_REACH_IN_ROUND if m.n_trials > 0 else _REACH), 0.0
    for k in range(s.dim):
        middle, half = 0.5 * (s.space.high[k] + s.space.low[k]), 0.5 * (s.space.high[k] - s.space.low[k])
        x, reach = m.centre[k] - middle, scale * m.step[k] * m.width[k]
        blocked += abs(m.step[k]) * (int(abs(x + reach) > half) - int(abs(x - reach) > half))
    scale, point = -scale if blocked > 0.0 else scale, s.work[1]
    for _ in range(6):  # a discrete point may be known, so try the other side, farther out
        for k in range(s.dim):
            m.step[k] *= scale
            point[k] = m.centre[k] + m.step[k] * m.width[k]
            if m.n_trials > 0 and s.space.levels[k] == 0.0:  # half-way to where the centre may well be next
                m.step[k] += 0.5 * (s.x[0, k] - m.centre[k]) / m.width[k]
        if _add_if_new(s, m):
            measure(s, m, len(m.values), point)
            add_cover(m, len(m.values))
            return
        scale = -1.4


@kernel
def ask_points(s: State, search: Search, m: TrustRegion) -> None:
    s.tick += 1
    key, wanted = stream_key(s, Stream.SAMPLE), min(search.batch, _MOST_AT_ONCE)
    survey(s, m)
    m.time_left = min(remaining(s) / (_NEAR_END * (s.dim + 1) * (s.dim + 2) * math.sqrt(wanted)), 1.0)
    m.is_covered, m.n_asked = least_covered(s, m, key) > _COVERED * m.time_left * math.sqrt(m.time_left), 0
    if wanted > 1 or m.is_covered or not m.has_failed:
        _add_steps(s, search, m, min(1 + wanted // 5, _MOST_TRIALS), key)
    m.n_trials, m.has_failed = m.n_asked, False
    for row in range(m.n_trials, wanted):
        _add_cover(s, m, derive(key, -1 - row))
    s.pc = m.propose
    ask_rounds(s, search, m.n_asked)


MODEL = Stage(
    "model",
    (begin_model, "propose", *ENDING, "model_on", take_points, ask_points),
    lambda setup: setup.method.descent and setup.dim <= _MOST_VARIABLES and not setup.n_constraints,
)
