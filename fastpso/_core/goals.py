"""The reader of `goals`: from what the objective returned to the value and the measures that the engine ranks."""

from .memory import Memory, Setup
from .simd import Indices, Shapes, kernel
from .state import State


class GoalReader(Memory):
    aim: int
    sign: float
    limited: Indices

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"limited": (len(setup.limited),)}

    def prime(self, setup: Setup) -> None:
        (self.aim, self.sign), self.limited[:] = setup.aims[0] if setup.aims else (0, 1.0), setup.limited


@kernel
def read_goals(s: State, goals: GoalReader) -> None:
    """A built-in problem has no outputs, only its `values`."""
    for i in range(s.read_first, s.read_last):
        s.f[i] = goals.sign * (s.outputs[i, goals.aim] if len(s.outputs) > 0 else s.objective.values[i])
        for k in range(len(goals.limited)):
            s.measures[i, k] = s.outputs[i, goals.limited[k]]
