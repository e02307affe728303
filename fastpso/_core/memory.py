"""What a part or a stage keeps. A step names the memories that it needs as its further parameters."""

import functools
import typing
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, TypeAlias

from numba import types

from .simd import Shapes, Struct

RealOption: TypeAlias = Annotated[float, types.float64, "option"]
WholeOption: TypeAlias = Annotated[int, types.int64, "option"]
"""A field that holds the option of the same name: a field of the `Method`, or one of the setup's `extras`."""
Label: TypeAlias = Annotated[int, types.int64, "label"]
"""A field that holds the place of the program's label of the same name."""
OptionalLabel: TypeAlias = Annotated[int, types.int64, "optional label"]
"""The same, for a label that some programs lack. There it is zero."""

Step: TypeAlias = Callable[..., None]
"""A kernel that takes the `State`, and then up to `MOST_MEMORIES` memories."""
MOST_MEMORIES = 4


class Setup(NamedTuple):
    """All that decides a run's program and the sizes of its arrays. Budgets do not, as a resume may change them."""

    method: Any
    n: int
    dim: int
    n_discrete: int = 0
    n_constraints: int = 0
    """The limited outputs come first among them."""
    equalities: bool = False
    aims: tuple[tuple[int, float], ...] = ()
    """The outputs to minimise, as (column, sign). None if the objective gives one number, to be minimised."""
    limited: tuple[int, ...] = ()
    """The columns of the outputs that have limits."""
    n_outputs: int = 0
    batch: int = 1
    noisy: bool = False
    extras: tuple[tuple[str, Any], ...] = ()
    rows: int = 0
    """The rows of `x`: the most that any memory needs."""
    orders: tuple[tuple[int, int], ...] = ()
    """Where the keys of each order begin in a row, and how many they are."""
    avoids_repeats: bool = False
    """Whether any method must keep from evaluating a point twice, as `auto` does if a variable is discrete."""

    def option(self, name: str) -> Any:
        return dict(self.extras)[name] if name in dict(self.extras) else getattr(self.method, name)


class Memory(Struct):
    """A run has one instance of each subclass that its steps name. Checkpoints keep its numbers and arrays."""

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        """The shape of each array, which starts as zeros."""
        return {}

    @staticmethod
    def rows_needed(setup: Setup) -> int:
        """How many rows of `x` the steps use."""
        return 0

    def prime(self, setup: Setup) -> None:
        """Set whatever does not start at zero."""


@functools.cache
def memories_of(step: Step) -> tuple[type[Memory], ...]:
    return tuple(hint for name, hint in typing.get_type_hints(step).items() if name != "return")[1:]
