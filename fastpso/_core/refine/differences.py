"""What the two descents share: gradients by finite differences, and trials along a direction.

A variable has one row, or two once forward differences have proved too coarse and central ones take over.
The base point comes first if its value is not known.
"""

import math

from ..memory import Label, Memory, OptionalLabel, Setup
from ..rows import NAN, clamp, copy, dot, fill
from ..simd import Matrix, Shapes, Vector, blocks, inline, kernel, where
from ..state import State
from ..stopping import ENDING
from .stage import Search, ask_rounds, lag, leave, most_rows, note, whole_rounds

_FORWARD, CENTRAL = 1e-8, 1e-9
_COARSE, _COARSEST = 3e-3, 1e-2
"""The first and the widest spacing for values with errors. About the cube root of a sixth digit."""
FIRST_STEP = 0.1
HOPELESS = 100.0
"""A descent is dropped when it lags the best by this many of its recent gains."""


class Descent(Memory):
    differences: Label
    trial: Label
    width: Vector
    """The frame's width, or zero for a discrete variable, which a descent holds still."""
    base: Vector
    base_f: float
    base_measures: Vector
    asks_base: bool
    scale: float
    """Gradients are in units of the first one's largest entry."""
    iteration: int
    failures: int
    central: bool
    next_variable: int
    gain: float
    gradient: Vector
    old_gradient: Vector
    jacobian: Matrix
    spacing: Vector
    bends: Vector
    """Second derivatives, which central differences give too. Zero where rounding or a wall hides one."""
    step: Vector
    direction: Vector
    slope: float
    n_trials: int
    t: float

    # The errors in the function's values, which stay zero unless the stage `resolution` finds some.
    resolution: OptionalLabel
    measure_from: int
    """The count of evaluations from which they may be measured again."""
    is_coarse: bool
    noise: Vector
    """Their standard deviation in each constraint, and last in the value."""
    measured_f: float
    least_scale: float
    """For a descent that starts afresh, where the value may by now be flat though the constraints are not met."""
    after_measuring: int
    """The step at which the program goes on if the measurement brings no news."""

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        names = ("width", "base", "gradient", "old_gradient", "step", "direction", "spacing", "bends")
        m = setup.n_constraints
        by_output = {"base_measures": (m,), "jacobian": (m, setup.dim), "noise": (m + 1,)}
        return {**dict.fromkeys(names, (setup.dim,)), **by_output}

    @staticmethod
    def rows_needed(setup: Setup) -> int:
        return most_rows(setup)


@inline
def start_afresh(s: State, search: Search, d: Descent) -> None:
    """From the base point, with nothing learnt."""
    d.iteration = d.failures = d.next_variable = 0
    count = s.dim - search.n_discrete
    d.central, d.scale, d.gain = d.is_coarse or 0 < 2 * count <= whole_rounds(count, search.batch), 1.0, 0.0
    fill(d.step, 0.0)
    fill(d.spacing, _COARSE if d.is_coarse else CENTRAL)


@inline
def measure_first(s: State, search: Search, d: Descent) -> None:
    """Before the next step, find out whether the differences are too fine for the function, if that is due."""
    if d.resolution != 0 and s.nfev >= d.measure_from and search.n_discrete < s.dim and math.isfinite(d.base_f):
        d.after_measuring, s.pc = s.pc, d.resolution


@kernel
def end_descent(s: State, search: Search, d: Descent, is_in_doubt: bool) -> None:
    leave(s, search)
    if is_in_doubt:
        measure_first(s, search, d)


@kernel
def begin_descent(s: State, search: Search, d: Descent) -> None:
    copy(search.point, d.base)
    copy(search.point_measures, d.base_measures)
    d.base_f, d.asks_base = search.point_f, math.isnan(search.point_f)
    for j in blocks(s.dim):
        d.width[j] = where(s.space.levels[j] > 0.0, 0.0, search.high[j] - search.low[j])
    start_afresh(s, search, d)
    d.least_scale, s.inertia, search.is_polished = 0.0, NAN, True


@inline
def _has_room(s: State, search: Search, row: int) -> bool:
    return row + 2 <= len(s.x) - len(s.x) % search.batch


@kernel
def ask_differences(s: State, search: Search, d: Descent) -> None:
    row = int(d.asks_base)
    copy(d.base, s.x[0] if d.asks_base else s.work[0])
    for k in range(d.next_variable, s.dim):
        if not _has_room(s, search, row):
            break
        if d.width[k] == 0.0:
            continue
        x, low, high = d.base[k], s.space.low[k], s.space.high[k]
        h = max((d.spacing[k] if d.central else _FORWARD) * d.width[k], 1e-15 * abs(x))
        copy(d.base, s.x[row])
        s.x[row, k] = x + h if x + h <= high else high if d.central else max(x - h, low)
        row += 1
        if d.central:
            copy(d.base, s.x[row])
            s.x[row, k] = max(x - h, low)
            row += 1
    ask_rounds(s, search, row)


