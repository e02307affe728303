"""Under `jit=True`, constraints in plain Python are traced too."""

import dataclasses
import functools

from .._setup.variables import Variables
from .checked_functions import CheckedFunction
from .constraints import Constraint
from .objective import Objective
from .speeding_up import traced, warn_of_effects


def with_traces(constraints: list[Constraint], objective: Objective, variables: Variables) -> list[Constraint]:
    """A constraint may read what the objective has stored for the same point. Both then stay in Python."""
    plain = [k for k, each in enumerate(constraints) if each.make_batch is None and each.function is not None]
    form, result = objective.compiled, list(constraints)
    if plain and isinstance(form, CheckedFunction) and form.leaves_results:
        objective.keep_to_python(f"it stores results that a constraint may read ({form.effects[0]})")
    for k in plain if objective.is_compiled else ():
        each = constraints[k]
        assert each.function is not None
        checked = traced(dataclasses.replace(each.function, fun=each.source[0], args=each.source[1]), variables)
        if checked is not None and not checked.leaves_results and checked.way.programs.size == len(each.low):  # type: ignore[attr-defined]
            warn_of_effects(checked)
            make_batch = functools.partial(checked.make_batch, len(each.low))
            result[k] = dataclasses.replace(each, make_batch=make_batch, compiled=checked)  # type: ignore[arg-type]
    return result
