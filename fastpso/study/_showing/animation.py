"""A swarm moving over the contours of two of its variables."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._checks import real, unknown_name, warn, whole
from ..._extras import import_extra
from ..._presenting.axes import axes_or_new, plain
from ..._terms import Choice, Order, Outline, holds_numbers
from .._statistics import Floats
from . import contours
from .contours import Plane
from .history import recorded

if TYPE_CHECKING:
    from matplotlib.animation import FuncAnimation
    from matplotlib.axes import Axes

BUILT_IN_GRID = 81


def _positions(result: Any) -> Floats:
    if isinstance(result, Mapping):
        positions = recorded(result, "positions", 'history="full"')
    else:
        positions = np.asarray(result, dtype=float)
    if positions.ndim != 3 or not positions.size:
        raise ValueError(f"positions must have the shape (iterations, particles, variables), got {positions.shape}")
    return positions


def _indices(variables: Sequence[int | str], names: list[str], dim: int) -> list[int]:
    for name in variables:
        if isinstance(name, str) and name not in names:
            raise unknown_name("variable", name, names or map(str, range(dim)))
    plane = [names.index(v) if isinstance(v, str) else whole("variables", v, low=0) for v in variables]
    if len(plane) != 2 or plane[0] == plane[1] or max(plane) >= dim:
        raise ValueError(f"variables must be two different indices below {dim}, got {variables!r}")
    return plane


def _window(bounds: Any, positions: Floats, plane: list[int]) -> Floats:
    """(low, high) of the two variables on show."""
    from ..._setup.bounds import stated

    if bounds is None:
        box = np.column_stack([np.nanmin(positions, axis=(0, 1)), np.nanmax(positions, axis=(0, 1))])
    else:
        box = stated(bounds).pairs
    if box.shape != (positions.shape[2], 2):
        raise ValueError(f"bounds must be {positions.shape[2]} (low, high) pairs, got shape {box.shape}")
    return box[plane].astype(float)


def _grid(fun: Any, grid: int | None) -> int | None:
    from ...functions import Problem

    if grid is not None and fun is None:
        raise ValueError("grid needs fun, the objective to call at its points")
    if grid is not None:
        return whole("grid", grid, low=2)
    if isinstance(fun, Problem):
        return BUILT_IN_GRID
    if fun is not None:
        warn("fun was not called, since it may be costly; grid=41, say, draws its contours from 41 * 41 calls")
    return None


def _cost(fun: Callable[..., Any], outline: Outline, is_named: bool) -> Callable[[Floats], Any]:
    """`fun` as a function of a point, lower being better. It is called at the nearest allowed point."""
    from ..._setup.goals import goals_of
    from ..._setup.variables import Variables

    terms = dict(outline.variables)
    variables = Variables(terms if is_named else list(terms.values())) if terms else None

    def cost(point: Floats) -> Any:
        if variables is not None and (is_named or variables.discrete.any()):
            inside = np.clip(point, *variables.bounds.T)
            point = variables.for_user(variables.decode(variables.rows_of(inside[None]))[0])
        returned = fun(**point) if isinstance(point, Mapping) else fun(point)
        if list(outline.goals) in ([], ["fun"]) and not isinstance(returned, Mapping):
            return _sign(outline) * returned
        goals = goals_of(outline.goals if isinstance(returned, Mapping) else list(outline.goals.values()))
        return goals.sign * np.broadcast_to(goals.read(returned), goals.width)[goals.aims[0][0]]

    return cost


def _sign(outline: Outline) -> float:
    return -1.0 if "max" in outline.goals.values() else 1.0


def _centre(result: Any, positions: Floats, outline: Outline) -> Floats:
    from ..._setup.variables import Variables

    x = result.get("x") if isinstance(result, Mapping) else None
    if isinstance(x, Mapping):
        return np.asarray(Variables(dict(outline.variables)).starting_points(x)[0])
    return np.asarray(np.nanmedian(positions[-1], axis=0) if x is None else x, dtype=float)


def _player(animation: "FuncAnimation", own_figure: Any) -> str:
    html = animation.to_jshtml()
    if own_figure is not None:  # or a notebook would show a still of it under the player
        import_extra("matplotlib.pyplot", "plot").close(own_figure)
    return html


class _Animated(tuple["Axes", "FuncAnimation"]):
    """A pair that a notebook plays."""

    def _repr_html_(self) -> Any:
        return self[1]._repr_html_()


def swarm(
    result: Any,
    fun: Callable[..., Any] | None = None,
    bounds: Any = None,
    *,
    variables: Sequence[int | str] = (0, 1),
    grid: int | None = None,
    interval: float = 100,
    ax: "Axes | None" = None,
) -> "tuple[Axes, FuncAnimation]":
    """Animate a swarm over the contours of two of its variables.

    Parameters
    ----------
    result : OptimizeResult or array_like
        From ``minimize(..., history="full")``, or positions of shape (iterations, particles, variables).
    fun : callable, optional
        The objective, for contours of a slice: the other variables are held at the result's ``x``, or
        at the median of the last positions. A function of your own is called only if `grid` is given.
        Otherwise the contours show the best values that the swarm met, which costs no call.
    bounds : sequence or dict, optional
        The region to show. By default, a ``Problem``'s bounds, or else all that the swarm visited.
    variables : pair of int or str
        The variables on the two axes, by index or by name.
    grid : int, optional
        Call `fun` at ``grid * grid`` points. For a built-in problem the default is 81.
    interval : float
        Milliseconds between frames.
    ax : Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    ax : Axes
    animation : matplotlib.animation.FuncAnimation
        Keep it while it plays, or call its ``save`` or ``to_jshtml``. A notebook plays it, or the pair,
        when that ends a cell.
    """
    positions = _positions(result)
    outline = getattr(result, "_outline", Outline({}, {}))
    if any(isinstance(variable, Order) for variable in outline.variables.values()):
        raise ValueError("a run with an Order cannot be animated, as an order has no place on an axis")
    names, is_named = list(outline.variables), isinstance(result, Mapping) and isinstance(result.get("x"), Mapping)
    indices = _indices(variables, names, positions.shape[2])
    terms = [outline.variables[names[index]] if names else None for index in indices]
    window = _window(getattr(fun, "bounds", None) if bounds is None else bounds, positions, indices)
    interval, grid = real("interval", interval, low=1), _grid(fun, grid)
    flat = window[:, :1] == window[:, 1:]
    window += np.where(flat, [-0.5, 0.5], 0.0)
    plane = Plane(
        indices,
        window,
        [getattr(term, "log", False) and low > 0 for term, low in zip(terms, window[:, 0], strict=True)],
    )
    axes = axes_or_new(ax)
    history = result.get("history", result) if isinstance(result, Mapping) else {}
    if fun is not None and grid is not None and not flat.any():
        cost, centre = _cost(fun, outline, is_named), _centre(result, positions, outline)
        contours.draw(axes, contours.on_grid(cost, centre, plane, grid), plane)
    elif "values" in history:
        contours.draw(axes, contours.visited(positions, _sign(outline) * np.asarray(history["values"]), plane), plane)
    for axis, index, term, limits, log in zip("xy", indices, terms, window, plane.logs, strict=True):
        label = plain(names[index]) if is_named else f"x[{index}]"
        axes.set(**{f"{axis}scale": "log" if log else "linear", f"{axis}lim": limits, f"{axis}label": label})
        if isinstance(term, Choice) and not holds_numbers(term):
            getattr(axes, f"set_{axis}ticks")(range(len(term.values)), [plain(str(value)) for value in term.values])
    dots = axes.scatter([], [], s=24, color="orangered", edgecolors="white", linewidths=0.6)

    def show(frame: int) -> None:
        dots.set_offsets(positions[frame][:, indices])
        axes.set_title(f"iteration {frame}")

    show(0)
    animate = import_extra("matplotlib.animation", "plot").FuncAnimation
    animation = animate(axes.figure, show, frames=len(positions), interval=interval)
    animation._repr_html_ = partial(_player, animation, axes.figure if ax is None else None)
    return _Animated((axes, animation))
