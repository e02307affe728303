"""`optimize(..., jit=True)`."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._checks import warn
from ..._core.simd import padded
from ..._evaluation.checked_functions import CheckedFunction
from ..._evaluation.compiled_functions import is_compiled
from ..._evaluation.objective import run_batch
from ..._evaluation.python_functions import Array, UserFunction
from ..._evaluation.speeding_up import sped_up
from ..._setup.variables import Variables


class FastCosts:
    """A function from rows to their costs."""

    def __init__(self, form: CheckedFunction, shape: tuple[int, int]) -> None:
        self.form, self.batch = form, form.make_batch()
        self.points, self.values = self.batch.points, self.batch.values = padded(*shape), padded(shape[0])

    def __call__(self, points: Array) -> Array:
        self.form.tune()
        self.points[: len(points)] = points
        run_batch(self.batch, 0, len(points))
        return self.values[: len(points)].copy()

    def confirms(self, position: Array) -> bool:
        self.form.confirm(np.asarray(position, float), self(position[None]))
        return not self.form.difference

    def corrected(self, swarm: Any, position: Array) -> tuple[np.float64, Array]:
        """The best cost and position, once the personal bests have been evaluated the plain way."""
        warn(f"{self.form.difference}. The personal bests have been evaluated again, the plain way")
        swarm.pbest_cost = np.fmin(self(swarm.pbest_pos), np.inf)
        best = int(np.argmin(swarm.pbest_cost))
        swarm.best_cost, position = swarm.pbest_cost[best], swarm.pbest_pos[best].copy()
        swarm.best_pos = position.copy() if np.ndim(swarm.best_pos) == 1 else swarm.best_pos
        return swarm.best_cost, position


def _on_bits(objective: Callable[..., Any], points: Array) -> Any:
    return objective(points.astype(int))


def for_optimizer(objective: Callable[..., Any], kwargs: dict[str, Any], optimizer: Any) -> FastCosts | None:
    """None if the function is as fast as it is. Without bounds, it is traced where the swarm now stands."""
    if is_compiled(objective):
        return None
    fun, position = functools.partial(objective, **kwargs) if kwargs else objective, optimizer.swarm.position
    if optimizer._is_binary:
        fun, limits = functools.partial(_on_bits, fun), (0, 1)
    else:
        limits = (position.min(axis=0) - 1, position.max(axis=0) + 1) if optimizer.bounds is None else optimizer.bounds
    low, high = (np.clip(np.broadcast_to(limit, position.shape[1]), -1e100, 1e100) for limit in limits)
    variables = Variables(np.column_stack((low, high)), np.full(len(low), optimizer._is_binary))
    form, _ = sped_up(UserFunction(fun, layout="rows"), variables, True)
    return None if isinstance(form, str) else FastCosts(form, position.shape)
