"""Now and then the swarm rests, and the descent and the sweep of `auto` each work on one sum of the goals.

A tour has these tasks: a descent and a sweep at the knee, whose gains the swarm then spreads along the front, a
descent at each end, and one towards each end from a random point, which finds parts of the front that lie elsewhere.
Under an equality, which a swarm seldom meets, descents also fill the gaps between members.
"""

from ..draws import Stream, stream_key
from ..hashing import derive, uniform
from ..memory import Label, Memory, OptionalLabel, Setup
from ..refine.stage import Search, forget_value, grant, remaining, use_whole_box
from ..refine.sweep import Sweep
from ..rows import NAN, copy, fill
from ..simd import Shapes, Vector, inline, kernel
from ..state import State
from .archive import Archive, read_costs
from .frame import KNEE, Frame, end_of, weight
from .gaps import wide_gap
from .variation import add_difference, anywhere

# Lengths are in gradients, which take an evaluation for each variable and one more.
_FIRST_TOUR = 4
_SHORTEST_DESCENT, _SHORTEST_AFRESH = 2, 8
_ONTO_EQUALITY = 50
"""A descent meets an equality only as it ends, so one that is cut short is lost."""
_PROJECTION = 4

_GROWTH = 3.0
"""The run grows by this factor between two tours. The descents of a tour may take as many times what went before."""
_LAST_TOUR = 0.03
"""The ends are polished once more when this share of the budget is left."""
_KNEE_SHARE, _SWEEP_SHARE, _ENDS_SHARE, _AFRESH_SHARE, _LAST_SHARE = 0.3, 0.4, 0.4, 0.2, 0.7
"""The most of the remaining budget that tasks take."""
_SWARM_SHARE = 0.25
"""What is left to the swarm where gaps are filled."""
_SHORTEST_LINE, _LINE = 25, 70
_FUTILE_LINES = 2
_NARROW_GAP = 0.25
"""Between members this near, as a share of the front's extent, a point need only be projected onto the equalities."""
_STIFFNESS = 10.0
"""How firmly a filling is held to the diagonal through its gap. A plain sum would miss a front's concave parts."""
_KNEE_DESCENT, _KNEE_SWEEP, _FIRST_END = range(3)


class Tour(Memory):
    iteration: Label
    descent: OptionalLabel
    sweep: OptionalLabel
    """Zero if the method or the problem has no such stage."""
    fills_gaps: bool

    due: float
    began: int
    task: int
    """The next, or zero between tours."""
    is_last: bool

    # The value is the sum of the costs' weighted distances from the origin, and `stiffness` times their variation.
    weights: Vector
    origin: Vector
    stiffness: float

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return dict.fromkeys(("weights", "origin"), (len(setup.aims),))

    def prime(self, setup: Setup) -> None:
        self.weights[0], self.due = 1.0, _FIRST_TOUR * (setup.dim + 1)
        self.fills_gaps = setup.equalities and self.descent > 0


@kernel
def read_sum(s: State, a: Archive, tour: Tour) -> None:
    for i in range(s.read_first, s.read_last):
        has_values, summed, squares = read_costs(s, a, i), 0.0, 0.0
        for k in range(len(a.costs)):
            term = min(max(tour.weights[k] * (a.offered[i, k] - tour.origin[k]), -1e300), 1e300)
            summed, squares = summed + term, squares + min(term * term, 1e300)
        if tour.stiffness > 0.0:
            summed += tour.stiffness * (squares - min(summed * summed, 1e300) / len(a.costs))
        s.f[i] = summed if has_values else NAN


@kernel
def _start(s: State, a: Archive, frame: Frame, tour: Tour, search: Search, goal: int, place: int) -> None:
    """Aim at the end in `goal`, from the member at `place`."""
    for k in range(len(a.costs)):
        tour.weights[k], tour.origin[k] = weight(frame, goal, k), a.costs[k, place]
    copy(a.x[place], search.point)
    copy(a.x[place], s.best_x)  # near which idle workers try their luck
    copy(a.measures[place], search.point_measures)
    search.point_f, search.point_cv, tour.stiffness = 0.0, a.violation, 0.0
    use_whole_box(s, search)


