"""What the planner remembers, and its book-keeping. Its rules are in `follow_ups` and `restarts`.

A run is a series of chains. Each begins with a search of one kind and goes on to polish what that found.
The opening chain tries everything once; after it the kinds share the budget.
"""

import enum

from ..engine import jump
from ..memory import Memory, OptionalLabel, RealOption, Setup, WholeOption
from ..ranking import better, leader, worst_of
from ..rows import INFINITY, copy
from ..simd import Indices, Shapes, Vector, inline, kernel
from ..state import State
from .probes import Findings
from .stage import Search, forget_value, grant, is_same_end, is_spent, lag, remaining, use_whole_box
from .starts import amid_the_better, anywhere

# In evaluations per variable.
_OPENING_SWARM = 20
"""How long a method's own swarm flies before the first descent."""
_RESERVE = 20
"""What a global search leaves for the descent after it."""
FRUITLESS = 4000
"""So long without a new best ends a run that has no budget."""

_AGREEMENTS = 3
"""Independent restarts that must come back to the best point before a run with no budget ends."""
_NUDGE = 1e-6
"""How far from its best point, as a share of the box, a run goes on whose engine's state was lost."""
_FAIR = 0.5
"""Until a population has restarted, a hop is good if it gains this share of what the opening did."""


class ChainKind(enum.IntEnum):
    OPENING = 0
    SWARM = 1
    POPULATION = 2
    NARROW_POPULATION = 3
    HOP = 4
    SWEEP = 5


class ChainState(Memory):
    """The present chain."""

    descent: OptionalLabel
    kind: int
    is_independent: bool
    is_framed: bool
    is_resumed: bool
    has_modelled: bool
    has_adapted: bool
    has_probed: bool

    # The best point before it, and the evaluations.
    old_x: Vector
    old_f: float
    old_cv: float
    old_nfev: int
    is_known: bool
    """Whether the last stage ended at that point."""
    is_ahead: bool
    """Whether it ended elsewhere, and the chain has bettered that point."""
    best_is_smooth: bool
    first_f: float
    """The best of the run's first values, which gives a scale to gains."""

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"old_x": (setup.dim,)}

    def prime(self, setup: Setup) -> None:
        self.old_f = self.old_cv = INFINITY


class Spending(Memory):
    """Which kinds of chain may share the budget, and what each has had: its evaluations, and how many chains."""

    covariance: OptionalLabel
    explore: RealOption
    restarts: WholeOption
    spent: Vector
    runs: Indices
    leading_kind: int

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"spent": (len(ChainKind),), "runs": (len(ChainKind),)}


class Basins(Memory):
    """What the ends of the chains have shown of the landscape."""

    agreements: int
    is_rugged: bool
    paid_at: int
    good_f: float
    n_good_hops: int
    """Hops that ended below `good_f`, the end of the last population."""
    n_returns: int
    """Hops from near the best point that have led back to it."""
    next_near_hop: int

    def prime(self, setup: Setup) -> None:
        self.next_near_hop = 1


@inline
def start(s: State, evaluations: float) -> None:
    """End a rule that applies: go to its stage, with this budget."""
    grant(s, evaluations)
    jump(s)


@inline
def budget(s: State) -> float:
    return s.nfev + remaining(s)


@kernel
def all_but_reserve(s: State, chain: ChainState) -> float:
    left = remaining(s)
    reserve = min(_RESERVE * s.dim, 0.1 * (s.nfev + left)) if chain.descent != 0 else 0.0
    return left - reserve if left > 2.0 * reserve else left


@kernel
def start_from_best(s: State, search: Search) -> None:
    search.is_polished &= search.point_f == s.best_f
    copy(s.best_x, search.point)
    copy(s.best_measures, search.point_measures)
    search.point_f, search.point_cv = s.best_f, s.best_cv


@kernel
def open_run(s: State, search: Search, chain: ChainState) -> None:
    """The step before the first request."""
    chain.is_independent, search.is_racing, s.is_opening = s.n_seeded == 0, True, True
    chain.is_resumed = s.nfev > 0
    s.tick += 1000 * s.nfev  # far beyond the random numbers that a resumed run has used
    use_whole_box(s, search)


@kernel
def first_start(s: State, search: Search, chain: ChainState) -> None:
    """A mean of points is no guide beside points that the user gave, under constraints, or where some fail."""
    chain.first_f = s.best_f
    start_from_best(s, search)
    if chain.is_independent and len(s.constraints.low) == 0 and s.pcv[worst_of(s.pf, s.pcv, s.n, 0.0)] == 0.0:
        amid_the_better(s, search.point)
        forget_value(search)


