"""SciPy's forms of constraints, brought to one: `low <= measure(x) <= high`."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from .._checks import brief, differ_by_rounding, limits_made_equal, real_array, warn
from .._core.batch import Batch
from .._core.linear import LinearBatch, multiply
from .._core.simd import address_of, holding
from .._setup.tolerance import ORDINARY_SIZE
from .._setup.variables import Variables
from ..functions import Problem
from .compiled_functions import CompiledFunction
from .objective import compiled_form
from .python_functions import Array, Layout, UserFunction, constraint_args

_CURE = (
    "Return a number that says how far a point is from the limit: "
    'for x[0] + x[1] >= 2, write {"type": "ineq", "fun": lambda x: x[0] + x[1] - 2}'
)


@dataclasses.dataclass(frozen=True)
class Constraint:
    """Measured by a compiled batch, else by a Python function, else by the caller of `Optimizer.tell`."""

    low: Array
    high: Array
    make_batch: Callable[[], Batch] | None = None
    function: UserFunction | None = None
    matrix: Array | None = None
    compiled: CompiledFunction | None = None
    source: Any = None
    """The user's own function and its args, for a checkpoint to know them by."""
    keep_feasible: NDArray[np.bool_] | None = None
    """For each value, whether a point that breaks it must not reach the objective. None if that holds for none."""
    sizes: Array | None = None
    """How large its values get inside the bounds, as far as an equality's tolerance needs to know."""

    def python_form(self, skips: bool) -> UserFunction | None:
        """The function, if Python must call it. It must if an error there is to fail one point alone."""
        return self.function if skips or self.make_batch is None else None


def parse_all(constraints: Any, problem: Problem | None, variables: Variables, layout: Layout) -> list[Constraint]:
    """A built-in problem's own constraints come first, and once."""
    own = () if problem is None else problem.constraints
    parsed = [
        parse(item, f"constraints[{index}]", variables, layout)
        for index, item in enumerate(listed(constraints))
        if not any(item is theirs for theirs in own)
    ]
    if problem is None or not own:
        return parsed
    return [Constraint(*limits(own[0].lb, own[0].ub, len(own[0].ub), problem.name), problem._constraint_batch), *parsed]


def listed(constraints: Any) -> list[Any]:
    if constraints is None:
        return []
    single = isinstance(constraints, (Mapping, str)) or not isinstance(constraints, Iterable)
    return [constraints] if single else list(constraints)


def limits_of(constraints: list[Constraint]) -> tuple[Array, Array]:
    """The lows and the highs of all constraints, in the order of their measures."""
    none = np.empty(0)
    if not constraints:
        return none, none
    return np.concatenate([none, *(c.low for c in constraints)]), np.concatenate([none, *(c.high for c in constraints)])


def sizes_of(constraints: list[Constraint]) -> Array:
    """The `sizes` of all constraints, in the order of their measures. Zero where nothing is known."""
    if not constraints:
        return np.empty(0)
    return np.concatenate([[], *(np.zeros(len(c.low)) if c.sizes is None else c.sizes for c in constraints)])


def parse(item: Any, who: str, variables: Variables, layout: Layout) -> Constraint:
    if isinstance(item, (LinearConstraint, Bounds)):
        matrix: Any = np.eye(variables.dim) if isinstance(item, Bounds) else item.A
        matrix = np.atleast_2d(matrix.toarray() if scipy.sparse.issparse(matrix) else matrix).astype(float)
        if matrix.shape[1:] != (variables.dim,) or not np.isfinite(matrix).all():
            raise ValueError(f"{who} must have a finite matrix with {variables.dim} columns, got {matrix.shape}")
        constraint = linear(matrix, *limits(item.lb, item.ub, len(matrix), who))
        with np.errstate(over="ignore"):
            sizes = np.abs(matrix) @ np.abs(variables.bounds).max(axis=1)
        return dataclasses.replace(constraint, keep_feasible=_kept(item, constraint, who), sizes=sizes)
    if isinstance(item, NonlinearConstraint):
        fun, args, low, high = item.fun, None, item.lb, item.ub
    elif isinstance(item, Mapping):
        kind = str(item.get("type")).lower()
        if kind not in ("eq", "ineq"):
            raise ValueError(f"{who} must have the type 'eq' or 'ineq', got {item.get('type')!r}")
        fun, args, low, high = item.get("fun"), item.get("args"), 0.0, 0.0 if kind == "eq" else np.inf
    else:
        raise TypeError(f"{who} must be a LinearConstraint, a NonlinearConstraint, Bounds or a dict, got {brief(item)}")
    if not callable(fun):
        raise TypeError(f"{who} must have a callable fun, got {fun!r}")
    args = constraint_args(fun, args, variables.names, who)
    function, naming = UserFunction(fun, args, layout, who=who), variables.naming
    if naming is not None:
        naming.check(fun, len(args), who)
    trial = _probe(function.by_name(naming), variables)
    probed = trial.function
    low, high = limits(low, high, probed.size, who)
    trial.check_booleans(low, high, isinstance(item, Mapping))
    sizes = trial.sizes(low, high)
    constraint = Constraint(low, high, function=probed, source=(fun, args), sizes=sizes)
    constraint = dataclasses.replace(constraint, keep_feasible=_kept(item, constraint, who))
    form = compiled_form(dataclasses.replace(function, layout=probed.layout, size=probed.size), naming)
    if isinstance(form, str):
        return constraint
    return dataclasses.replace(constraint, make_batch=functools.partial(form.make_batch, probed.size), compiled=form)


