"""The program of a run with `noisy=True`: a search, a race among its candidates, and a measurement of the winner."""

from .._core import engine, swarm
from .._core.memory import Setup, Step
from .._core.noise import estimate, margins, opening, population, race, refresh
from .._core.refine.model import MODEL
from .._core.stopping import ENDING, close_iteration, judge
from .program import Program, add_swarm
from .refinement import add_stage, has_own_swarm

_ENDING = (estimate.finish_if_due, close_iteration)


def add_noisy_search(program: Program, setup: Setup) -> None:
    method = setup.method
    has_population = method.refine and method.covariance and not has_own_swarm(method)
    enter = (_add_population if has_population else _add_refreshed_swarm)(program, setup)
    program.stage = "race"
    program.add("finish", race.open_race, enter, *race.HEATS)
    program.stage = "measurement"
    program.add(*estimate.MEASUREMENT, *ENDING, estimate.go_on)
    program.add("limit_request", estimate.spare_the_reserve)
    if setup.n_constraints:
        program.add("adjust_values", margins.add_margins_in_search)


def _add_refreshed_swarm(program: Program, setup: Setup) -> Step:
    add_swarm(program, setup, _ENDING)
    program.stage = "refresh"
    program.add(*refresh.REFRESH)
    program.branch(engine.go_to, "iteration")
    return refresh.enter_bests


def _add_population(program: Program, setup: Setup) -> Step:
    program.add(opening.note_x0, swarm.scatter, swarm.ask_scattered, swarm.remember, opening.choose_start, *_ENDING)
    if MODEL.applies(setup):
        program.branch(opening.model_when_tight, MODEL.name)
    program.stage = "covariance"
    program.add("plan", population.note_luckiest, *_ENDING)
    program.add("attempt", population.begin_attempt, "generation", population.fit_size, population.ask_generation)
    program.add(population.take_generation, population.heed_noise, population.report_centre, *_ENDING)
    program.branch(population.stay_in_attempt, "generation")
    program.branch(engine.go_to, "attempt")
    # Only a measured value may end the run, so the model goes without `judge`.
    add_stage(program, MODEL._replace(steps=tuple(step for step in MODEL.steps if step is not judge)), setup)
    return population.enter_candidates
