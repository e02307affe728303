"""The archive and the leaders of SMPSO (Nebro et al. 2009), as in its authors' code."""

from ..draws import Stream, stream_key
from ..hashing import below, derive
from ..memory import RealOption, Setup
from ..parts.constriction import PullRanges, steer
from ..rows import INFINITY
from ..simd import IndexMatrix, Matrix, Shapes, kernel
from ..state import State
from .archive import Archive, dominates, drop_dominated, enter, places_of, remember, remove, waiting
from .frame import Frame, reframe


class Smpso(PullRanges):
    w: RealOption
    best_costs: Matrix
    orders: IndexMatrix
    """All places, as last sorted by each goal. They change little, so sorting them again is quick."""

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"best_costs": (setup.n, len(setup.aims)), "orders": (len(setup.aims), places_of(setup))}

    def prime(self, setup: Setup) -> None:
        self.orders[:] = range(places_of(setup))


@kernel
def _crowd(a: Archive, m: Smpso) -> None:
    """Each member's worth is its crowding distance (Deb et al. 2002): infinite at either end of a goal."""
    for place in range(a.count):
        a.worth[place] = 0.0
    for k in range(len(a.costs)):
        order, costs = m.orders[k], a.costs[k]
        for t in range(1, len(order)):
            place, slot = order[t], t
            while slot > 0 and costs[order[slot - 1]] > costs[place]:
                order[slot] = order[slot - 1]
                slot -= 1
            order[slot] = place
        first, last = order[0], order[a.count - 1]
        if costs[last] > costs[first]:
            for t in range(1, a.count - 1):
                a.worth[order[t]] += (costs[order[t + 1]] - costs[order[t - 1]]) / (costs[last] - costs[first])
            a.worth[first] = a.worth[last] = INFINITY


@kernel
def admit_by_crowding(s: State, a: Archive, frame: Frame, m: Smpso) -> None:
    for i in range(waiting(s, a), s.done):
        if enter(s, a, i):
            drop_dominated(a, a.offered[i])
            if a.count > a.size:
                _crowd(a, m)
                most_crowded = 0
                for place in range(1, a.count):
                    most_crowded = place if a.worth[place] < a.worth[most_crowded] else most_crowded
                remove(a, most_crowded)
    if a.count > 0:
        reframe(a, frame)


@kernel
def remember_unless_dominated(s: State, a: Archive, m: Smpso) -> None:
    for i in range(s.n):
        if s.cv[i] < s.pcv[i] or (s.cv[i] == s.pcv[i] and not dominates(m.best_costs[i], a.offered[i])):
            remember(s, a, i, m.best_costs[i])


@kernel
def fly(s: State, a: Archive, m: Smpso) -> None:
    if a.count > 0:
        _crowd(a, m)
    for i in range(s.n):
        key = derive(stream_key(s, Stream.FRONT), i)
        one = below(key, 0, a.count)
        other = (one + 1 + below(key, 1, a.count - 1)) % max(a.count, 1)
        leader = a.x[other if a.worth[other] > a.worth[one] else one] if a.count > 0 else s.x[below(key, 0, s.n)]
        steer(s, m, i, m.w, s.p[i], leader)
    s.inertia = m.w
