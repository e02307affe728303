"""A goal's value against the evaluations, and against each variable."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._checks import unknown_name
from .._presenting.axes import axes_or_new
from .._presenting.scale import scale_values
from .._record import Evaluations
from .._record.evaluations import true_values
from .._record.layout import labels, places
from .._record.rows import Floats
from .._record.scores import Scores, scores, signs
from .._results import brief
from .._terms import Choice, Integer, Order, Outline, Real, Variable, by_variable, holds_numbers, is_equal
from ._parts import cloud, drawable, evaluations_in, label, legend, panels, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS = 24
MOST_TICKS = 12
# A catalogue that spans more than this ratio is drawn on a log scale, as the E series are spaced.
CATALOGUE_LOG_FROM = 30
# The share of a category's width over which its evaluations are spread, so that they can be told apart.
JITTER = 0.4


def _evaluations(ax: "Axes", x: Floats, goal: Scores) -> None:
    values = drawable(goal.values)
    has_value = ~np.isnan(values)
    for name, chosen, style in (
        ("infeasible", ~goal.feasible, {"color": "C1", "marker": "^", "markerfacecolor": "none"}),
        ("feasible", goal.feasible, {"color": "C0", "markeredgewidth": 0}),
    ):
        rows = thinned(chosen & has_value, values)
        is_alone = name == "feasible" and not (has_value & ~chosen).any()
        cloud(ax, x[rows], values[rows], label="evaluation" if is_alone else name, **style)


def _without_value(ax: "Axes", x: Floats, goal: Scores, failures: Sequence[str]) -> None:
    """These have no height, so they sit on the picture's upper edge."""
    rows = np.flatnonzero(~np.isfinite(goal.values))
    has_failed = np.array([bool(failures[row]) for row in rows.tolist()], dtype=bool)
    for name, chosen, marker, color in (
        ("no finite value", ~has_failed, "|", "0.4"),
        ("failed", has_failed, "x", "C3"),
    ):
        at = x[rows][thinned(chosen, x[rows])]
        look = {"marker": marker, "color": color, "markersize": 5, "markeredgewidth": 1.1, "clip_on": False}
        cloud(ax, at, np.ones(len(at)), label=name, transform=ax.get_xaxis_transform(), zorder=3, **look)


def _value_axis(ax: "Axes", name: str, values: Floats) -> None:
    scale_values(ax, values)
    ax.set_ylabel("value" if name == "fun" else label(name))
    ax.grid(axis="y", alpha=0.3)


def _best_so_far(ax: "Axes", counts: Floats, best: Floats, end: float) -> None:
    if len(counts):
        x, y = np.append(counts, end), drawable(np.append(best, best[-1]))
        ax.plot(x, y, drawstyle="steps-post", color="black", linewidth=1.6, label="best so far", zorder=4)


def _from_history(result: Mapping[str, Any], ax: "Axes | None") -> "Axes":
    history = result.get("history")
    if not isinstance(history, Mapping) or "best" not in history:
        raise ValueError("the result has no record to draw; pass record=True to minimize, or history=True")
    ax, best = axes_or_new(ax), drawable(history["best"])
    ax.plot(history["nfev"], best, drawstyle="steps-post", label="best so far")
    drawn = np.concatenate([np.asarray(line.get_ydata(), dtype=float) for line in ax.get_lines()])
    _value_axis(ax, next(iter(signs(getattr(result, "_outline", Outline({}, {})))), "fun"), drawn)
    ax.set_xlabel("evaluations")
    return ax


