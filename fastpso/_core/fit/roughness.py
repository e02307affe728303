"""How rough the residuals are: what rounding, printed digits or a solver's steps add to a smooth model.

It is measured along a short line from each new record. Where it matters, all later differences are made wide enough
to see through it, and the descent goes on with those.
"""

import math

from ..engine import ask, jump
from ..memory import Memory, Setup
from ..numerics.resolution import N_STATIONS, UNSEEN, noise_of, station
from ..ranking import better
from ..rows import INFINITY, copy, fill
from ..simd import Shapes, Vector, kernel
from ..state import State
from .descent import Trials, begin_descent
from .model import ANCHOR, FIRST_DIFFERENCE, Linearisation, overlap
from .ranges import Ranges, coordinate_of, is_discrete, scale_at, value_at
from .step import Step

_N_LINES = 4
"""The longest is a quarter of each variable's scale: a model may be rounded to two digits."""
_SHARP, _SHORTEST = 100.0, 1e-9
"""A sharp variable's bend would pass for roughness. Its scale is cut to what changes the residuals by the first
multiple of their size, but not below the second share of its value."""
_FALL = 2.0
"""It is measured again once the cost has fallen by this factor."""
_SMOOTH = 1e-3
"""Less roughness than this share of a change cannot come from a jump."""
_MOST_RESIDUALS = 512
"""Of more, an even sample is looked at."""
_NEGLIGIBLE = 1e-9
"""As a share of the residuals' length."""
_LEAST_MARGIN, _BALANCE = 20.0, 4.0
"""A difference must change the residuals by the first multiple of the roughness, and by the second of the geometric
mean of that and their length, which balances the roughness against the model's bend."""
_SURPRISE = 3.0
"""The descent goes on if its differences were too short by this factor."""


class Roughness(Memory):
    size: float
    """The length of the vector that it adds to the residuals."""
    line: int
    measured_f: float
    measured_cv: float
    values: Vector

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"values": (N_STATIONS,)}

    @staticmethod
    def rows_needed(setup: Setup) -> int:
        return FIRST_DIFFERENCE + N_STATIONS

    def prime(self, setup: Setup) -> None:
        self.measured_f = self.measured_cv = INFINITY


@kernel
def skip_unless_record(s: State, rough: Roughness) -> None:
    f, cv = s.f[ANCHOR], s.cv[ANCHOR]
    if 0.0 < f < INFINITY and better(_FALL * f, _FALL * cv, rough.measured_f, rough.measured_cv, 0.0):
        rough.measured_f, rough.measured_cv, rough.line = f, cv, 0
    else:
        jump(s)


@kernel
def ask_line(s: State, r: Ranges, m: Linearisation, rough: Roughness) -> None:
    """All real variables move at once, each towards its farther bound."""
    for i in range(N_STATIONS):
        copy(s.x[ANCHOR], s.x[FIRST_DIFFERENCE + i])
    for k in range(s.dim):
        value = value_at(s, r, k, s.x[ANCHOR, k])
        # Roughness itself can make a variable seem sharp, so each longer line heeds that less.
        bluntness = min(_SHARP / math.sqrt(m.hessian[k, k]), 1.0) ** (1.0 - rough.line / (_N_LINES - 1))
        length = max(bluntness * scale_at(s, r, k, value), _SHORTEST * abs(value))
        length = min(length, 0.5 * (r.high[k] - r.low[k])) * (1.0 if r.high[k] - value > value - r.low[k] else -1.0)
        for i in range(0 if is_discrete(s, k) else N_STATIONS):
            s.x[FIRST_DIFFERENCE + i, k] = coordinate_of(s, r, k, value + station(rough.line, i) * length)
    ask(s, FIRST_DIFFERENCE, FIRST_DIFFERENCE + N_STATIONS)


@kernel
def roughness_on_line(s: State, values: Vector) -> float:
    """UNSEEN if most of the residuals that change at all do so in a step or two."""
    count = len(s.outputs[ANCHOR])
    stride, n_seen, n_stepped, squares = 1 + count // _MOST_RESIDUALS, 0, 0, 0.0
    for j in range(0, count, stride):
        for i in range(N_STATIONS):
            values[i] = s.outputs[FIRST_DIFFERENCE + i, j]
        noise = noise_of(values)
        if noise != UNSEEN:
            n_seen, squares = n_seen + 1, squares + noise * noise
        elif values[0] != values[N_STATIONS - 1]:
            n_stepped += 1
    return math.sqrt(squares * stride * (n_seen + n_stepped) / n_seen) if n_seen > n_stepped else UNSEEN


@kernel
def take_line(s: State, m: Linearisation, rough: Roughness) -> None:
    """Go back for a longer line if this one showed nothing. One with a failed point leaves the last verdict."""
    for row in range(FIRST_DIFFERENCE, FIRST_DIFFERENCE + N_STATIONS):
        if not s.f[row] < INFINITY:
            return
    size = roughness_on_line(s, rough.values)
    leap = math.sqrt(overlap(s, m, FIRST_DIFFERENCE, FIRST_DIFFERENCE, 1.0))
    if rough.line == 0 and leap > math.sqrt(2.0 * s.f[ANCHOR]) and not 0.0 <= size < _SMOOTH * leap:
        return  # even the shortest line has jumped over a feature, such as a narrow peak in a vast range
    if size != UNSEEN:
        rough.size = size
    elif rough.line + 1 < _N_LINES:
        rough.line += 1
        jump(s)


@kernel
def widen_differences(s: State, m: Linearisation, t: Step, d: Trials, rough: Roughness) -> None:
    before, length = m.least_change, math.sqrt(2.0 * s.f[ANCHOR])
    m.least_change = max(_LEAST_MARGIN * rough.size, _BALANCE * math.sqrt(rough.size) * math.sqrt(length))
    if not rough.size > _NEGLIGIBLE * length:
        m.least_change = 0.0
        fill(m.least_offset, 0.0)
    elif m.least_change > _SURPRISE * before:
        for k in range(s.dim):
            m.least_offset[k] = station(rough.line, N_STATIONS - 1) * m.scale[k]
        begin_descent(m, t, d, 0.0)
        jump(s)
