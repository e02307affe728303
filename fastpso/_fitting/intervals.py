"""What a finished fit keeps so that it can go back to its function for intervals."""

import contextlib
import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._setup.settings import Settings
from .._setup.variables import Array
from . import profiles
from .local import LocalProblem
from .parameters import Parameters
from .tasks import Evaluate, complete

Reopen = Callable[[Settings], contextlib.AbstractContextManager[Evaluate]]
"""Opens the call's workers or compiled form again."""
_SAME_COST = 1e-6


class Solution(NamedTuple):
    parameters: Parameters
    problem: LocalProblem
    cost: float
    offsets: Array
    noise: float
    """Those of the last differences, and the length of the residuals' own error."""


@dataclasses.dataclass(frozen=True)
class Refitter:
    reopen: Reopen
    settings: Settings
    solution: Solution

    def __reduce__(self) -> Any:
        """A pickle gets None in its place, as the function may not travel and may hold much data."""
        return type(None), ()

    def __deepcopy__(self, memo: Any) -> "Refitter":
        return self

    def intervals(self, level: float, progress: bool) -> Any:
        parameters, ends = self.solution.parameters, np.empty((0, 2))
        if len(parameters.real):
            with self.reopen(self.settings) as evaluate, _Bar(2 * len(parameters.real), progress) as bar:
                ends = self._ends(level, bar.counting(parameters.evaluating(evaluate)), bar.advance)
        ends, names = parameters.spread_out(ends, parameters.point[:, None]), parameters.variables.names
        return ends if names is None else dict(zip(names, map(tuple, ends.tolist()), strict=True))

    def _ends(self, level: float, evaluate: Evaluate, on_end: Callable[[], None]) -> Array:
        parameters, problem, cost, offsets, noise = self.solution
        real = parameters.real
        at = complete(problem.evaluated(parameters.point[real]), evaluate)
        assert at is not None
        leeway = _SAME_COST * cost + 10.0 * noise * (math.sqrt(cost) + noise)
        if not abs(at.cost - cost) <= leeway:
            raise ValueError(
                f"the cost at fit.x is now {at.cost:.6g}, but was {cost:.6g} in the fit: the function or its data "
                "have changed. Call intervals() before that, or give each fit its own data through args"
            )
        found = complete(profiles.limits(problem, at, offsets, level, on_end), evaluate)
        assert found is not None
        if found.lower_cost is not None:
            _checks.warn(
                f"the profiles met a cost of {found.lower_cost:.6g}, below the fit's {cost:.6g}, so these "
                "intervals are not those of the best fit. Fit again with a larger budget"
            )
        if lost := [parameters.variables.label(index) for index in real[np.isnan(found.ends).any(axis=1)]]:
            _checks.warn(f"the profile of {', '.join(lost)} could not be followed to its end, which is given as NaN")
        return found.ends


class _Bar(contextlib.ExitStack):
    """Counts the ends that are found, and shows the evaluations beside them."""

    def __init__(self, n_ends: int, is_shown: bool) -> None:
        super().__init__()
        self.bar, self.nfev = None, 0
        if is_shown:
            from tqdm.auto import tqdm

            self.bar = self.enter_context(tqdm(total=n_ends, unit="end", desc="intervals", miniters=0))

    def advance(self, ends: int = 1) -> None:
        if self.bar is not None:
            self.bar.set_postfix_str(f"{self.nfev} evaluations", refresh=False)
            self.bar.update(ends)

    def counting(self, evaluate: Evaluate) -> Evaluate:
        def counted(points: Array) -> tuple[Array, Array]:
            values = evaluate(points)
            self.nfev += len(points)
            self.advance(0)
            return values

        return counted
