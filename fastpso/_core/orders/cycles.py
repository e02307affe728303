"""Plans a run with an order. It is a series of cycles: the walk cools, returns to the best point, and ends downhill.

Where there are real variables, a descent takes a turn on them now and then, with the order held still.
"""

from ..engine import jump
from ..memory import Label, Memory, OptionalLabel, RealOption
from ..ranking import better
from ..refine.stage import Search, forget_value, grant, remaining, use_whole_box
from ..rows import copy
from ..simd import inline, kernel
from ..state import State
from .annealing import COLDEST, Walk, go_to_point
from .moves import Moves

# Lengths of a cycle, in evaluations for each pair of coordinates.
_LONGEST = 200
_WITHOUT_BUDGET = 30
_FRUITLESS_CYCLES = 2
"""So many in a row end a run that has no budget."""
_BLUR = 1e-9
"""A gain of less than this share of the value is no fruit."""

_TURNS = 10
"""A cycle has so many turns of the walk. The last begins at the best point."""
_DESCENT_SHARE = 0.4
"""The most of a turn that its descent may take, unless that would be less than `_FEWEST_GRADIENTS`."""
_FEWEST_GRADIENTS = 8


class Cycle(Memory):
    annealing: Label
    descent: OptionalLabel
    explore: RealOption
    turn: int
    """How many have begun in this cycle."""
    length: float
    is_descending: bool
    best_f: float
    best_cv: float
    """Before this cycle."""
    n_cycles: int
    n_fruitless: int


@kernel
def stay_in_swarm(s: State, cycle: Cycle) -> None:
    """A method's own swarm flies first, for its share. Its moves are counted, as repeats cost nothing."""
    s.stage_evaluations = int(cycle.explore * min(s.nfev + remaining(s), float(_LONGEST * s.dim**2))) + 1
    if (s.tick - s.stage_tick + 1) * s.n < s.stage_evaluations:
        jump(s)


@inline
def _begin_cycle(s: State, cycle: Cycle, walk: Walk) -> None:
    has_gained = better(s.best_f + _BLUR * abs(s.best_f), s.best_cv, cycle.best_f, cycle.best_cv, 0.0)
    cycle.n_fruitless = 0 if has_gained or cycle.n_cycles == 0 else cycle.n_fruitless + 1
    s.converged = s.rules.self_stopping and s.best_cv == 0.0 and cycle.n_fruitless >= _FRUITLESS_CYCLES
    cycle.best_f, cycle.best_cv, cycle.n_cycles, cycle.turn = s.best_f, s.best_cv, cycle.n_cycles + 1, 0
    walk.began, walk.log_temperature = s.nfev, COLDEST


@inline
def _turn_length(s: State, cycle: Cycle, walk: Walk) -> float:
    """The cycle is measured anew for each turn, since a budget of time is known only roughly."""
    longest = (_WITHOUT_BUDGET if s.rules.self_stopping else _LONGEST) * s.dim**2
    cycle.length = max(min(s.nfev - walk.began + remaining(s), float(longest)), float(_TURNS))
    walk.length = cycle.length * (_TURNS - 1) / _TURNS
    return walk.began + cycle.length * cycle.turn / _TURNS - s.nfev


@kernel
def take_turns(s: State, search: Search, cycle: Cycle, walk: Walk, moves: Moves) -> None:
    s.tick += 1
    gradient = s.dim - search.n_discrete + search.batch
    descent = max(_DESCENT_SHARE * cycle.length / _TURNS, _FEWEST_GRADIENTS * gradient)
    if cycle.is_descending:
        cycle.is_descending = False
        go_to_point(walk, moves, search.point, search.point_f, search.point_cv)
    elif cycle.descent != 0 and cycle.turn > 0 and (cycle.turn >= _TURNS - 1 or 2 * descent * _TURNS <= cycle.length):
        copy(s.best_x if cycle.turn >= _TURNS - 1 else walk.x, search.point)
        forget_value(search)
        use_whole_box(s, search)
        grant(s, descent)
        cycle.is_descending, s.pc = True, cycle.descent
        return
    if cycle.turn % _TURNS == 0:
        _begin_cycle(s, cycle, walk)
    cycle.turn += 1
    if cycle.turn == 1 or cycle.turn == _TURNS:
        go_to_point(walk, moves, s.best_x, s.best_f, s.best_cv)
    length = _turn_length(s, cycle, walk)
    if cycle.descent != 0 and cycle.turn >= _TURNS - 1:
        length -= descent
    grant(s, length)
    s.pc = cycle.annealing
