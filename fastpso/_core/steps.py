"""Variables with a step. The search sees each as a whole number m, which is turned into its value last."""

from .simd import Indices, Matrix, kernel
from .space import Space, decode

ORIGIN, STRIDE, DIVISOR, LOW, HIGH = range(5)


class SteppedSpace(Space):
    stepped: Indices
    """The columns of the variables with a step."""
    steps: Matrix
    """A row for each. The value is (ORIGIN + m STRIDE) / DIVISOR, held between LOW and HIGH."""


@kernel
def decode_steps(space: SteppedSpace) -> None:
    decode(space)
    for k in range(len(space.stepped)):
        column, step = space.stepped[k], space.steps[k]
        for i in range(space.first, space.last):
            value = (step[ORIGIN] + space.measures[i, column] * step[STRIDE]) / step[DIVISOR]
            space.measures[i, column] = min(max(value, step[LOW]), step[HIGH])