@kernel
def stay_in_swarm(s: State, search: Search, chain: ChainState, spending: Spending) -> None:
    """Keep a method's own swarm flying for its share. Its moves are counted too, as repeats cost nothing."""
    if chain.kind == ChainKind.OPENING:
        length = min(_OPENING_SWARM * s.dim, 0.2 * budget(s))
        s.stage_evaluations, chain.first_f = int(length) + 1 if spending.explore > 0.0 else 1, s.best_f
    if not is_spent(s) and (s.tick - s.stage_tick) * s.n < 4 * s.stage_evaluations:
        jump(s)
        return
    copy(s.p[leader(s)], search.point)
    forget_value(search)
    if s.pf[leader(s)] == s.best_f:
        start_from_best(s, search)
    elif len(s.constraints.low) == 0:
        search.point_f, search.point_cv = s.pf[leader(s)], s.pcv[leader(s)]


@kernel
def review(s: State, search: Search, chain: ChainState) -> None:
    """Note where the last stage has ended."""
    s.tick += 1
    if chain.is_resumed:  # from the best point itself, a search would ask for points that the run has had
        anywhere(s, 0.0, search.point)
        for k in range(s.dim):
            search.point[k] = s.best_x[k] + _NUDGE * (search.point[k] - s.best_x[k])
        forget_value(search)
        chain.is_resumed = False
    is_same = is_same_end(s, search, chain.old_x, chain.old_f, chain.old_cv, chain.first_f, True)
    # In a frame, a point can be far better than another that is the same to within a tiny share of the box.
    is_far_better = chain.is_framed and search.point_f < chain.old_f - 1e-6 * min(abs(chain.old_f) + 1.0, 1e300)
    chain.is_known = is_same and chain.kind != ChainKind.OPENING and not is_far_better
    chain.is_ahead = better(s.best_f, s.best_cv, chain.old_f, chain.old_cv, 0.0) and not chain.is_known
    if chain.is_ahead and lag(s, search) <= 1e-9 * (chain.first_f - s.best_f):
        chain.best_is_smooth = search.is_smooth and search.is_polished


@inline
def _credit(s: State, search: Search, chain: ChainState, spending: Spending, basins: Basins) -> None:
    spending.spent[chain.kind] += max(s.nfev - chain.old_nfev, s.n)  # one that only met known points counts too
    spending.runs[chain.kind] += 1
    if chain.is_ahead and chain.kind != ChainKind.SWEEP:
        spending.leading_kind = chain.kind
    if chain.kind == ChainKind.OPENING:
        basins.good_f = chain.first_f + _FAIR * (s.best_f - chain.first_f)
    elif chain.kind == ChainKind.POPULATION:
        basins.good_f = search.point_f
    elif chain.kind == ChainKind.HOP and chain.is_independent:
        basins.n_good_hops += search.point_f < basins.good_f and not chain.is_known
    elif chain.kind == ChainKind.HOP:
        basins.n_returns = 0 if chain.is_ahead or search.n_discrete > 0 else basins.n_returns + chain.is_known
        basins.next_near_hop = spending.runs[ChainKind.HOP.value] + 1 + 2 * basins.n_returns


@kernel
def count_agreement(s: State, chain: ChainState, basins: Basins, found: Findings) -> None:
    """Note whether the chain has come back to the best point, or shown another basin."""
    if chain.is_ahead:
        basins.agreements, basins.paid_at = 0, s.nfev
    if chain.kind != ChainKind.OPENING:
        agrees = chain.is_known or (chain.has_probed and not found.has_hill)
        basins.agreements += agrees and chain.is_independent
        basins.is_rugged |= not agrees


@kernel
def close_chain(s: State, search: Search, chain: ChainState, spending: Spending, basins: Basins) -> None:
    """Count what the chain brought, and decide whether further ones are likely to pay."""
    _credit(s, search, chain, spending, basins)
    copy(s.best_x, chain.old_x)
    chain.old_f, chain.old_cv, chain.old_nfev = s.best_f, s.best_cv, s.nfev
    s.is_opening = search.is_restart = False
    use_whole_box(s, search)
    # Among several basins the widest need not be the deepest, so agreement then counts for less.
    is_confirmed = basins.agreements >= _AGREEMENTS and (
        not basins.is_rugged or spending.runs[ChainKind.POPULATION.value] >= 2
    )
    is_fruitless = s.nfev - basins.paid_at > max(FRUITLESS * s.dim, basins.paid_at)
    s.converged = s.rules.self_stopping and s.best_cv == 0.0 and (is_confirmed or is_fruitless)


@inline
def open_chain(chain: ChainState, kind: ChainKind, is_independent: bool) -> None:
    chain.kind, chain.is_independent = kind.value, is_independent
    chain.is_framed = chain.is_ahead = chain.is_known = False
    chain.has_modelled = chain.has_adapted = chain.has_probed = False
