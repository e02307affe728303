"""The archive: points that do not dominate one another. When it overflows, a method's own rule picks who leaves."""

import math

from ..engine import call
from ..memory import Label, Memory, Setup, WholeOption
from ..ranking import keep
from ..repeats import Repeats, restore_repeats
from ..rows import INFINITY, NAN, copy
from ..simd import LANES, Indices, Matrix, Shapes, Vector, any_lane, block_at, blocks, inline, kernel, lane_bits
from ..state import State

_LARGEST = 1e300
"""Costs are kept within this, so that their differences are finite."""


def places_of(setup: Setup) -> int:
    """One more than the front's size, for a newcomer, in whole blocks."""
    return (int(setup.option("size")) // LANES + 1) * LANES


class Archive(Memory):
    """The first `count` places hold the members. Until a point is feasible, the one member is the least violating."""

    size: WholeOption
    count: int
    violation: float
    costs: Matrix
    """A row for each goal, and lower is better. An empty place costs infinity, so whole blocks can be read."""
    worth: Vector
    """What the front would lose with each member, as the method's rule has it."""
    x: Matrix
    outputs: Matrix
    measures: Matrix
    born: Indices
    """Each member's id plus one."""

    aim: Indices
    sign: Vector
    limited: Indices
    offered: Matrix
    """The costs of each evaluated row of the state's `x`."""
    gains: Vector
    """What each of those rows added to the front, where the method measures that."""
    admit: Label
    """The method's step that takes in the `waiting` rows."""
    n_offered: int
    outside_at: int
    """While a row from outside the program's requests is offered, what its `born` would be."""

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        m, places = len(setup.aims), places_of(setup)
        return {
            "costs": (m, places),
            "x": (places, setup.dim),
            "outputs": (places, setup.n_outputs),
            "measures": (places, setup.n_constraints),
            "limited": (len(setup.limited),),
            "offered": (setup.rows, m),
            "gains": (setup.rows,),
            **dict.fromkeys(("worth", "born"), (places,)),
            **dict.fromkeys(("aim", "sign"), (m,)),
        }

    def prime(self, setup: Setup) -> None:
        self.aim[:], self.sign[:] = zip(*setup.aims, strict=True)
        self.limited[:] = setup.limited
        self.costs[:] = self.worth[:] = self.violation = INFINITY


@inline
def read_costs(s: State, a: Archive, i: int) -> bool:
    """Take row i's costs and limited outputs from `outputs`. False if a goal is NaN or infinitely bad."""
    has_values = True
    for k in range(len(a.aim)):
        cost = a.sign[k] * s.outputs[i, a.aim[k]]
        a.offered[i, k] = min(max(cost, -_LARGEST), _LARGEST)
        has_values &= cost < INFINITY
    for k in range(len(a.limited)):
        s.measures[i, k] = s.outputs[i, a.limited[k]]
    return has_values


@kernel
def read_first_goal(s: State, a: Archive) -> None:
    for i in range(s.read_first, s.read_last):
        s.f[i] = a.offered[i, 0] if read_costs(s, a, i) else NAN


@inline
def waiting(s: State, a: Archive) -> int:
    """The first of the rows, up to `done`, that have their values and are yet to be offered. They now count as such."""
    first, a.n_offered = s.done - (1 if a.outside_at != 0 else s.nfev - a.n_offered), s.nfev
    return first


@kernel
def catch_up(s: State, a: Archive) -> None:
    """Offer the rows of a batch that was broken off. They come one by one, so the run goes on as it would have."""
    call(s, a.admit)


@kernel
def offer_outside(s: State, a: Archive, i: int, at: int) -> None:
    """Offer row i, which the program did not ask for. No other row may be waiting."""
    done, s.done, a.outside_at = s.done, i + 1, at
    call(s, a.admit)
    s.done, a.outside_at = done, 0


@kernel
def admit_and_put_back(s: State, a: Archive, table: Repeats) -> None:
    """Where repeated points are skipped, the new ones are offered while they still lie together."""
    call(s, a.admit)
    for i in range(s.stop - 1, table.first - 1, -1):
        a.gains[i], a.gains[table.came_from[i]] = a.gains[table.came_from[i]], a.gains[i]
    restore_repeats(s, table)


@inline
def dominates(one: Vector, other: Vector) -> bool:
    no_worse, better = True, False
    for k in range(len(one)):
        no_worse &= one[k] <= other[k]
        better |= one[k] < other[k]
    return no_worse & better


@inline
def remember(s: State, a: Archive, i: int, best_costs: Vector) -> None:
    """Make particle i's position its personal best."""
    keep(s, i, i)
    copy(a.offered[i], best_costs)


@kernel
def remove(a: Archive, place: int) -> None:
    """The last member moves into the place."""
    a.count -= 1
    last = a.count
    for k in range(len(a.costs)):
        a.costs[k, place], a.costs[k, last] = a.costs[k, last], INFINITY
    a.worth[place], a.worth[last], a.born[place] = a.worth[last], INFINITY, a.born[last]
    copy(a.x[last], a.x[place])
    copy(a.outputs[last], a.outputs[place])
    copy(a.measures[last], a.measures[place])


@inline
def _is_covered(a: Archive, costs: Vector) -> bool:
    """Whether a member is as good in every goal."""
    for j in blocks(a.count):
        as_good = a.costs[0, j] <= costs[0]
        for k in range(1, len(costs)):
            as_good &= a.costs[k, j] <= costs[k]
        if any_lane(as_good):
            return True
    return False


@kernel
def enter(s: State, a: Archive, i: int) -> bool:
    """Make row i the last member, unless one is as good. Call `drop_dominated` next."""
    if s.cv[i] > a.violation or math.isinf(s.cv[i]):
        return False
    if s.cv[i] < a.violation:
        while a.count > 0:
            remove(a, 0)
    elif s.cv[i] > 0.0 or _is_covered(a, a.offered[i]):
        return False
    place, a.violation = a.count, s.cv[i]
    a.count += 1
    for k in range(len(a.costs)):
        a.costs[k, place] = a.offered[i, k]
    a.worth[place], a.born[place] = 0.0, a.outside_at if a.outside_at != 0 else s.nfev - s.done + i + 1
    copy(s.x[i], a.x[place])
    copy(s.outputs[i], a.outputs[place])
    copy(s.measures[i], a.measures[place])
    return True


@kernel
def drop_dominated(a: Archive, costs: Vector) -> None:
    """Remove the members that the last one, with these costs, dominates."""
    others = a.count - 1
    for start in range((others - 1) // LANES * LANES, -1, -LANES):
        j = block_at(start)
        no_better = j < others
        for k in range(len(costs)):
            no_better &= a.costs[k, j] >= costs[k]
        bits = lane_bits(no_better)
        if bits != 0:
            for lane in range(LANES - 1, -1, -1):
                if (bits >> lane) & 1:
                    remove(a, start + lane)
