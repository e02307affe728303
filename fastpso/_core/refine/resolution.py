"""Measures the errors in a function's values for a descent that has seen nothing, or gets nowhere.

Printed digits, single precision or a solver's tolerance hide the usual differences. If there are such errors, the
descent starts afresh with wide central differences, and so do all later ones.
"""

import math

from ..memory import Label, Memory, Setup
from ..numerics.resolution import N_LINES, N_STATIONS, UNSEEN, noise_of, station
from ..rows import copy
from ..simd import Matrix, Shapes, Vector, inline, kernel
from ..state import State
from ..stopping import ENDING
from .descent import DESCENT
from .differences import Descent, start_afresh
from .sqp import SQP
from .stage import Search, Stage, ask_rounds, note, whole_rounds

_OF_VALUE, _OF_CHANGE = 1e-12, 1e-5
"""An error below this share of the value, or of its change along the shortest line, does not harm fine differences."""
_AGREE = 10.0
"""An error is about the same on two lines. What a kink or a ripple adds differs by more than this factor."""
_NEWS = 3.0
"""A descent goes on if an error differs by this factor from the last measurement."""


class Lines(Memory):
    next_line: Label
    line: int
    values: Vector
    errors: Matrix
    """For each line, and each output in the order of `Descent.noise`."""

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"values": (N_STATIONS,), "errors": (N_LINES, setup.n_constraints + 1)}

    @staticmethod
    def rows_needed(setup: Setup) -> int:
        return whole_rounds(N_STATIONS, setup.batch)


@kernel
def ask_stations(s: State, search: Search, d: Descent, lines: Lines) -> None:
    """Toward the middle of the frame. The variables move unequally, so that no sum of them stays the same."""
    for row in range(N_STATIONS):
        copy(d.base, s.x[row])
        for k in range(s.dim):
            inward = 1.0 if d.base[k] < 0.5 * (search.low[k] + search.high[k]) else -1.0
            s.x[row, k] += inward * station(lines.line, row) * d.width[k] / math.sqrt(1.0 + k % 7)
    ask_rounds(s, search, N_STATIONS)


@inline
def _error_on_line(s: State, lines: Lines, output: int) -> float:
    for row in range(N_STATIONS):
        lines.values[row] = s.measures[row, output] if output < len(s.best_measures) else s.f[row]
    error, first, last = noise_of(lines.values), lines.values[0], lines.values[N_STATIONS - 1]
    harmless = max(_OF_VALUE * abs(first), _OF_CHANGE * abs(last - first) if lines.line == 0 else 0.0)
    return error if error == UNSEEN or error > harmless else 0.0


@kernel
def _verdict(lines: Lines, output: int) -> float:
    """An output's error by the lines so far, or UNSEEN if another is needed."""
    first = lines.errors[0, output]
    if first == 0.0:
        return 0.0
    for line in range(1, lines.line + 1):
        error = lines.errors[line, output]
        if error != UNSEEN:
            return error if first == UNSEEN or max(error, first) < _AGREE * min(error, first) else 0.0
    return UNSEEN


@kernel
def take_stations(s: State, search: Search, d: Descent, lines: Lines) -> None:
    for row in range(N_STATIONS):
        note(s, search, row)
    is_open = False
    for output in range(len(d.noise)):
        lines.errors[lines.line, output] = _error_on_line(s, lines, output)
        is_open |= _verdict(lines, output) == UNSEEN
    if is_open and lines.line + 1 < N_LINES:
        lines.line, s.pc = lines.line + 1, lines.next_line
        return
    has_news = False
    for output in range(len(d.noise)):
        error, before = _verdict(lines, output), d.noise[output]
        if error > 0.0 and max(error, before) > _NEWS * min(error, before):
            d.noise[output], has_news = error, True
    lines.line = 0
    if has_news:
        d.is_coarse, d.measured_f, s.pc = True, d.base_f, d.differences
        d.measure_from = s.nfev + 8 * s.dim  # a descent that stalls at once has nothing new to measure
        d.least_scale = d.scale if d.iteration > 1 and len(d.base_measures) > 0 else 0.0
        start_afresh(s, search, d)
    else:
        d.measure_from, s.pc = 2 * s.nfev, d.after_measuring


RESOLUTION = Stage(
    "resolution",
    ("next_line", ask_stations, *ENDING, take_stations),
    lambda setup: DESCENT.applies(setup) or SQP.applies(setup),
)
