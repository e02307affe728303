"""A swarm and a descent in turn, with no other stage: what a plain method does under an equality constraint.

Such a run is promised to stay the same for a given seed, so these rules do not follow the planner's.
"""

from ..engine import jump
from ..memory import Label, Memory, OptionalLabel, RealOption, Setup
from ..ranking import better, leader
from ..rows import INFINITY, copy
from ..simd import Shapes, Vector, inline, kernel
from ..state import State
from .stage import Search, forget_value, grant, is_same_end, is_spent, remaining, use_whole_box

# Lengths, in evaluations per variable.
_OPENING_SWARM = 20
_SHORTEST_SWARM, _FIRST_LONG_SWARM = 1000, 2500
_RESERVE = 20
_FRUITLESS = 4000


class Turns(Memory):
    """A turn is a swarm and the descent from its best point."""

    descent: OptionalLabel
    swarm: Label
    explore: RealOption
    n_turns: int
    is_descending: bool
    first_f: float
    chain_x: Vector
    chain_f: float
    chain_cv: float
    """The best point before this turn."""
    agreements: int
    is_rugged: bool
    paid_at: int

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"chain_x": (setup.dim,)}

    def prime(self, setup: Setup) -> None:
        self.chain_f = self.chain_cv = INFINITY


@kernel
def stay_in_swarm(s: State, search: Search, turns: Turns) -> None:
    if turns.n_turns == 0:
        length = min(_OPENING_SWARM * s.dim, 0.2 * (s.nfev + remaining(s)))
        s.stage_evaluations = int(length) + 1 if turns.explore > 0.0 else 1
        turns.first_f = s.best_f
    if not is_spent(s):
        jump(s)
        return
    copy(s.p[leader(s)], search.point)
    search.point_f, search.point_cv = s.pf[leader(s)], s.pcv[leader(s)]


@inline
def _endurance(s: State, search: Search) -> float:
    """The fruitless evaluations that end a run: fewer if they would visit every point some thirty times."""
    points = 1.0
    for k in range(s.dim):
        points *= s.space.high[k] - s.space.low[k]
    return min(_FRUITLESS * s.dim, 30.0 * points) if search.n_discrete == s.dim else float(_FRUITLESS * s.dim)


@inline
def _close_turn(s: State, search: Search, turns: Turns) -> None:
    is_known = is_same_end(s, search, turns.chain_x, turns.chain_f, turns.chain_cv, turns.first_f, False)
    if turns.n_turns > 0 and is_known:
        turns.agreements += 1
    else:
        turns.is_rugged |= turns.n_turns > 0
        if better(s.best_f, s.best_cv, turns.chain_f, turns.chain_cv, 0.0):
            turns.agreements, turns.paid_at = 0, s.nfev
    copy(s.best_x, turns.chain_x)
    turns.chain_f, turns.chain_cv, turns.n_turns = s.best_f, s.best_cv, turns.n_turns + 1
    is_confirmed = turns.agreements >= 3 and not turns.is_rugged
    is_fruitless = s.nfev - turns.paid_at > max(_endurance(s, search), turns.paid_at)
    s.converged = s.rules.self_stopping and s.best_cv == 0.0 and (is_confirmed or is_fruitless)


@kernel
def take_turns(s: State, search: Search, turns: Turns) -> None:
    s.tick += 1
    left = remaining(s)
    turns.is_descending = turns.descent != 0 and left > s.dim + 2 and not turns.is_descending
    if turns.is_descending:
        use_whole_box(s, search)
        forget_value(search)
        search.is_racing, s.pc = True, turns.descent
        grant(s, min(max(0.6 * left, 20.0 * s.dim), (s.dim + 3) * (100.0 + 12.0 * s.dim)))
        return
    _close_turn(s, search, turns)
    reserve = min(_RESERVE * s.dim, 0.1 * (s.nfev + left)) if turns.descent != 0 else 0.0
    length = left - reserve if left > 2.0 * reserve else left
    longest = min(turns.explore * (s.nfev + left), _FIRST_LONG_SWARM * s.dim * (1 << min(turns.n_turns - 1, 20)))
    longest = min(longest, _endurance(s, search))
    grant(s, min(length, longest) if s.rules.self_stopping and longest >= _SHORTEST_SWARM * s.dim else length)
    s.pc = turns.swarm
