"""The damped Gauss-Newton step inside a box (Levenberg 1944; Marquardt 1963), with a trust region (More 1978)."""

import math

from ..memory import Setup
from ..numerics.algebra import form
from ..numerics.boxed_step import BoxedStep, solve_in_box, trust_step
from ..numerics.constrained_step import ConstrainedStep
from ..rows import INFINITY, copy, dot
from ..simd import Shapes, Vector, kernel
from ..state import State
from .model import ANCHOR, Linearisation
from .ranges import Ranges, coordinate_of, is_discrete, value_at


class LimitedStep(ConstrainedStep):
    """The step's problem under constraints, with each variable in `units` that make the diagonal one."""

    units: Vector
    gradient: Vector
    solution: Vector
    predicted: Vector
    """The constraints' values after the step."""

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        vectors = dict.fromkeys(("units", "gradient", "solution"), (setup.dim,))
        return {**ConstrainedStep.shapes(setup), **vectors, "predicted": (setup.n_constraints,)}


class Step(BoxedStep):
    radius: float
    corrections: int
    """If not zero, `gradient` and `measures` are those with which the model is exact at the last trial."""
    measures: Vector
    limited: LimitedStep
    frozen: int
    """A variable that keeps its value, or -1."""

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {**BoxedStep.shapes(setup), "measures": (setup.n_constraints,)}

    def prime(self, setup: Setup) -> None:
        self.limited = LimitedStep()
        if setup.n_constraints:
            self.limited.allocate(LimitedStep.shapes(setup))


@kernel
def length_of(m: Linearisation, step: Vector) -> float:
    return math.sqrt(form(m.metric, step))


@kernel
def change_by(m: Linearisation, gradient: Vector, step: Vector) -> float:
    """What the model expects a step to add to the cost."""
    return m.unit * (dot(gradient, step) + 0.5 * form(m.hessian, step))


@kernel
def choose_step(s: State, r: Ranges, m: Linearisation, t: Step) -> None:
    """Find the least damping that keeps the step within the radius. A correction keeps its trial's damping."""
    for k in range(s.dim):
        reach = 0.0 if k == t.frozen or s.space.is_unordered[k] or m.per_step[k] == 0.0 else 1.0
        t.least[k] = reach * (r.low[k] - m.centre[k]) / m.scale[k]
        t.most[k] = reach * (r.high[k] - m.centre[k]) / m.scale[k]
    if t.corrections > 0:
        solve_in_box(t, m.hessian, m.metric, INFINITY)
    else:
        copy(m.gradient, t.gradient)
        copy(s.measures[ANCHOR], t.measures)
        trust_step(t, m.hessian, m.metric, t.radius)


@kernel
def round_step(s: State, r: Ranges, m: Linearisation, t: Step) -> None:
    """Round the discrete variables one by one, and let the others make up for each."""
    for k in range(s.dim):
        if is_discrete(s, k) and t.least[k] < t.most[k]:
            value = value_at(s, r, k, coordinate_of(s, r, k, m.centre[k] + m.scale[k] * t.step[k]))
            t.step[k] = t.least[k] = t.most[k] = (value - m.centre[k]) / m.scale[k]
            if len(m.slopes) == 0:  # else the step under constraints follows
                solve_in_box(t, m.hessian, m.metric, INFINITY)
