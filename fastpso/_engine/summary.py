"""Reads a result out of the engine."""

import math

import numpy as np

from .._core.noise.recheck import Recheck
from .._core.repeats import Repeats, has_seen_all
from .._core.stopping import Status
from .._results import Result
from .._setup.settings import Settings
from .._setup.variables import Terms, Variables
from .._terms import Outline
from .engine import Engine

_MESSAGES = {
    Status.RUNNING: "The run has not ended yet.",
    Status.CONVERGED: "The search has converged.",
    Status.TARGET: "The target was reached.",
    Status.PATIENCE: "The best value stood still, within tol and atol, for as long as patience allows.",
    Status.MAXFEV: "The budget of evaluations, maxfev, is spent.",
    Status.MAXITER: "The budget of iterations, maxiter, is spent.",
    Status.MAXTIME: "The budget of time, maxtime, is spent.",
    Status.CALLBACK: "The callback stopped the run.",
    Status.INTERRUPTED: "",
}
_CUT_SHORT = (Status.RUNNING, Status.CALLBACK, Status.INTERRUPTED)
_DECADES_FOR_A_LOG_SCALE = 6


def outline_of(settings: Settings) -> Outline:
    return Outline(Terms(settings.variables), settings.goals.outline, settings.goals.goal_limits)


def interruption_by(error: BaseException) -> str:
    cause = "Ctrl-C" if isinstance(error, KeyboardInterrupt) else "an exception"
    return f"The run was interrupted by {cause}."


def snapshot(engine: Engine, is_for_callback: bool = False, is_brief: bool = False) -> Result:
    """The best point so far, and unless it `is_brief` the personal bests as the population."""
    state, settings = engine.machine.state, engine.settings
    n, variables, sign = state.n, settings.variables, settings.goals.sign
    n = 0 if is_brief else n
    both, energies = np.empty((n + 1, state.dim)), state.pf[:n].copy()
    both[0], both[1:] = state.best_x, state.p[:n]
    holders = (both[1:] == both[0]).all(axis=1)
    if n and state.best_f not in energies[holders].tolist():  # found by a trial, a refinement or a broken-off batch
        place = holders.argmax() if holders.any() else np.lexsort((energies, state.pcv[:n]))[0]
        both[1 + place], energies[place] = both[0], state.best_f
    points = variables.decode(both) if variables.needs_decoding else both
    if state.best_at < 0:
        points[0] = engine.points_of(engine.best())[0]
    result = Result(
        x=variables.for_user(points[0].copy()),
        fun=sign * state.best_f,
        nfev=state.nfev,
        nit=max(state.nit, 0),
        population=points[1:],
        population_energies=sign * energies,
    )
    if is_for_callback:
        result.convergence = state.progress
    if settings.noisy:
        result.fun_error = state.best_error if state.best_is_estimate else math.inf
    result._describe(outline_of(settings))
    if len(measures := state.best_measures):
        low, high = state.constraints.low, state.constraints.high
        with np.errstate(invalid="ignore"):
            excess = np.where(measures < low, low - measures, np.where(measures > high, measures - high, 0.0))
        result.maxcv = math.inf if np.isnan(measures).any() or not engine.has_values else float(excess.max())
    return result


def conclude(result: Result, engine: Engine, constraint_sizes: list[int], notes: list[str]) -> None:
    """Add to a snapshot why the run ended, and how the best point stands to its limits."""
    state, settings, status = engine.machine.state, engine.settings, Status(engine.status)
    message = _MESSAGES[status]
    if status is Status.MAXFEV and state.dim == 0:
        status, message = Status.CONVERGED, "All variables are fixed by their bounds."
    elif status is Status.MAXFEV and not settings.limits.has_budget:
        message = "The default budget is spent; give maxfev for a longer run."
    if status not in _CUT_SHORT:
        if 0.0 < state.best_cv < math.inf:
            status = Status.INFEASIBLE
            message = f"No feasible point was found; x violates the constraints least. {message}"
        elif not state.best_f < math.inf:
            status = Status.NO_FINITE_VALUE
            message = f"No finite value was found: the objective gave only infinity or NaN. {message}"
    failed = status in (*_CUT_SHORT, Status.INFEASIBLE, Status.NO_FINITE_VALUE)
    hints = [] if engine.kind.spans_decades else _hints_for(settings.variables)
    message = " ".join(filter(None, [message, *notes, *_findings(engine), *hints]))
    result.update(success=not failed, status=int(status), message=message)
    if len(state.best_measures) and engine.has_values:
        limits = state.constraints.low.tolist(), state.constraints.high.tolist(), state.best_measures.tolist()
        result._describe(outline_of(settings), zip(_measure_names(settings, constraint_sizes), *limits, strict=True))


def _measure_names(settings: Settings, constraint_sizes: list[int]) -> list[str]:
    outputs = list(settings.goals.outline)
    names = [outputs[column] for column in settings.goals.limits]
    for index, size in enumerate(constraint_sizes):
        names += [f"constraints[{index}]" + (f"[{k}]" if size > 1 else "") for k in range(size)]
    return names


def _findings(engine: Engine) -> list[str]:
    """What the run has learnt about the problem, as sentences for the message."""
    machine, state, seen = engine.machine, engine.machine.state, engine.machine.memories.get(Repeats)
    is_known = state.best_at < 0 and len(engine.settings.goals.aims) < 2
    found = ["The answer is one of the known points."] * is_known
    if seen is not None and state.done == state.stop and has_seen_all(state, seen):
        return [*found, "Every point has been evaluated."]
    if (check := machine.memories.get(Recheck)) is not None and check.is_noisy:
        found.append(
            f"Two evaluations of one point differed by {abs(check.first_f - check.second_f):.2g}, so fun may be "
            "a lucky value; if the objective is noisy, pass noisy=True."
        )
    return found


def _hints_for(variables: Variables) -> list[str]:
    for index, (low, high) in enumerate(variables.bounds.tolist()):
        is_wide = low > 0.0 and high * 10.0**-_DECADES_FOR_A_LOG_SCALE > low * (1 + 1e-9)
        if not is_wide or variables.log[index] or index in variables.choices:
            continue
        kind, decades = "Integer" if variables.integer[index] else "Real", math.log10(high) - math.log10(low)
        return [
            f"The range of {variables.label(index)} spans {decades:.0f} decades, of which a linear scale searches "
            f"mostly the top one; try {kind}({low:g}, {high:g}, log=True)."
        ]
    return []
