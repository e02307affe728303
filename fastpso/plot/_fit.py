"""How well a fit holds: its residuals in order, and the correlations of its parameters."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._extras import import_extra
from .._fitting.result import STRONG_CORRELATION, Fit
from .._record.rows import Floats
from ._parts import cloud, drawable, label, panels, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (9.0, 3.6)
MOST_NAMES = 30
MOST_WITH_NUMBERS = 8


def _residuals(ax: "Axes", residuals: Floats) -> None:
    rows = thinned(~np.isnan(residuals), residuals)
    ax.axhline(0.0, color="0.3", linewidth=0.9)
    cloud(ax, rows.astype(float), residuals[rows], color="C0", markeredgewidth=0)
    ax.set(xlabel="measurement", ylabel="residual", title="Residuals")
    ax.locator_params(axis="x", integer=True)
    ax.grid(axis="y", alpha=0.3)


def _correlations(ax: "Axes", names: list[str], matrix: Floats) -> None:
    from matplotlib import colormaps

    image = ax.imshow(matrix, vmin=-1.0, vmax=1.0, cmap=colormaps["RdBu_r"].with_extremes(bad="0.7"))
    ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0.0, 0.05, 1.0)), ticks=[-1, 0, 1])
    ticks = range(0, len(names), -(-len(names) // MOST_NAMES))
    shown = [label(names[index]) for index in ticks]
    ax.set_xticks(ticks, shown, rotation=35, ha="right")
    ax.set_yticks(ticks, shown)
    ax.set_title("Correlations" + (" (grey: no error known)" if np.isnan(matrix).any() else ""))
    for row, column in np.argwhere(~np.isnan(matrix) & (len(names) <= MOST_WITH_NUMBERS)).tolist():
        size = abs(matrix[row, column])
        weight = "bold" if size > STRONG_CORRELATION and row != column else "normal"
        style: dict[str, Any] = {"color": "white" if size > 0.6 else "black", "fontweight": weight, "fontsize": "small"}
        ax.text(column, row, f"{matrix[row, column]:.2f}", ha="center", va="center", **style)


def fit(fit: Any, *, ax: Any = None) -> Any:
    """Draw a fit's residuals in their order, and the correlations of its parameters.

    Residuals that form a curve, and not noise, show that the model lacks something.

    Parameters
    ----------
    fit : OptimizeResult
        The result of `least_squares`.
    ax : Axes or array of Axes, optional
        Two, or a single one, whose place is divided. By default, a new figure.

    Returns
    -------
    ndarray of Axes
        Those of the residuals and of the correlations.
    """
    if not isinstance(fit, Fit):
        raise TypeError(
            f"expected the result of fastpso.least_squares, got a {type(fit).__name__}; a record holds no residuals"
        )
    if ax is None:
        pyplot = import_extra("matplotlib.pyplot", "plot")
        ax = pyplot.subplots(1, 2, figsize=SIZE, width_ratios=(3, 2), layout="constrained")[1]
    axes = panels(ax, 2)
    _residuals(axes[0], drawable(fit["fun"]))
    _correlations(axes[1], list(fit._outline.variables), fit._correlations())
    return np.array(axes, dtype=object)
