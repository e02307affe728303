"""The planner's rules for opening a new chain. `_setup/refinement.py` gives their order and their stages.

A hop is a local search from a new point. Shares are of the evaluations spent so far.
"""

from ..draws import Stream, stream_key
from ..engine import jump
from ..hashing import uniform
from ..repeats import MOST_POINTS, count_points
from ..simd import inline, kernel
from ..state import State
from .covariance import Covariance
from .follow_ups import (
    ORDINARY,
    can_afford_population,
    can_afford_swarm,
    can_afford_sweep,
    start_population,
    start_sweep,
)
from .planner import FRUITLESS, Basins, ChainKind, ChainState, Spending, all_but_reserve, budget, open_chain, start
from .stage import Search, forget_value, remaining
from .starts import anywhere, near_best
from .sweep import Sweep

_HUGE = 1e6
"""A range this many times as wide as ordinary numbers is taken for a lack of bounds."""
_SWEEP_SHARE = 0.05

# Multiples of the option `explore`: what a swarm gets on trial, and once it has proved the better search.
_ON_TRIAL = 0.4
_WHILE_LEADING = 3.8
_FIRST_SWARM = 10_000
"""The most evaluations per variable for the first swarm. Each later one may take twice those of the last."""

# Hops get at least a small share of what populations spend, and many times that if they end as low.
_HOP_SHARE = 0.08
_GOOD_HOP_SHARE = 6.0
_BENEFIT_OF_DOUBT = 0.12
"""Counted as good hops before any is seen, so that a few are always tried."""

# Populations are multiples of the usual one, and their sigma is a share of the box.
_FIRST_MULTIPLE = 20.0
_GROWTH = 2.0
_WIDE_SIGMA = 0.12
_NARROW_MULTIPLE = 1.5
_NARROW_SIGMA = 0.01
_NARROW_SHARE = 0.35
"""Of what wide populations spend, and three times that while a narrow one holds the best point."""


@kernel
def count_all_points(s: State, basins: Basins) -> None:
    """If the budget covers every point, that is the sure way. With no budget, it is kept for real doubt."""
    points = count_points(s)
    is_in_doubt = points <= FRUITLESS * s.dim and (basins.is_rugged or s.best_cv > 0.0 or points < 2 * s.nfev)
    if points <= min(budget(s), MOST_POINTS) and (is_in_doubt or not s.rules.self_stopping):
        start(s, points)


@inline
def _can_hop(s: State, chain: ChainState, spending: Spending) -> bool:
    return spending.restarts != 0 and chain.descent != 0 and remaining(s) > s.dim + 2


@kernel
def hop_to_ordinary_sizes(s: State, search: Search, chain: ChainState, spending: Spending) -> None:
    """Where the bounds are huge, the first restart tries numbers of an everyday size."""
    if spending.runs[ChainKind.HOP.value] > 0 or not _can_hop(s, chain, spending):
        return
    is_huge = False
    for k in range(s.dim):
        low, high = max(-ORDINARY, s.space.low[k]), min(ORDINARY, s.space.high[k])
        if s.space.levels[k] == 0.0 and 0.0 < _HUGE * (high - low) < s.space.high[k] - s.space.low[k]:
            search.low[k], search.high[k], is_huge = low, high, True
        search.point[k] = search.low[k] + uniform(stream_key(s, Stream.SAMPLE), k) * (search.high[k] - search.low[k])
    if is_huge:
        open_chain(chain, ChainKind.HOP, True)
        forget_value(search)
        chain.is_framed = True
        jump(s)


@kernel
def _hop(s: State, search: Search, chain: ChainState, spending: Spending, basins: Basins) -> None:
    """Hops start in turn anywhere, and near the best point. The near ones thin out if they only lead back to it."""
    is_independent = spending.runs[ChainKind.HOP.value] < basins.next_near_hop
    open_chain(chain, ChainKind.HOP, is_independent)
    if is_independent:
        anywhere(s, 0.0, search.point)
    else:
        near_best(s, search.n_discrete, 0, search.point)
    forget_value(search)
    search.is_restart = True
    jump(s)


@kernel
def hop_to_confirm(s: State, search: Search, chain: ChainState, spending: Spending, basins: Basins) -> None:
    """With no budget, and one basin so far, hops are the cheapest way to be sure."""
    if _can_hop(s, chain, spending) and s.rules.self_stopping and not basins.is_rugged:
        _hop(s, search, chain, spending, basins)


