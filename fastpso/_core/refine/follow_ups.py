"""The planner's rules for going on with a chain. `_setup/refinement.py` gives their order and their stages."""

import math

from ..simd import inline, kernel
from ..state import State
from .covariance import Covariance, usual_size
from .model import TrustRegion
from .planner import Basins, ChainKind, ChainState, Spending, all_but_reserve, budget, start, start_from_best
from .probes import Findings
from .stage import Search, grant, remaining, whole_rounds
from .starts import anywhere
from .sweep import LONGEST_LINE, Sweep

ORDINARY = 10.0
"""The least half-width of a frame. Boxes up to a thousand times as wide are taken at their word."""

_TIGHT = 300.0
"""Up to so many rounds per variable, the model's time is well spent."""
_MODEL_LENGTH = 0.65
"""The model's budget, in the points that fix a quadratic twelve times. After that a descent gains faster."""
_ROUND_POWER = 0.3
"""How that budget grows with the batch, since a round of n points teaches less than n rounds."""
_SWEEP_FROM = 200.0
"""With so many evaluations per variable left, a sweep is tried even if the variables interact."""
_FIRST_LINE = 54.0
_MOST_OPENING_SWEEPS = 5

# Reaches, as shares of the frame: wide enough to see the trend at the start, and narrow to stay in a basin.
_FIRST_RADIUS = 0.35
_HOP_RADIUS = 0.25
_POLISH_RADIUS = 0.02
_OPENING_SIGMA = 0.12
_POLISH_SIGMA = 0.005

_OPENING_MULTIPLE = 3.0
"""Of the usual population: enough to see through light ripples. A run with no budget takes the usual one."""
_GENERATIONS = 7.0
"""Times 10 + dim, the generations that a population needs to converge."""
_PERIOD = 0.04
"""The share of the budget in which a population must narrow its values, or give way to the swarm."""
_LEAST_PERIOD = 60.0
_SHORTEST_SWARM = 20_000
"""With fewer evaluations left, or under a hundred per variable, a swarm would not get far."""


@inline
def _deserves_polish(s: State, search: Search, chain: ChainState) -> bool:
    """A fresh start, a new best, or the end of a swarm. Under constraints, any end: its value says little."""
    is_promising = (
        chain.is_ahead or chain.kind == ChainKind.HOP or chain.kind == ChainKind.SWARM or len(s.constraints.low) > 0
    )
    return is_promising and not search.is_polished


@kernel
def zoom_in(s: State, search: Search, chain: ChainState) -> None:
    """Bounds far beyond the best point only stand in for none. Polish it again in a frame of its own size."""
    if not chain.is_ahead or math.isnan(search.point_f):
        return
    for k in range(s.dim):
        width, box = search.high[k] - search.low[k], s.space.high[k] - s.space.low[k]
        reach = max(100.0 * abs(s.best_x[k]), 1e-8 * width, ORDINARY)
        is_cramped = width < box and reach > 30.0 * width
        if s.space.levels[k] == 0.0 and (reach < 1e-3 * width or is_cramped):
            search.low[k], search.high[k] = max(-reach, s.space.low[k]), min(reach, s.space.high[k])
            search.is_polished = chain.has_adapted = False
            start_from_best(s, search)


@kernel
def model_when_tight(s: State, search: Search, chain: ChainState, m: TrustRegion) -> None:
    """The model saves evaluations and rounds at a cost in time. Only it moves discrete variables together."""
    pays = (s.nfev if search.n_discrete > 0 else budget(s)) <= _TIGHT * s.dim * search.batch
    if pays and _deserves_polish(s, search, chain) and not chain.has_modelled:
        is_fresh = not chain.has_adapted and (chain.kind == ChainKind.OPENING or chain.kind == ChainKind.HOP)
        m.radius = _POLISH_RADIUS if not is_fresh else _FIRST_RADIUS if chain.kind == ChainKind.OPENING else _HOP_RADIUS
        chain.has_modelled = True
        start(s, _MODEL_LENGTH * (s.dim + 3) * (20.0 + 6.0 * s.dim) * search.batch**_ROUND_POWER)


@kernel
def descend(s: State, search: Search, chain: ChainState) -> None:
    """Polish by gradients, for as long as that gains. After a model, only a new best is worth it."""
    is_needed = not chain.has_modelled or (chain.is_ahead and search.n_discrete < s.dim)
    if is_needed and _deserves_polish(s, search, chain) and remaining(s) > s.dim + 2:
        iteration = whole_rounds(s.dim + 3, search.batch)
        reserve = iteration + 2 * search.batch if len(s.constraints.low) > 0 else 0  # for the way back inside
        start(s, min(iteration * (100.0 + 12.0 * s.dim), remaining(s) - reserve))


@kernel
def model_on_at_a_kink(s: State, search: Search, chain: ChainState, m: TrustRegion) -> None:
    """A model that was still gaining takes over again from a descent that has stalled, for as long again."""
    if m.was_cut_short and chain.has_modelled and chain.is_ahead and not (search.is_smooth or chain.has_probed):
        grant(s, s.nfev - chain.old_nfev)
        s.pc = m.model_on


