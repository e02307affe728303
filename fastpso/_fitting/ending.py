"""A fit's last stage: the Jacobian, a last descent where the search could not finish one, the errors and the rivals."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._core.fit.descent import Trials
from .._core.fit.ends import Ends
from .._core.fit.model import WIDEST_SPACING, Linearisation
from .._core.fit.roughness import Roughness
from .._core.fit.stops import FitProgress
from .._core.stopping import Status
from .._setup.variables import Array, Variables
from .descent import LocalDescent
from .differences import GOOD_SLOPES, Column, differences, improve, noise_at
from .errors import errors_at
from .intervals import Solution
from .local import LocalProblem, Point
from .losses import LossFunction
from .parameters import Parameters
from .rivals import rivals_among
from .tasks import Evaluate, Task, complete

SIDES = 2
_SPACINGS = 1e-6, 1e-3
_CHANGE = 0.05
"""The first differences are as wide as changes the residuals by this share of their size, within those spacings."""
_THROUGH_ROUGHNESS = 3.0
"""Two-sided differences bear being so much wider than the search's one-sided ones."""
_MOST_EXTRA = 0.25
"""Of the search's evaluations, for better differences and the last descent."""
_POLISHED = 1e-6
_EPSILON = float(np.finfo(float).eps)


class Conclusion(NamedTuple):
    """With an entry for each variable."""

    jacobian: Array
    stderr: Array
    cov: Array
    rivals: list[tuple[Array, float]]
    """The point and the cost of each."""
    solution: Solution


@dataclasses.dataclass
class _Slopes:
    """The latest Jacobian, which outlasts a task that runs out of evaluations."""

    problem: LocalProblem
    columns: list[Column] = dataclasses.field(default_factory=list)

    def _take(self, at: Point, offsets: Array) -> Task[None]:
        self.columns = yield from differences(self.problem, at, offsets)
        yield from improve(self.problem, at, self.columns, GOOD_SLOPES)
        if not errors_at(self.problem, at, self.columns).is_clear:
            yield from improve(self.problem, at, self.columns, 0.0)

    def find(self, at: Point, offsets: Array, may_descend: bool) -> Task[None]:
        yield from self._take(at, offsets)
        if may_descend:
            descent = LocalDescent(self.problem, at, self.columns)
            if (end := (yield from descent.descend(descent.start, {}, _POLISHED)).point) is not at:
                yield from self._take(end, np.array([column.offset for column in self.columns]))


@dataclasses.dataclass
class LastStage:
    """`memory` gives the search's memory of a class, and `best` the run's best point, with all its variables."""

    variables: Variables
    limits: tuple[Array, Array]
    loss: LossFunction
    memory: Callable[[type], Any]
    best: Callable[[], Point]

    def conclude(self, evaluate: Evaluate, status: int, spent: int, left: int) -> Conclusion | None:
        """None if there is no fit, or too few evaluations are `left` for a Jacobian. `evaluate` may better the best."""
        best = self.best()
        parameters = Parameters(self.variables, best.x)
        real = parameters.real
        if not best.cost < math.inf or left < SIDES * len(real):
            return None
        problem = parameters.problem(self.limits, self.loss, self.memory(Roughness).size if len(real) else 0.0)
        slopes = _Slopes(problem)
        if len(real):
            offsets = self._first_offsets(problem, best.cost)
            # A run that a clock or a callback has cut short is not prolonged for the sake of an ordinary descent.
            may_descend = status == Status.CONVERGED or bool(self.memory(FitProgress).is_delicate)
            budget = min(left, SIDES * len(real) + (_MOST_EXTRA * spent if may_descend else 0))
            task = slopes.find(best._replace(x=best.x[real]), offsets, may_descend)
            complete(task, parameters.evaluating(evaluate), budget)
        with np.errstate(all="ignore"):
            return self._conclusion(problem, slopes.columns)

    def _first_offsets(self, problem: LocalProblem, cost: float) -> Array:
        """From the slopes that the search last saw at its best."""
        slopes, scales = self.memory(Trials).steepness[~self.variables.discrete], problem.scales
        least_change = _THROUGH_ROUGHNESS * self.memory(Linearisation).least_change
        widest = WIDEST_SPACING * np.maximum(scales, np.minimum(-problem.low, problem.high))
        with np.errstate(all="ignore"):
            offsets = np.fmax(np.fmin(_CHANGE * math.sqrt(cost) / slopes, _SPACINGS[1] * scales), _SPACINGS[0] * scales)
            return np.fmax(offsets, np.minimum(least_change / slopes, widest))

    def _conclusion(self, problem: LocalProblem, columns: list[Column]) -> Conclusion:
        best = self.best()
        parameters = Parameters(self.variables, best.x)
        real, at = parameters.real, best._replace(x=best.x[parameters.real])
        errors, noise = errors_at(problem, at, columns), noise_at(problem, at, columns)
        offsets = np.array([column.offset for column in columns])
        scatter = self.loss.scatter(at.residuals, len(real))

        rivals, ends = [], self.memory(Ends)
        if scatter.unit < math.inf:
            # Where the data are exact, costs and values still differ by rounding.
            least = (30.0 * noise.rounding) ** 2
            unit = max(scatter.unit, least) + noise.size * math.sqrt(scatter.unit)
            apart = np.nan_to_num(parameters.spread_out(errors.per_sigma, 0.0), nan=np.inf, posinf=np.inf)
            apart = np.where(apart < np.inf, apart * math.sqrt(max(scatter.variance, least)), np.inf)
            apart[parameters.discrete] = 0.0
            points, costs = self.variables.decode(np.array(ends.x[: ends.count])), ends.f[: ends.count]
            rows = rivals_among(points, costs, best.x, best.cost, apart, unit, len(at.residuals) - len(real))
            rivals = [(points[row], float(costs[row])) for row in rows]

        jacobian = np.zeros((len(at.residuals), self.variables.dim), order="F")
        factors = np.sqrt(np.fmax(self.loss.curvatures(at.residuals), _EPSILON))  # as SciPy scales its rows
        for index in real:
            jacobian[:, index] = columns.pop(0).slope * factors
        cov = parameters.spread_out(parameters.spread_out(errors.covariance(), 0.0).T, 0.0)
        solution = Solution(parameters, problem, best.cost, offsets, noise.size)
        return Conclusion(jacobian, parameters.spread_out(errors.stderr, 0.0), cov, rivals, solution)
