"""`goals`: what is wanted of each thing that the objective returns. Worker processes import it: no Numba."""

import dataclasses
import difflib
import functools
import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np

from .. import _checks
from .._checks import brief
from .._terms import Goal

Shape = int | list[Any]
"""What an objective returns: so many values, or values under these keys."""
LimitedGoal = tuple[Literal["min", "max"], float | None, float | None]
_SIGNS = {"min": 1.0, "max": -1.0}


@dataclasses.dataclass(frozen=True)
class Goals:
    """`wanted` has a (key, goal) for each column of the engine's `outputs`; one number needs no such column.

    Open goals take their form from the first evaluation, and minimise all that it returns.
    """

    form: Literal["number", "list", "dict", "open"] = "number"
    wanted: tuple[tuple[Any, Goal | LimitedGoal], ...] = (("fun", "min"),)

    keeps_outputs: ClassVar[bool] = True
    """Otherwise results, records and checkpoints have only the value that the engine reads from them."""

    @property
    def width(self) -> int:
        return 0 if self.form == "number" else len(self.wanted)

    @property
    def _plain(self) -> list[Goal]:
        """Of a goal with limits, only "min" or "max"."""
        return [goal[0] if isinstance(goal, tuple) and len(goal) == 3 else goal for _, goal in self.wanted]

    @functools.cached_property
    def aims(self) -> tuple[tuple[int, float], ...]:
        """The column and the sign of each output to minimise or maximise."""
        return tuple((k, _SIGNS[goal]) for k, goal in enumerate(self._plain) if isinstance(goal, str))

    @functools.cached_property
    def limits(self) -> dict[int, tuple[float, float]]:
        """By column."""
        pairs: Any = ((k, goal[-2:]) for k, (_, goal) in enumerate(self.wanted) if isinstance(goal, tuple))
        return {k: (-math.inf if a is None else a, math.inf if b is None else b) for k, (a, b) in pairs}

    @functools.cached_property
    def sign(self) -> float:
        """Turns the engine's value into the user's, and back. Of several goals, that value is the first."""
        return self.aims[0][1] if self.aims else 1.0

    @functools.cached_property
    def outline(self) -> dict[str, Goal]:
        return {self._name(key): goal for (key, _), goal in zip(self.wanted, self._plain, strict=True)}

    @functools.cached_property
    def goal_limits(self) -> dict[str, tuple[float | None, float | None]]:
        """What `outline` leaves out."""
        return {self._name(key): goal[1:] for key, goal in self.wanted if isinstance(goal, tuple) and len(goal) == 3}

    def _name(self, key: Any) -> str:
        return f"fun{key}" if self.form == "list" else str(key)

    def shape_of(self, returned: Any) -> Shape:
        if (fields := _fields(returned)) is not None:
            return list(fields)
        return _checks.real_array(returned, "the objective must return real numbers").size

    def settled(self, shape: Shape) -> "Goals":
        """What open goals are for an objective that returns this `shape`."""
        return goals_of(["min"] * shape if isinstance(shape, int) else dict.fromkeys(shape, "min"))

    def over(self, fields: Sequence[str]) -> "Goals":
        """With a column for each field of a named tuple, in its order, as compiled code writes them."""
        for key, _ in self.wanted:
            if key not in fields:
                raise _not_returned(key, fields)
        return Goals("dict", tuple((field, dict(self.wanted).get(field)) for field in fields))

    def read(self, returned: Any) -> Any:
        """The engine's `outputs` for one evaluation. A bare NaN fails them all."""
        if isinstance(returned, (float, np.floating)) and math.isnan(returned):
            return math.nan
        values = self._keyed(returned) if self.form == "dict" else self._listed(returned)
        return [
            value if type(value) is float else _number(name, goal, value)
            for value, (name, goal) in zip(values, self.outline.items(), strict=True)
        ]

    def _keyed(self, returned: Any) -> list[Any]:
        if (fields := _fields(returned)) is None:
            raise TypeError(
                f"goals is a dict, so the objective must return a dict or a named tuple, got {brief(returned)}; "
                "for a tuple or an array, give goals as a list"
            )
        for key, _ in self.wanted:
            if key not in fields:
                raise _not_returned(key, list(fields))
        return [fields[key] for key, _ in self.wanted]

    def _listed(self, returned: Any) -> Sequence[Any]:
        if isinstance(returned, Mapping):
            raise TypeError(
                f"the objective returned a dict with the keys {brief(list(returned))}; give goals as a dict"
            )
        values = _values(returned)
        if len(values) != self.width:
            raise ValueError(
                f"the objective must return {self.width} values each time, one for each goal; "
                f"got {len(values)}: {brief(returned)}"
            )
        return values

    def by_name(self, returned: Any) -> Mapping[str, Any]:
        """All outputs of an evaluation that has been `read`, as a record lists them."""
        if self.form == "dict":
            return {str(key): value for key, value in (_fields(returned) or {}).items()}
        return dict(zip(self.outline, _values(returned), strict=False))


