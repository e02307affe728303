"""From a user's objective to one cost for each row."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..._evaluation.python_functions import UserFunction, real_array
from ..._evaluation.workers import Pool
from .._writes import WriteWatch
from ._pools import blocks_of, results_in_order

if TYPE_CHECKING:
    from ._fast_costs import FastCosts


def takes_jit(objective: Callable[..., Any]) -> bool:
    try:
        inspect.signature(objective).bind_partial(jit=True)
    except (TypeError, ValueError):
        return False
    return True


def fast_costs(objective: Callable[..., Any], kwargs: dict[str, Any], optimizer: Any) -> "FastCosts | None":
    from ._fast_costs import for_optimizer

    return for_optimizer(objective, kwargs, optimizer)


def of_rows(objective: Callable[..., Any], kwargs: dict[str, Any], pool: Pool, *, on_bits: bool) -> UserFunction:
    fun = functools.partial(objective, **kwargs) if kwargs else objective
    fun = WriteWatch().over(fun) if pool.is_local else fun
    return UserFunction(functools.partial(_one_for_each_row, fun, on_bits), layout="rows")


def evaluated(function: UserFunction, pool: Pool, points: NDArray[Any]) -> NDArray[np.float64]:
    return np.concatenate(results_in_order(pool, function.on_batch, blocks_of(points, pool.size)), dtype=float)


def _one_for_each_row(fun: Callable[..., Any], on_bits: bool, points: NDArray[Any]) -> Any:
    costs = fun(points.astype(int) if on_bits else points)
    array = costs if type(costs) is np.ndarray else real_array(costs, "the objective must return real numbers")
    if array.size != len(points):
        raise ValueError(
            f"the objective must return shape ({len(points)},), a cost for each row of its argument, got shape "
            f"{array.shape}. If it is written for one particle, decorate it with @cost from fastpso.compat.pyswarms"
        )
    return array
