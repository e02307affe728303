"""Between a call's variables and the real, free parameters on which differences and profiles work."""

from typing import Any

import numpy as np

from .._core.fit.ranges import LEAST_SCALE_ACROSS_ZERO, LEAST_SCALE_FROM_ZERO, OFF_ZERO
from .._setup.variables import Array, Variables
from .local import LocalProblem
from .losses import LossFunction
from .tasks import Evaluate


class Parameters:
    """All other variables keep the values that they have in `point`."""

    def __init__(self, variables: Variables, point: Array) -> None:
        self.variables, self.point = variables, point
        self.real, self.discrete = variables.free[~variables.discrete], variables.free[variables.discrete]

    def problem(self, limits: tuple[Array, Array], loss: LossFunction, roughness: float) -> LocalProblem:
        """With the scales by which the search measures its steps, and kept off a bound of zero as it is."""
        low, high = self.variables.bounds[self.real].T
        least = np.where((low <= 0.0) & (high >= 0.0), LEAST_SCALE_FROM_ZERO * (high - low), 0.0)
        least = np.maximum(least, LEAST_SCALE_ACROSS_ZERO * 2.0 * np.minimum(-low, high))
        scales = np.minimum(np.maximum(np.abs(self.point[self.real]), least), 0.5 * (high - low))
        low, high = (np.where(bound == 0.0, OFF_ZERO * (low + high), bound) for bound in (low, high))
        value = self.point[self.real]
        return LocalProblem(np.minimum(low, value), np.maximum(high, value), limits, loss, scales, roughness)

    def evaluating(self, evaluate: Evaluate) -> Evaluate:
        def of_real(values: Array) -> tuple[Array, Array]:
            points = np.tile(self.point, (len(values), 1))
            points[:, self.real] = values
            return evaluate(points)

        return of_real

    def spread_out(self, of_real: Array, fixed: Any) -> Array:
        """An entry for each variable: `fixed` for those that their bounds fix, and NaN for discrete ones."""
        entries = np.empty((self.variables.dim, *of_real.shape[1:]))
        entries[:], entries[self.discrete], entries[self.real] = fixed, np.nan, of_real
        return entries