def linear(matrix: Array, low: Array, high: Array) -> Constraint:
    coefficients = holding(matrix)
    return Constraint(
        low, high, lambda: LinearBatch(kernel=address_of(multiply), coefficients=coefficients), matrix=matrix
    )


def limits(low: Any, high: Any, size: int, who: str) -> tuple[Array, Array]:
    try:
        lows, highs = (np.broadcast_to(np.ravel(limit), size).astype(float) for limit in (low, high))
    except (TypeError, ValueError):
        raise ValueError(f"{who} gives {size} value(s), which its limits {low!r} and {high!r} do not fit") from None
    for k in np.flatnonzero((lows != highs) & differ_by_rounding(lows, highs)):
        lows[k], highs[k] = limits_made_equal(lows[k], highs[k])
    if not ((lows <= highs) & (lows < np.inf) & (highs > -np.inf)).all():
        raise ValueError(f"{who} must have lb <= ub, with a number between them; got {low!r} and {high!r}")
    return lows, highs


def _kept(item: Any, constraint: Constraint, who: str) -> NDArray[np.bool_] | None:
    """As in SciPy, `keep_feasible` may differ from value to value, and means nothing for an equality."""
    wish = item.get("keep_feasible", False) if isinstance(item, Mapping) else item.keep_feasible
    try:
        is_kept = np.broadcast_to(np.ravel(wish).astype(bool), len(constraint.low))
    except (TypeError, ValueError):
        raise ValueError(
            f"{who} gives {len(constraint.low)} value(s), which its keep_feasible {brief(wish)} does not fit"
        ) from None
    is_inequality = constraint.low < constraint.high
    if (is_kept & ~is_inequality).any():
        warn(f"{who} has an equality, for which keep_feasible is ignored: a search must step off it to move along it")
    return is_kept & is_inequality if (is_kept & is_inequality).any() else None


class _Probe(NamedTuple):
    function: UserFunction
    """With its size, and the layout that it turned out to take."""
    values: Array
    """A row for each point at which it was called."""
    is_boolean: Any
    """For each of its values."""
    spare_points: Array

    def check_booleans(self, low: Array, high: Array, is_dict: bool) -> None:
        """True counts as 1 and False as 0, so a comparison constrains nothing or says the opposite of what is meant."""
        who, false_is_met = self.function.who, self.is_boolean & (low <= 0.0) & (0.0 <= high)
        if (false_is_met & (high >= 1.0)).any():
            raise TypeError(f"{who} returns True or False, and both would count as met. {_CURE}")
        if false_is_met.any():
            complaint = f"{who} returns True or False, and with its limits only False counts as met. {_CURE}"
            if is_dict:
                raise TypeError(complaint)
            warn(complaint)

    def sizes(self, low: Array, high: Array) -> Array:
        """The largest values met. Where an equality's are tiny, which may be chance, more points are tried."""
        sizes = _largest(self.values)
        for point in self.spare_points:
            if not ((low == high) & (np.maximum(sizes, np.abs(low)) < ORDINARY_SIZE)).any():
                break
            values = np.full((1, len(low)), np.nan)
            try:
                self.function.fill(point[None], values)
            except Exception:  # a failure is the run's to report or to skip
                continue
            sizes = np.maximum(sizes, _largest(values))
        return sizes


def _largest(values: Array) -> Any:
    return np.where(np.isfinite(values), np.abs(values), 0.0).max(axis=0)


def _probe(function: UserFunction, variables: Variables) -> _Probe:
    """Beside a vectorised objective, a constraint may still take single points."""
    shares = (np.arange(1, 5)[:, None] * 0.31 + np.arange(len(variables.free)) * 0.17) % 1.0
    points = variables.decode(variables.low + shares * (variables.high - variables.low))
    if function.layout != "point":
        # Two batch sizes, neither the dimension, so that no shape fits by chance.
        first, second = (_on_batch(function, points[:n]) for n in [n for n in (2, 3, 4) if n != variables.dim][:2])
        if first is not None and second is not None and first[0].shape[1] == second[0].shape[1] > 0:
            return _Probe(dataclasses.replace(function, size=second[0].shape[1]), *second, points[len(second[0]) :])
    returned = function.fun(points[0].copy(), *function.args)
    values = real_array(returned, f"{function.who} must return real numbers").astype(float).reshape(1, -1)
    function = dataclasses.replace(function, layout="point", size=values.size)
    return _Probe(function, values, _booleans_in(returned).ravel(), points[1:])


def _on_batch(function: UserFunction, points: Array) -> tuple[Array, Any] | None:
    """A row of values for each point, and which are Booleans; or None if the function cannot take a batch."""
    try:
        returned = function.call_on_batch(points)
        values, is_boolean = real_array(returned, "").astype(float), _booleans_in(returned)
    except Exception:  # a true fault shows again when the function is tried on one point
        return None
    if function.layout == "columns":
        values, is_boolean = values.T, is_boolean.T
    if not 1 <= values.ndim <= 2 or len(values) != len(points):
        return None
    return values.reshape(len(points), -1), is_boolean.reshape(len(points), -1).all(axis=0)


def _booleans_in(returned: Any) -> Any:
    """Item by item, since an array of a Boolean and a number holds two numbers."""
    if isinstance(returned, (tuple, list)):
        return np.array([_booleans_in(item) for item in returned], bool)
    array = real_array(returned, "")
    return np.full(array.shape, array.dtype == bool)
