"""From residuals to a cost, with the loss functions of SciPy's `least_squares`."""

import enum
import math

from ..memory import Memory, RealOption, Setup
from ..simd import Lanes, Vector, blocks, broadcast, inline, kernel, minimum, sqrt, total, where
from ..state import State


class LossKind(enum.IntEnum):
    LINEAR = enum.auto()
    SOFT_L1 = enum.auto()
    HUBER = enum.auto()
    CAUCHY = enum.auto()
    ARCTAN = enum.auto()


class Loss(Memory):
    """The cost is f_scale^2 / 2 times the sum of rho(z), where z = (residual / f_scale)^2."""

    loss: int
    f_scale: RealOption

    def prime(self, setup: Setup) -> None:
        self.loss = LossKind[setup.option("loss").upper()]


@inline
def _rho(kind: int, z: float) -> float:
    if kind == LossKind.SOFT_L1.value:
        return 2.0 * (z / (math.sqrt(1.0 + z) + 1.0) if z < 1.0 else math.sqrt(1.0 + z) - 1.0)
    if kind == LossKind.HUBER.value:
        return z if z <= 1.0 else 2.0 * math.sqrt(z) - 1.0
    return math.log1p(z) if kind == LossKind.CAUCHY.value else math.atan(z)


@inline
def weight(loss: Loss, residuals: Lanes) -> Lanes:
    """rho'(z). Each rho is concave, so whatever lowers the squares with these weights lowers the cost."""
    if loss.loss == LossKind.LINEAR.value:
        return broadcast(1.0)
    z = (residuals / loss.f_scale) * (residuals / loss.f_scale)
    if loss.loss == LossKind.SOFT_L1.value:
        return 1.0 / sqrt(1.0 + z)
    if loss.loss == LossKind.HUBER.value:
        return minimum(1.0 / sqrt(z), 1.0)
    return 1.0 / (1.0 + (z if loss.loss == LossKind.CAUCHY.value else z * z))


@kernel
def cost_of(loss: Loss, residuals: Vector) -> float:
    if loss.loss == LossKind.LINEAR.value:
        squares = broadcast(0.0)
        for j in blocks(len(residuals)):
            squares += where(j < len(residuals), residuals[j] * residuals[j], 0.0)
        return 0.5 * total(squares)
    summed = 0.0
    for i in range(len(residuals)):
        summed += _rho(loss.loss, (residuals[i] / loss.f_scale) ** 2)
    return 0.5 * loss.f_scale * (loss.f_scale * summed)


@kernel
def read_costs(s: State, loss: Loss) -> None:
    for i in range(s.read_first, s.read_last):
        s.f[i] = cost_of(loss, s.outputs[i])