@kernel
def hop_for_its_share(s: State, search: Search, chain: ChainState, spending: Spending, basins: Basins) -> None:
    """Hops suit a few smooth basins, and the many local optima that constraints and discrete variables make."""
    least = 1.0 if len(s.constraints.low) > 0 or search.n_discrete > 0 else _HOP_SHARE
    earned = _GOOD_HOP_SHARE * (basins.n_good_hops + _BENEFIT_OF_DOUBT) / (spending.runs[ChainKind.HOP.value] + 1.0)
    by_populations = spending.spent[ChainKind.POPULATION.value] + spending.spent[ChainKind.OPENING.value]
    is_due = spending.spent[ChainKind.HOP.value] < max(least, earned) * by_populations
    if _can_hop(s, chain, spending) and (is_due or spending.covariance == 0 or not can_afford_population(s, search)):
        _hop(s, search, chain, spending, basins)


@kernel
def sweep_finer(s: State, search: Search, chain: ChainState, spending: Spending, w: Sweep) -> None:
    """Past a thousand evaluations per variable, a small share goes to ever finer sweeps."""
    is_due = spending.spent[ChainKind.SWEEP.value] < _SWEEP_SHARE * (s.nfev - 1000 * s.dim)
    if spending.restarts != 0 and is_due and can_afford_sweep(s, search):
        open_chain(chain, ChainKind.SWEEP, False)
        chain.has_adapted = True
        start_sweep(s, search, chain, w, False)


@kernel
def _swarm(s: State, chain: ChainState, spending: Spending, length: float) -> None:
    longest = FRUITLESS if s.rules.self_stopping else _FIRST_SWARM << min(spending.runs[ChainKind.SWARM.value], 20)
    open_chain(chain, ChainKind.SWARM, True)
    start(s, min(length, float(longest) * s.dim, all_but_reserve(s, chain)))


@kernel
def swarm_where_populations_crawl(s: State, chain: ChainState, spending: Spending, c: Covariance) -> None:
    """A population that cannot narrow is caught on ridges, as penalties make them. A swarm follows those better."""
    if c.is_crawling and can_afford_swarm(s, spending):
        c.is_crawling = False
        _swarm(s, chain, spending, _WHILE_LEADING * spending.explore * remaining(s))


@kernel
def swarm_for_its_share(s: State, chain: ChainState, spending: Spending) -> None:
    """After the first wide population a swarm gets a trial, and most of the budget while it holds the best point."""
    is_leading = spending.leading_kind == ChainKind.SWARM
    share = spending.explore * (_WHILE_LEADING if is_leading else _ON_TRIAL)
    is_due = spending.runs[ChainKind.POPULATION.value] > 0 and spending.spent[ChainKind.SWARM.value] <= share * s.nfev
    if is_due and can_afford_swarm(s, spending):
        _swarm(s, chain, spending, share * (remaining(s) if is_leading else budget(s)))


@kernel
def swarm_with_the_rest(s: State, chain: ChainState, spending: Spending) -> None:
    """The last rule always applies. It is reached only where other restarts are switched off."""
    _swarm(s, chain, spending, remaining(s))


@kernel
def narrow_population_for_its_share(
    s: State, search: Search, chain: ChainState, spending: Spending, c: Covariance
) -> None:
    """Where there is no trend to see, a narrow population digs deeper (Hansen 2009)."""
    share = _NARROW_SHARE * (3.0 if spending.leading_kind == ChainKind.NARROW_POPULATION else 1.0)
    if spending.spent[ChainKind.NARROW_POPULATION.value] < share * spending.spent[ChainKind.POPULATION.value]:
        open_chain(chain, ChainKind.NARROW_POPULATION, True)
        anywhere(s, 0.1, search.point)
        start_population(s, search, chain, spending, c, _NARROW_MULTIPLE, _NARROW_SIGMA)


@kernel
def grow_the_population(s: State, search: Search, chain: ChainState, spending: Spending, c: Covariance) -> None:
    """Larger populations see through more ripples (Auger and Hansen 2005)."""
    if spending.restarts != 0:
        multiple = _FIRST_MULTIPLE * _GROWTH ** min(spending.runs[ChainKind.POPULATION.value], 20)
        open_chain(chain, ChainKind.POPULATION, True)
        anywhere(s, 0.1, search.point)
        start_population(s, search, chain, spending, c, multiple, _WIDE_SIGMA)
