"""A search of the whole range of one variable at a time, which finds basins that lie along the axes.

A coarse grid comes first. Each further point is the vertex of a valley that promises a new best, or else halves the
interval in which the least curvature would hide one (Brent-STEP: Baudiš and Pošík 2015).
"""

import math

from ..draws import Stream, stream_key
from ..hashing import below, uniform
from ..memory import Label, Memory, Setup
from ..rows import INFINITY, NAN, copy, take_smallest
from ..simd import Shapes, Vector, inline, kernel
from ..state import State
from ..stopping import ENDING
from .stage import Search, Stage, ask_rounds, is_spent, note, to_vertex, whole_rounds

LONGEST_LINE = 160
_GRID = 12
_AT_ONCE = 3
"""Points per request. Fewer would be placed a little better, and cost a vectorised objective more calls."""
_WORTH = 0.004
"""The least gain that is looked for, as a share of the typical rise above the best along the line."""
_JUMP = 0.01
"""A variable that moves by more than this share of its range has changed basins."""


class Sweep(Memory):
    """Whoever starts the stage sets the `length` of a line, and how many lines without a jump end it: `patience`."""

    line: Label
    length: int
    patience: int
    variable: int
    n_swept: int
    n_jumps: int
    n_sweeps: int
    jumps_before: int
    """The sweeps that the planner has started, and the jumps of the one before the last."""
    n_asked: int
    n_known: int
    start: float
    places: Vector
    values: Vector
    difficulties: Vector
    """Entry 2i is for the vertex of the valley at point i, and entry 2i + 1 for the interval that follows."""

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        most = 2 * LONGEST_LINE + 2
        return {"places": (most,), "values": (most,), "difficulties": (2 * most,)}

    @staticmethod
    def rows_needed(setup: Setup) -> int:
        return whole_rounds(LONGEST_LINE, setup.batch)


@kernel
def begin_sweep(s: State, w: Sweep) -> None:
    w.variable = below(stream_key(s, Stream.SAMPLE), -1, s.dim)
    w.n_swept = w.n_jumps = w.n_known = 0
    s.inertia = NAN


@kernel
def _propose(s: State, search: Search, w: Sweep, value: float) -> None:
    k = w.variable
    copy(search.point, s.x[w.n_asked])
    s.x[w.n_asked, k] = min(max(value, s.space.low[k]), s.space.high[k])
    w.n_asked += 1


@inline
def _takes_all(s: State, w: Sweep) -> bool:
    """Whether the line simply tries each value of a discrete variable."""
    return 0.0 < s.space.levels[w.variable] <= w.length and s.space.log_sign[w.variable] == 0.0


@kernel
def _vertex(w: Sweep, i: int) -> tuple[float, float]:
    """The place and the value of the lowest point of the parabola through point i and its neighbours."""
    left, right = w.places[i] - w.places[i - 1], w.places[i + 1] - w.places[i]
    left_rise, right_rise = w.values[i - 1] - w.values[i], w.values[i + 1] - w.values[i]
    shift = to_vertex(left, right, left_rise, right_rise)
    return w.places[i] + shift, w.values[i] - (left_rise / left + right_rise / right) * shift * (shift / (left + right))


@inline
def _rate_intervals(search: Search, w: Sweep) -> None:
    spread, count = 0.0, 1e-9
    for i in range(w.n_known):
        if search.point_f < w.values[i] < INFINITY:
            spread, count = spread + math.log(w.values[i] - search.point_f), count + 1.0
    spread = math.exp(spread / count)
    aim, root = search.point_f - _WORTH * spread, 0.0
    for i in range(len(w.difficulties)):
        w.difficulties[i] = INFINITY
    for i in range(w.n_known):
        before, root = root, math.sqrt(min((w.values[i] - aim) / spread, 100.0))
        if i > 0 and w.places[i] > w.places[i - 1]:
            w.difficulties[2 * i - 1] = (before + root) / (w.places[i] - w.places[i - 1])
        if 0 < i < w.n_known - 1 and w.values[i - 1] > w.values[i] <= w.values[i + 1] and _vertex(w, i)[1] < aim:
            w.difficulties[2 * i] = 0.0


@kernel
def ask_line(s: State, search: Search, w: Sweep) -> None:
    k, w.n_asked = w.variable, 0
    if w.n_known == 0:
        low, width = search.low[k], search.high[k] - search.low[k]
        count, offset = min(whole_rounds(_GRID, search.batch), LONGEST_LINE), uniform(stream_key(s, Stream.SAMPLE), k)
        if _takes_all(s, w):
            count, offset = int(width), 0.5
        for i in range(count):
            _propose(s, search, w, low + (i + offset) / count * width)
        w.n_known, w.places[0], w.values[0], w.start = 1, search.point[k], search.point_f, search.point[k]
    else:
        _rate_intervals(search, w)
        for _ in range(min(whole_rounds(_AT_ONCE, search.batch), w.n_known - 1)):
            entry = take_smallest(w.difficulties)
            i = entry // 2
            if entry > 0:
                _propose(s, search, w, 0.5 * (w.places[i] + w.places[i + 1]) if entry % 2 else _vertex(w, i)[0])
    ask_rounds(s, search, w.n_asked)


@kernel
def take_line(s: State, search: Search, w: Sweep) -> None:
    k = w.variable
    for row in range(w.n_asked):
        note(s, search, row)
        place = w.n_known
        while place > 0 and w.places[place - 1] > s.x[row, k]:
            w.places[place], w.values[place] = w.places[place - 1], w.values[place - 1]
            place -= 1
        w.places[place], w.values[place] = s.x[row, k], s.f[row] if s.cv[row] == 0.0 else INFINITY
        w.n_known += 1
    if w.n_known > w.length or w.n_asked == 0 or _takes_all(s, w):
        if abs(search.point[k] - w.start) > _JUMP * (search.high[k] - search.low[k]):
            w.n_jumps, search.is_polished = w.n_jumps + 1, False
        w.variable, w.n_swept, w.n_known = (k + 1) % s.dim, w.n_swept + 1, 0
    is_futile = w.n_jumps == 0 and w.n_swept >= w.patience
    s.pc = search.plan if w.n_swept == s.dim or is_futile or is_spent(s) else w.line


SWEEP = Stage("sweep", (begin_sweep, "line", ask_line, *ENDING, take_line), lambda setup: setup.method.sweep)
