"""The program of a method with `refine`: its first points, the planner's rules and the stages."""

import dataclasses
import functools

from .._core import swarm
from .._core.memory import Setup, Step
from .._core.noise.recheck import RECHECK, doubt_old_best
from .._core.refine import alternation, follow_ups, planner, restarts
from .._core.refine.census import CENSUS
from .._core.refine.covariance import COVARIANCE
from .._core.refine.descent import DESCENT
from .._core.refine.differential import DIFFERENTIAL
from .._core.refine.model import MODEL
from .._core.refine.probes import HILL, INDEPENDENCE
from .._core.refine.resolution import RESOLUTION
from .._core.refine.restoration import RESTORATION, restore_when_cut_short
from .._core.refine.sqp import SQP
from .._core.refine.stage import Stage, whole_rounds
from .._core.refine.sweep import SWEEP
from .._core.stopping import ENDING
from .method import Method
from .method_table import METHODS
from .program import Program, add_repeat_filter, add_swarm

# The planner. The first rule that applies picks the next stage. A label in place of a stage goes on from there.
_Rule = tuple[Step, Stage | str | None]
FOLLOW_UPS: tuple[_Rule, ...] = (
    (doubt_old_best, RECHECK),
    (follow_ups.zoom_in, None),
    (restore_when_cut_short, RESTORATION),
    (follow_ups.model_when_tight, MODEL),
    (follow_ups.descend, DESCENT),
    (follow_ups.descend, SQP),
    (follow_ups.model_on_at_a_kink, MODEL),
    (follow_ups.probe_independence, INDEPENDENCE),
    (follow_ups.sweep_while_it_pays, SWEEP),
    (follow_ups.adapt_at_new_best, COVARIANCE),
    (follow_ups.look_for_a_hill, HILL),
)
RESTARTS: tuple[_Rule, ...] = (
    (restarts.count_all_points, CENSUS),
    (restarts.hop_to_ordinary_sizes, "follow_up"),
    (restarts.hop_to_confirm, "follow_up"),
    (restarts.swarm_where_populations_crawl, "swarm"),
    (restarts.sweep_finer, SWEEP),
    (restarts.swarm_for_its_share, "swarm"),
    (restarts.hop_for_its_share, "follow_up"),
    (restarts.narrow_population_for_its_share, COVARIANCE),
    (restarts.grow_the_population, COVARIANCE),
    (restarts.swarm_with_the_rest, "swarm"),
)
_NOT_OF_THE_SWARM = (
    *("name", "citation", "bias", "n_particles", "start_bounds", "equality_tol"),
    *("explore", "descent", "sweep", "covariance", "restarts"),
)


def default_size(dim: int, evaluations: int, batch: int) -> int:
    """The swarm size of a method that names none: smaller where the budget is tight."""
    return whole_rounds(max(min(10 + dim, 40, evaluations // 20), 4), batch)


def add_stage(program: Program, stage: Stage, setup: Setup) -> None:
    if stage.applies(setup) and stage.name not in program.labels:
        program.stage = stage.name
        program.add(stage.name, *stage.steps)


def add_descent(program: Program, setup: Setup) -> None:
    """Whichever descent suits the problem, if any, at the label "descent". It leaves by the label "plan"."""
    for stage in DESCENT, SQP, RESOLUTION:
        add_stage(program, stage, setup)


@functools.lru_cache(maxsize=64)
def has_own_swarm(method: Method) -> bool:
    """Whether the method differs from `auto` in a part of its swarm. If so, that swarm flies."""
    auto = METHODS["auto"]
    return dataclasses.replace(method, **{name: getattr(auto, name) for name in _NOT_OF_THE_SWARM}) != auto


def add_refined_swarm(program: Program, setup: Setup) -> None:
    method = setup.method
    if setup.equalities and has_own_swarm(method) and not (method.sweep or method.covariance or method.restarts):
        add_swarm(program, setup)
        program.branch(alternation.stay_in_swarm, "iteration")
        program.add("plan", alternation.take_turns)
        add_stage(program, SQP, setup)  # without RESOLUTION, which would change a plain method's seeded run
        return
    if setup.orders:
        from .orders import add_order_search  # only such a run loads these steps

        add_order_search(program, setup, has_own_swarm(method))
        if setup.n_discrete < setup.dim:
            add_descent(program, setup)
        add_repeat_filter(program, setup)
        return
    program.add(planner.open_run)
    if has_own_swarm(method):
        add_swarm(program, setup)
        program.branch(planner.stay_in_swarm, "iteration")
    else:
        program.add(swarm.scatter, swarm.ask_scattered, swarm.remember, *ENDING, planner.first_start)
    program.add("plan", planner.review, "follow_up")
    _add_rules(program, FOLLOW_UPS, setup)
    program.add(planner.count_agreement, planner.close_chain)
    _add_rules(program, RESTARTS, setup)
    for stage in (DIFFERENTIAL, *(stage for _, stage in FOLLOW_UPS + RESTARTS if isinstance(stage, Stage))):
        add_stage(program, stage, setup)
    add_descent(program, setup)
    add_repeat_filter(program, setup)


def _add_rules(program: Program, rules: tuple[_Rule, ...], setup: Setup) -> None:
    for rule, target in rules:
        if target is None:
            program.add(rule)
        elif isinstance(target, str):
            program.branch(rule, target)
        elif target.applies(setup):
            program.branch(rule, target.name)