def convergence(result: Any, *, goal: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """Draw each evaluation's value in the order of the run, and the best feasible value so far.

    Infeasible evaluations are triangles, and failed ones are crosses on the upper edge.

    Parameters
    ----------
    result : OptimizeResult, Table or path
        The result of a run with `record`, its ``evaluations``, or the record's file. With only
        ``history=True``, the best value alone is drawn.
    goal : str, optional
        Which goal to draw, of a run with several; by default the first.
    ax : Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    Axes
    """
    table = evaluations_in(result)
    if table is None:
        return _from_history(result, ax)
    scored, counts = scores(table, goal), drawable(table._held.numbers + 1)
    ax, steps = axes_or_new(ax), scored.improvements()
    _evaluations(ax, counts, scored)
    _without_value(ax, counts, scored, table._held.failures)
    _best_so_far(ax, counts[steps], scored.values[steps], counts.max(initial=0))
    _value_axis(ax, scored.name, scored.values)
    ax.set_xlabel("evaluations")
    ax.locator_params(axis="x", nbins=6, integer=True)
    legend(ax, ax, loc="upper right" if scored.sign > 0 else "lower right")
    return ax


def _is_category(variable: Variable) -> bool:
    return isinstance(variable, Choice) and (not holds_numbers(variable) or len(variable.values) <= 2)


def _category_axis(ax: "Axes", choice: Choice) -> None:
    names = [label(brief(text)) for text in labels(choice)]
    every = -(-len(names) // MOST_TICKS)
    is_long = len(names[::every]) * max(map(len, names)) > 28
    slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if is_long else {}
    ax.set_xticks(range(0, len(names), every), names[::every], **slant)
    ax.set_xlim(-0.6, len(names) - 0.4)


def _number_axis(ax: "Axes", variable: Real | Integer | Choice) -> None:
    from matplotlib.ticker import NullFormatter

    if isinstance(variable, Choice):
        low, high = float(min(variable.values)), float(max(variable.values))
        is_log = low > 0 and high > CATALOGUE_LOG_FROM * low
    else:
        (low, high), is_log = drawable([variable.low, variable.high]).tolist(), variable.log
    if is_log and low > 0:
        ax.set_xscale("log")
        if high >= 10 * low:
            ax.xaxis.set_minor_formatter(NullFormatter())
    elif is_log:
        ax.set_xscale("symlog", linthresh=-high)
    else:
        ax.locator_params(axis="x", nbins=5, integer=isinstance(variable, Integer))
    if low < high:
        margin = abs(high / low) ** 0.05 if is_log else 0.05 * (high - low)
        ax.set_xlim((low / margin, high * margin) if is_log else (low - margin, high + margin))
    for bound, name in (low, "bounds"), (high, None):
        ax.axvline(bound, color="0.45", linestyle="--", linewidth=0.9, label=name)


def _best_row(result: Any, table: Evaluations, goal: Scores) -> NDArray[np.intp]:
    """The row of the result's own point, which in a noisy run is not the luckiest; or else of the best value."""
    if isinstance(result, Mapping) and result.get("x") is not None and np.ndim(result["fun"]) == 0:
        x, is_there = result["x"], np.ones(len(table), dtype=bool)
        values = x.values() if isinstance(x, Mapping) else x
        known = table._outline.variables.values()
        for variable, column, value in zip(known, by_variable(known, table._held.points), values, strict=True):
            if isinstance(variable, Order):
                is_there &= [all(map(is_equal, row, value)) for row in true_values(variable, column)]
            elif isinstance(variable, Choice) and not holds_numbers(variable):
                is_there &= np.array([other is value for other in variable.values])[places(variable, column)]
            else:
                is_there &= column == value
        if len(rows := np.flatnonzero(is_there & np.isfinite(goal.values))):
            return rows[[abs(goal.values[rows] - result["fun"]).argmin()]]
    return goal.improvements()[-1:]


def _panel(ax: "Axes", table: Evaluations, name: str, goal: Scores, best: NDArray[np.intp]) -> None:
    known, title = table._outline.variables, label(name)
    variable = known[name]
    x = spread = drawable(by_variable(known.values(), table._held.points)[list(known).index(name)])
    if isinstance(variable, Order):
        x = spread = drawable((x != (x[best] if len(best) else x[:1])).sum(axis=1))
        title += ": places unlike the best"
        ax.locator_params(axis="x", nbins=5, integer=True)
    elif isinstance(variable, Choice) and _is_category(variable):
        x = places(variable, x).astype(float)
        spread = x + JITTER * (np.random.default_rng(0).random(len(x)) - 0.5)
        _category_axis(ax, variable)
    else:
        _number_axis(ax, variable)
    _evaluations(ax, spread, goal)
    _without_value(ax, spread, goal, table._held.failures)
    star = {"marker": "*", "markersize": 13, "color": "gold", "markeredgecolor": "black", "alpha": 1, "zorder": 5}
    cloud(ax, x[best], drawable(goal.values[best]), label="best", **star)
    ax.set_xlabel(title)


def variables(result: Any, names: Sequence[str] | None = None, *, goal: str | None = None, ax: Any = None) -> Any:
    """Draw the value against each variable, on that variable's own scale, with the best point and the bounds.

    Parameters
    ----------
    result : OptimizeResult, Table or path
        The result of a run with `record`, its ``evaluations``, or the record's file.
    names : list of str, optional
        The variables to draw; by default all, or the first 24. Unnamed ones are ``x0``, ``x1`` and so on.
    goal : str, optional
        Which goal to draw, of a run with several; by default the first.
    ax : Axes or array of Axes, optional
        One for each variable, or a single one, whose place is divided. By default, a new figure.

    Returns
    -------
    ndarray of Axes
        One for each variable.
    """
    table = evaluations_in(result)
    if table is None:
        raise ValueError("the result has no record to draw; pass record=True to minimize")
    known = table._outline.variables
    shown = list(known)[:MOST_PANELS] if names is None else [names] if isinstance(names, str) else list(names)
    for name in shown or [""]:
        if name not in known:
            raise unknown_name("variable", name, known)
    scored = scores(table, goal)
    axes, best = panels(ax, len(shown)), _best_row(result, table, scored)
    # Many panels share one scale, which need not be found from a million values each time.
    heights = scored.values[np.append(thinned(np.isfinite(scored.values), scored.values), best)]
    for panel, name in zip(axes, shown, strict=True):
        _panel(panel, table, name, scored, best)
        _value_axis(panel, scored.name, heights)
        if np.ndim(ax) == 0 and len(axes) > 1 and (place := panel.get_subplotspec()) and not place.is_first_col():
            panel.set_ylabel("")
            panel.tick_params(axis="y", which="both", labelleft=False)
    _one_legend(
        axes, f"the first {len(shown)} of {len(known)} variables" if not names and known.keys() - shown else None
    )
    return np.array(axes, dtype=object)


def _one_legend(axes: list["Axes"], title: str | None) -> None:
    figure = axes[0].figure
    fullest = max(axes, key=lambda ax: len(ax.get_legend_handles_labels()[1]))
    if len(figure.axes) == len(axes) and not figure.legends:
        legend(figure, fullest, loc="outside upper center", ncols=6, frameon=False, title=title, columnspacing=1.2)
    else:
        legend(axes[0], fullest, loc="upper right", title=title)
