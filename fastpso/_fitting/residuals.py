"""What a function of residuals must return, and what its first returns say about the data."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .._checks import brief, real_array, warn
from .._setup.goals import Goals, Shape
from .._setup.variables import Array

_RULE = "residuals must return an array of real numbers, the model minus the data"
_SAME_MASKS, _MOST_MASKS = 4, 50
"""A mask is the data's once so many points have had the same. If they differ, the part that so many have shared."""
_SAMPLE = 16
_EXACTLY = 1e-9


@dataclasses.dataclass
class _FirstReturns:
    """A model may mask residuals too, where it fails. Only those masked at every point are left out."""

    always_masked: NDArray[np.bool_] | None = None
    count: int = 0
    masks_differ: bool = False
    is_shape_checked: bool = False

    def take(self, mask: NDArray[np.bool_]) -> bool:
        """Whether the data's mask is known now."""
        if self.always_masked is not None:
            if len(mask) != len(self.always_masked):
                raise _other_count(len(self.always_masked), len(mask))
            self.masks_differ |= not np.array_equal(mask, self.always_masked)
            mask = mask & self.always_masked
        self.always_masked, self.count = mask, self.count + 1
        return not mask.any() or self.count >= (_MOST_MASKS if self.masks_differ else _SAME_MASKS)


@dataclasses.dataclass(frozen=True)
class Residuals(Goals):
    """`count` outputs, of which the engine makes one cost. The first evaluations settle the count."""

    count: int = 0
    first: _FirstReturns = dataclasses.field(default_factory=_FirstReturns, compare=False, repr=False)
    keeps_outputs: ClassVar[bool] = False

    @classmethod
    def of_count(cls, count: int = 0) -> "Residuals":
        return cls("list" if count else "open", (("cost", "min"),), count)

    @property
    def width(self) -> int:
        return self.count

    @functools.cached_property
    def outline(self) -> dict[str, Any]:
        return {"cost": "min"}

    def shape_of(self, returned: Any) -> Any:
        """None while the count is not known."""
        if (parts := _parts(returned)) is None or (mask := _mask_of(returned, parts)).all():
            return None
        if not self.first.is_shape_checked and all(np.isfinite(part).all() for part in parts):
            self.first.is_shape_checked = True
            _warn_of_broadcasting(parts)
        return self.unsettled() if self.first.take(mask) else None

    def unsettled(self) -> Shape:
        """The count, if no more points are to be seen."""
        if self.first.always_masked is None:
            raise ValueError(
                "residuals gave only a single NaN or infinity, or masked all its values, at every point that was "
                "tried. Check the model and the data, or give a point at which it works as x0"
            )
        return int(np.count_nonzero(~self.first.always_masked))

    def settled(self, shape: Any) -> "Residuals":
        return self.of_count(shape)

    def read(self, returned: Any) -> Any:
        if (parts := _parts(returned)) is None:
            return math.nan
        residuals = parts[0].ravel() if len(parts) == 1 else np.concatenate([part.ravel() for part in parts])
        if len(residuals) == self.count:
            return residuals
        kept = residuals[~_mask_of(returned, parts)]
        if len(kept) == self.count:
            return kept
        if len(kept) < self.count < len(residuals):  # the model has masked more than the data do
            return math.nan
        raise _other_count(self.count, len(kept))


def _other_count(first: int, later: int) -> ValueError:
    return ValueError(
        f"residuals must return the same number of values each time, but gave {first} and then {later}. "
        "Return one for each measurement, with NaN among them where the model fails"
    )


def _is_several(returned: Any) -> bool:
    """Whether these are the residuals of several data sets."""
    if not isinstance(returned, (tuple, list)):
        return False
    return any(issubclass(kind, (tuple, list)) or hasattr(kind, "__len__") for kind in set(map(type, returned)))


def _parts(returned: Any) -> list[Array] | None:
    """An array for each data set, with NaN where it is masked. None for a failure: a bare NaN or infinity."""
    if isinstance(returned, Mapping):
        raise TypeError(f"{_RULE}, got a dict; for several data sets return tuple(sets.values())")
    try:
        parts = [real_array(part, _RULE) for part in (returned if _is_several(returned) else [returned])]
    except TypeError as error:
        if "the complex value" not in str(error):
            raise
        raise TypeError(f"{_RULE}, got complex ones; return np.concatenate((r.real, r.imag))") from None
    if len(parts) == 1 and parts[0].ndim == 0:
        if not np.isfinite(parts[0]):
            return None
        raise TypeError(
            f"{_RULE}, not squared or summed; got the single number {brief(returned)}. "
            "To minimise one number, use fastpso.minimize. To fail a point, return NaN"
        )
    if not any(part.size for part in parts):
        raise ValueError(f"{_RULE}, got an empty one")
    return parts


def _mask_of(returned: Any, parts: list[Array]) -> NDArray[np.bool_]:
    given = returned if _is_several(returned) else [returned]
    masks = [np.broadcast_to(np.ma.getmask(each), part.shape).ravel() for each, part in zip(given, parts, strict=True)]
    return np.concatenate(masks)


def is_row_minus_column(square: Array) -> bool:
    """Whether entry (i, k) is a_k - b_i, or that times a weight for each row or for each column.

    The rank is then two at most. Ones lie in the span of both the rows and the columns, or with weights in just one.
    """
    picked = np.unique(np.linspace(0, len(square) - 1, _SAMPLE).astype(int))
    sample = square[np.ix_(picked, picked)].astype(float)
    if not np.ptp(sample) > 0.0:
        return False
    sample /= np.abs(sample).max()
    left, values, right = np.linalg.svd(sample)
    rank, ones = np.count_nonzero(values > _EXACTLY * values[0]), np.ones(len(sample))
    spans_ones = [np.abs(rest @ ones).max(initial=0.0) < _EXACTLY**0.5 for rest in (left.T[rank:], right[rank:])]
    is_unweighted = np.abs(sample - sample[0] - sample[:, :1] + sample[0, 0]).max() < _EXACTLY
    return bool(is_unweighted or (rank == 2 and len(sample) > 3 and spans_ones[0] != spans_ones[1]))


def _warn_of_broadcasting(parts: list[Array]) -> None:
    for part in map(np.squeeze, parts):
        if part.ndim == 2 and 2 < len(part) == part.shape[1] and is_row_minus_column(part):
            n = len(part)
            warn(
                f"the residuals have shape ({n}, {n}), and look like a row of {n} values broadcast against a column, "
                "so that each value of the model is compared with every measurement. If that is not meant, give both "
                "the same shape, as with y.ravel()"
            )
            return