@kernel
def probe_independence(s: State, search: Search, chain: ChainState) -> None:
    """Three evaluations tell whether a sweep is sure to pay."""
    if chain.kind == ChainKind.OPENING and not chain.has_probed and s.best_cv == 0.0:
        chain.has_probed = True
        start_from_best(s, search)
        start(s, 3.0)


@inline
def can_afford_sweep(s: State, search: Search) -> bool:
    return s.best_cv == 0.0 and remaining(s) > _SWEEP_FROM * s.dim * math.sqrt(search.batch)


@kernel
def start_sweep(s: State, search: Search, chain: ChainState, w: Sweep, is_sure: bool) -> None:
    """Each sweep is finer than the last, if the budget allows, and gives up early unless that one found something."""
    start_from_best(s, search)
    w.patience = s.dim if w.n_jumps > 0 or is_sure else 2 + s.dim // 8
    affordable = max(remaining(s) / s.dim - 8.0, 14.0)  # a few gradients must follow
    w.length = int(min(_FIRST_LINE * (1.0 + 0.5 * w.n_sweeps), affordable, float(LONGEST_LINE)))
    w.jumps_before, w.n_sweeps = w.n_jumps if w.n_sweeps > 0 else 2 * s.dim, w.n_sweeps + 1
    start(s, all_but_reserve(s, chain))


@kernel
def sweep_while_it_pays(s: State, search: Search, chain: ChainState, w: Sweep, found: Findings) -> None:
    """Where the variables are nearly independent, each sweep leaves far fewer to mend than the last."""
    if chain.kind != ChainKind.OPENING or s.best_cv > 0.0:
        return
    if w.n_sweeps == 0:
        pays = found.is_separable or search.n_discrete > 0 or can_afford_sweep(s, search)
    else:
        is_mending = 2 * w.n_jumps <= w.jumps_before and can_afford_sweep(s, search)
        pays = w.n_jumps > 0 and w.n_sweeps < _MOST_OPENING_SWEEPS and (found.is_separable or is_mending)
    if pays:
        start_sweep(s, search, chain, w, found.is_separable)


@kernel
def can_afford_swarm(s: State, spending: Spending) -> bool:
    return spending.explore > 0.0 and remaining(s) >= max(_SHORTEST_SWARM, 100 * s.dim)


@inline
def can_afford_population(s: State, search: Search) -> bool:
    """Whether the smallest one could get half-way to converging."""
    return remaining(s) >= 0.5 * _GENERATIONS * (10 + s.dim) * whole_rounds(usual_size(s), search.batch)


@kernel
def start_population(
    s: State, search: Search, chain: ChainState, spending: Spending, c: Covariance, multiple: float, sigma: float
) -> None:
    """The population is a multiple of the usual one, as far as it could still converge.

    Under constraints it leaves half of the budget to hops, as it seldom gets from one local optimum to another.
    """
    usual = usual_size(s)
    size = max(int(min(usual * multiple, remaining(s) / (_GENERATIONS * (10 + s.dim)))), usual)
    c.size, c.sigma = min(whole_rounds(size, search.batch), len(c.order)), sigma
    swarm_waits = (
        spending.runs[ChainKind.SWARM.value] == 0 and chain.kind != ChainKind.SWARM and can_afford_swarm(s, spending)
    )
    c.period = max(_PERIOD * budget(s), _LEAST_PERIOD * s.dim) if swarm_waits else math.inf
    c.best_is_smooth, chain.has_adapted = chain.best_is_smooth, True
    is_shared = len(s.constraints.low) > 0 and chain.descent != 0 and spending.restarts != 0
    start(s, all_but_reserve(s, chain) * (0.5 if is_shared else 1.0))


@kernel
def adapt_at_new_best(s: State, search: Search, chain: ChainState, spending: Spending, c: Covariance) -> None:
    """Where a descent stalls, on kinks, steps or ripples, a population goes on.

    The first one looks widely, and starts elsewhere if the best point is a smooth minimum, which it cannot better.
    """
    if not chain.is_ahead or chain.has_adapted or (chain.has_modelled and not can_afford_population(s, search)):
        return
    start_from_best(s, search)
    is_first = chain.kind == ChainKind.OPENING
    if is_first and chain.best_is_smooth:
        anywhere(s, 0.2, search.point)
    multiple = _OPENING_MULTIPLE if is_first and not s.rules.self_stopping else 1.0
    start_population(s, search, chain, spending, c, multiple, _OPENING_SIGMA if is_first else _POLISH_SIGMA)


@kernel
def look_for_a_hill(s: State, search: Search, chain: ChainState, basins: Basins) -> None:
    """With no budget, a restart that ends elsewhere keeps the run going only if it has found another basin."""
    is_in_doubt = not (chain.is_known or chain.is_ahead or basins.is_rugged or chain.has_probed)
    if s.rules.self_stopping and chain.kind == ChainKind.HOP and is_in_doubt and search.point_cv == 0.0:
        chain.has_probed = True
        start(s, 1.0)
