"""The search of `auto` and `pareto` for small budgets: it fits all outputs, and evaluates where the fit is best.

It is plain NumPy and SciPy, and takes some milliseconds a point. Whether it runs depends on the problem and the
budget alone, never on a clock or on how the function is evaluated, so that a seed always gives the same run.
"""

from typing import TYPE_CHECKING

from .._setup.refinement import has_own_swarm

if TYPE_CHECKING:
    from .._engine.engine import Engine
    from .._engine.protocol import Proposer

_LARGEST_BUDGET = 250
"""Such a budget speaks of a slow function. If it is not, the surrogate adds up to a second."""
_MOST_VARIABLES, _MOST_FEATURES = 24, 40
"""Each value of an unordered choice is a further feature."""
_WIDEST = 1e12
"""A wider range only stands in for none. The engine's planner then looks for the variables' size."""


def proposer_for(engine: "Engine") -> "Proposer | None":
    """None where the engine does better alone."""
    if engine.maxfev > _LARGEST_BUDGET or not _can_serve(engine):
        return None
    from .proposer import SurrogateSearch

    return SurrogateSearch(engine)


def _can_serve(engine: "Engine") -> bool:
    settings = engine.settings
    method, variables = settings.method, settings.variables
    if engine.name == "least_squares" or settings.noisy or variables.orders or not method.descent:
        return False
    if not method.refine or has_own_swarm(method) or method.start_bounds is not None:
        return False
    n_categories = sum(len(variables.choices[index]) for index in variables.unordered)
    is_small = 0 < len(variables.free) <= _MOST_VARIABLES and len(variables.free) + n_categories <= _MOST_FEATURES
    return is_small and bool((variables.high - variables.low <= _WIDEST).all())
