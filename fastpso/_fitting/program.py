"""The program of a fit. It has no filter for repeated points, whose table would put residuals into checkpoints."""

from .._core import engine
from .._core.fit import chain, descent, ends, limits, loss, model, probes, ranges, roughness, step, stops
from .._core.fit.stops import FIT_ENDING
from .._core.memory import Setup
from .._setup.program import Program


def add_fit(program: Program, setup: Setup) -> None:
    linearise = model.ask_differences, *FIT_ENDING, model.take_differences
    limit = [limits.limit_step] if setup.n_constraints else []

    program.stage = "start"
    program.add(ranges.measure_ranges, "start", chain.ask_starts, stops.follow_failures, *FIT_ENDING)
    program.add(stops.stop_if_hopeless)
    program.branch(chain.begin_chain, "start")
    program.add(chain.set_out, *linearise, model.ask_far_points, *FIT_ENDING, model.find_linear_variables)
    program.branch(engine.go_to, "step")

    program.stage = "descent"
    program.add("descent", chain.set_out, "differences", *linearise, "step", step.choose_step, *limit)
    if setup.n_discrete:
        program.add(step.round_step, *limit)
    program.add(descent.ask_trials, "judging", *FIT_ENDING, descent.judge_trials, "ended")
    if setup.n_discrete < setup.dim:
        program.branch(roughness.skip_unless_record, "measured")
        program.add("line", roughness.ask_line, *FIT_ENDING)
        program.branch(roughness.take_line, "line")
        program.branch(roughness.widen_differences, "differences")
        program.add("measured", stops.judge_delicacy)
    program.branch(chain.polish_record, "differences")
    program.add(chain.review, ends.note_end, *FIT_ENDING)
    program.branch(chain.go_on_or_restart, "start")
    program.branch(chain.choose_move, "descent")

    program.stage = "probes"
    program.add(*linearise, probes.begin_probes, "probes", probes.ask_probes, *FIT_ENDING)
    program.branch(probes.score_probes, "probes")
    program.branch(engine.go_to, "descent")
    program.add("reader", loss.read_costs)