@inline
def _allowance(s: State, tour: Tour, task: int, n_goals: int) -> float:
    """The evaluations for a task, or none if they would be too few."""
    left, ends_left = remaining(s), _FIRST_END + n_goals - task
    if ends_left <= 0:
        evaluations = min(_AFRESH_SHARE * left, tour.began) / n_goals
        is_enough = evaluations >= _SHORTEST_AFRESH * (s.dim + 1)
        return evaluations if tour.descent and is_enough and not tour.is_last else 0.0
    if task == _KNEE_SWEEP:
        evaluations = min(_SWEEP_SHARE * left, _LINE * s.dim)
        return evaluations if tour.sweep and not tour.is_last and evaluations >= _SHORTEST_LINE * s.dim else 0.0
    if task == _KNEE_DESCENT:
        evaluations = 0.0 if tour.is_last else min(_KNEE_SHARE * left, _GROWTH * tour.began)
    elif tour.is_last:
        evaluations = _LAST_SHARE * left / ends_left
    else:
        evaluations = min(_ENDS_SHARE * left, _GROWTH * tour.began) / n_goals
    if tour.fills_gaps:
        evaluations = max(evaluations, _ONTO_EQUALITY * (s.dim + 1))
    return evaluations if tour.descent and evaluations >= _SHORTEST_DESCENT * (s.dim + 1) else 0.0


@inline
def _fill_a_gap(s: State, a: Archive, frame: Frame, tour: Tour, search: Search) -> None:
    key = derive(stream_key(s, Stream.FRONT), -1 - s.nfev)
    share = 0.3 + 0.4 * uniform(key, -1)
    one, other, squared_width = wide_gap(a, frame, key, share)
    _start(s, a, frame, tour, search, KNEE, one)
    forget_value(search)
    add_difference(search.point, share, a.x[other], a.x[one])
    for k in range(len(a.costs)):
        tour.origin[k] += share * (a.costs[k, other] - a.costs[k, one])
    grant(s, _ONTO_EQUALITY * (s.dim + 1))
    if one == other:
        anywhere(s, search.point, key)
    elif squared_width > _NARROW_GAP**2:
        tour.stiffness = _STIFFNESS
    else:
        fill(tour.weights, 0.0)
        grant(s, _PROJECTION * (s.dim + 1))


@inline
def _next_task(s: State, a: Archive, frame: Frame, tour: Tour, search: Search) -> int:
    """The label to go to."""
    n_goals = len(a.costs)
    while tour.task < _FIRST_END + 2 * n_goals:
        task = tour.task
        goal = KNEE if task < _FIRST_END else (task - _FIRST_END) % n_goals
        tour.task += 1
        evaluations = _allowance(s, tour, task, n_goals)
        if evaluations > 0.0:
            _start(s, a, frame, tour, search, goal, end_of(a, frame, goal))
            grant(s, evaluations)
            if task >= _FIRST_END + n_goals:
                anywhere(s, search.point, derive(stream_key(s, Stream.FRONT), -1 - s.nfev))
                forget_value(search)
            return tour.sweep if task == _KNEE_SWEEP else tour.descent
    tour.task, tour.due = 0, _GROWTH * s.nfev
    return tour.iteration


@kernel
def plan(s: State, a: Archive, frame: Frame, tour: Tour, search: Search) -> None:
    """Go on with a tour, begin one, fill a gap, or return to the swarm."""
    is_last = not tour.is_last and remaining(s) < _LAST_TOUR * s.nfev
    if tour.task > 0:
        s.pc = _next_task(s, a, frame, tour, search)
    elif a.count > 0 and (s.nfev >= tour.due or is_last):
        tour.is_last, tour.began = is_last, s.nfev
        s.pc = _next_task(s, a, frame, tour, search)
    elif tour.fills_gaps and tour.began > 0 and s.tick * s.n > _SWARM_SHARE * s.nfev:
        _fill_a_gap(s, a, frame, tour, search)
        s.pc = tour.descent
    else:
        s.pc = tour.iteration
    if s.pc == tour.iteration:
        grant(s, 1e18)


@kernel
def size_sweep(s: State, sweep: Sweep) -> None:
    sweep.length, sweep.patience = s.stage_evaluations // s.dim, _FUTILE_LINES