ONE_TO_MINIMISE = Goals()


def goals_of(goals: Any) -> Goals:
    """The `goals` argument, checked."""
    if goals is None:
        return ONE_TO_MINIMISE
    if isinstance(goals, str):
        return Goals("number", (("fun", checked_goal("goals", goals)),))
    if not isinstance(goals, (Mapping, list, tuple, np.ndarray)):
        raise TypeError(f'goals must be "min", "max", a list or a dict, got {brief(goals)}')
    if _is_limited_goal(goals) and any(isinstance(limit, numbers.Real) for limit in goals):
        goals = [goals]
    items = goals.items() if isinstance(goals, Mapping) else enumerate(goals)
    wanted = tuple((key, _checked_entry(f"goals[{key!r}]", goal)) for key, goal in items)
    checked = Goals("dict" if isinstance(goals, Mapping) else "list", wanted)
    if not checked.aims:
        raise ValueError(f'goals must have an output to minimise or maximise, "min" or "max"; got {brief(goals)}')
    return checked


def _is_limited_goal(goal: Any) -> bool:
    return isinstance(goal, (tuple, list)) and len(goal) == 3 and isinstance(goal[0], str) and goal[0] in _SIGNS


def _checked_entry(name: str, goal: Any) -> Goal | LimitedGoal:
    if not _is_limited_goal(goal):
        return checked_goal(name, goal)
    limits = checked_goal(name, goal[1:])
    return (goal[0], *limits) if isinstance(limits, tuple) else checked_goal(name, goal[0])


def checked_goal(name: str, goal: Any) -> Goal:
    if goal is None:
        return None
    if isinstance(goal, str) and goal in _SIGNS:
        return "min" if goal == "min" else "max"
    if not isinstance(goal, (tuple, list, np.ndarray)) or len(goal) != 2 or _names_a_sense(goal):
        raise ValueError(
            f'{name} must be "min", "max" or limits (low, high), got {brief(goal)}; '
            'a goal with limits is written ("min", low, high), with None for no limit'
        )
    low, high = (None if limit is None else _checks.real(f"a limit in {name}", limit) for limit in goal)
    if low is not None and high is not None:
        low, high = _checks.limits_made_equal(low, high)
    if low == math.inf or high == -math.inf or (low is not None and high is not None and low > high):
        raise ValueError(f"{name} must have low <= high, with a number between them; got {brief(goal)}")
    return None if low is None and high is None else (low, high)


def _names_a_sense(goal: Any) -> bool:
    return any(isinstance(part, str) and part in _SIGNS for part in goal)


def _fields(returned: Any) -> Mapping[Any, Any] | None:
    if isinstance(returned, tuple) and hasattr(returned, "_fields"):
        return dict(zip(returned._fields, returned, strict=True))
    return returned if isinstance(returned, Mapping) else None


def _values(returned: Any) -> Sequence[Any]:
    if isinstance(returned, (tuple, list)):
        return returned
    return list(_checks.real_array(returned, "the objective must return real numbers").ravel().tolist())


def _number(name: str, goal: Goal, value: Any) -> float:
    if isinstance(value, (float, np.floating)):
        return float(value)
    if goal is None:
        return math.nan
    rule = f"the output {name!r} has a goal, so it must be one real number"
    if (array := _checks.real_array(value, rule)).size != 1:
        raise ValueError(f"{rule}, got shape {array.shape}")
    if array.dtype == bool and isinstance(goal, tuple) and (goal[0] or 0) <= 0 and (goal[1] is None or goal[1] >= 1):
        _checks.warn(
            f"the output {name!r} is True or False, and both meet its limits {goal}. Return the number that you "
            "compare and give its limits, or ask for True with (1, None)"
        )
    return float(array.item())


def _not_returned(key: Any, keys: Sequence[Any]) -> ValueError:
    nearest = difflib.get_close_matches(str(key), list(map(str, keys)), n=1, cutoff=0.0)
    advice = f"the nearest key is {nearest[0]!r}, of {brief(list(keys))}" if nearest else "it returned no key at all"
    return ValueError(f"goals names {key!r}, which the objective does not return; {advice}")


def needs_goals(returned: Mapping[Any, Any]) -> TypeError:
    return TypeError(
        f"the objective returned a dict with the keys {brief(list(returned))}, so goals must say what is wanted "
        f"of them, as in goals={{{brief(next(iter(returned), 'cost'))}: 'min'}}"
    )