@inline
def _quotient(rise: float, run: float) -> float:
    return rise / run if math.isfinite(rise / run) else 0.0


@inline
def _next_spacing(d: Descent, spacing: float, bend: float) -> float:
    """As fine as the error of the value allows: the second difference `bend` should just stand out from it."""
    visible, widest = 1e-14 * abs(d.base_f), 1e-5
    if d.is_coarse:
        if len(d.base_measures) > 0:  # one spacing must then serve outputs that bend quite differently
            return spacing
        growth = abs(d.base_f / d.measured_f)  # the error may be a number of digits
        visible, widest = 100.0 * d.noise[0] * (growth if growth > 1.0 else 1.0), _COARSEST
    factor = math.sqrt(visible / abs(bend))
    return min(max(spacing * (min(factor, 10.0) if factor > 0.1 else 0.1), 1e-11), widest)


@inline
def _bend(s: State, d: Descent, k: int, row: int) -> float:
    right, left = (s.x[row, k] - d.base[k]) / d.width[k], (d.base[k] - s.x[row + 1, k]) / d.width[k]
    bend = (s.f[row] - d.base_f) / right + (s.f[row + 1] - d.base_f) / left
    return _quotient(2.0 * bend, left + right) if abs(bend) * min(left, right) > 1e-14 * abs(d.base_f) else 0.0


@inline
def _is_blind(d: Descent) -> bool:
    """Whether the value, or a constraint, did not change in any difference."""
    is_blind = dot(d.gradient, d.gradient) == 0.0
    for m in range(len(d.base_measures)):
        is_blind |= dot(d.jacobian[m], d.jacobian[m]) == 0.0
    return is_blind


@kernel
def take_differences(s: State, search: Search, d: Descent) -> None:
    """Read the rows that `ask_differences` laid out, and go back for more while variables remain."""
    row = int(d.asks_base)
    if d.asks_base:
        d.base_f, d.asks_base = s.f[0], False
        copy(s.measures[0], d.base_measures)
        note(s, search, 0)
    for k in range(d.next_variable, s.dim):
        if not _has_room(s, search, row):
            d.next_variable, s.pc = k, d.differences
            return
        if d.width[k] == 0.0:
            continue
        other = row + 1
        run = (s.x[row, k] - (s.x[other, k] if d.central else d.base[k])) / d.width[k]
        d.gradient[k] = _quotient(s.f[row] - (s.f[other] if d.central else d.base_f), run * d.scale)
        for m in range(len(d.base_measures)):
            rise = s.measures[row, m] - (s.measures[other, m] if d.central else d.base_measures[m])
            d.jacobian[m, k] = _quotient(rise, run)
        if d.central:
            d.bends[k] = _bend(s, d, k, row)
            d.spacing[k] = _next_spacing(d, d.spacing[k], s.f[row] + s.f[other] - 2.0 * d.base_f)
        row += 1 + d.central
    d.next_variable = 0
    if d.iteration == 0:
        steepest = d.least_scale
        for k in range(s.dim):
            steepest = max(steepest, abs(d.gradient[k]))
        d.scale = steepest if steepest > 0.0 else 1.0
        for k in range(s.dim):
            d.gradient[k] /= d.scale
    d.iteration += 1
    if d.iteration == 1 and not d.is_coarse and _is_blind(d):
        measure_first(s, search, d)


GRADIENT = (begin_descent, "differences", ask_differences, *ENDING, take_differences)
"""The steps with which either descent starts."""


@kernel
def place(s: State, d: Descent, t: float, point: Vector) -> None:
    """The point at step length `t`, projected into the box."""
    for j in blocks(s.dim):
        point[j] = clamp(d.base[j] + t * d.direction[j] * d.width[j], s.space.low[j], s.space.high[j])


@kernel
def move_base(s: State, d: Descent, t: float) -> None:
    moved = s.work[0]
    place(s, d, t, moved)
    for j in blocks(s.dim):
        d.step[j] = where(d.width[j] > 0.0, (moved[j] - d.base[j]) / d.width[j], 0.0)
    copy(moved, d.base)


@kernel
def give_up_or_sharpen(s: State, search: Search, d: Descent) -> None:
    """No step helps. Try once more with central differences, unless the point is not worth it."""
    fill(d.step, 0.0)
    if lag(s, search) > HOPELESS * d.gain:
        leave(s, search)
    elif d.central:
        end_descent(s, search, d, not search.is_smooth or d.is_coarse)
    else:
        d.central, s.pc = True, d.differences
