"""The search for a front, as `pareto` and `Optimizer` run it."""

from collections.abc import Collection
from typing import Any

import numpy as np

from .. import _checks
from .._core.engine import assess
from .._core.front.archive import Archive, catch_up, offer_outside
from .._core.front.frame import Frame
from .._core.front.progress import FrontProgress
from .._core.refine.stage import whole_rounds
from .._core.simd import entry_point
from .._engine import Engine, RunKind
from .._engine.kind import ReturnedAt
from .._engine.summary import outline_of
from .._results import Result
from .._setup.allocation import Machine
from .._setup.method import parts_of
from .._setup.method_table import METHODS
from .._setup.settings import Settings
from .._table import NO_ID, Array, Evaluated
from .front import Front
from .programs import add_front_search
from .watching import watch_from_python

DEFAULT_SIZE = 100
_LARGEST_SIZE = 100_000
"""Each new point is compared with every member."""
_SWARM_SIZE = 12
"""The archive holds the variety, and a small swarm gets its news soonest."""
_FOR_ALL = ("n_particles", "start_bounds", "equality_tol")
_OPTIONS = {
    "auto": (*_FOR_ALL, "descent", "sweep"),
    "smpso": (*_FOR_ALL, "w", "c1", "c1_end", "c2", "c2_end", "vmax", "rebound"),
}
_SAME_DESIGN = 1e-6
"""As a share of the box and of the front's extent. The points of a descent's gradient lie nearer than this."""
_OF_ONE_GOAL = ("population", "population_energies")


def swarm_size(dim: int, evaluations: int, batch: int) -> int:
    return whole_rounds(_SWARM_SIZE, batch)


def one_goal_error(source: str) -> ValueError:
    return ValueError(f"pareto needs two goals or more, and {source} only one; for one goal, use fastpso.minimize")


class FrontSearch(RunKind):
    name = "pareto"
    lay_out = staticmethod(add_front_search)

    def __init__(self, settings: Settings, size: Any = DEFAULT_SIZE) -> None:
        """Refuses the settings that mean nothing for a front."""
        self.extras = (("size", _checks.whole("size", size)),)
        if size > _LARGEST_SIZE:
            raise ValueError(f"size must be at most {_LARGEST_SIZE:,}, got {size}")
        if settings.limits.target is not None:
            raise ValueError("target is a value of one goal, so a front has none; end the run by maxfev or patience")
        if settings.noisy:
            raise ValueError("noisy=True needs one goal; for a front, have the objective return means of several runs")
        if not len(settings.variables.free):
            return
        if (name := settings.method.name) not in _OPTIONS:
            raise ValueError(f'method {name!r} is for one goal; for several, use "auto" or "smpso"')
        usual = parts_of(METHODS[name])
        for option, value in parts_of(settings.method).items():
            if option not in _OPTIONS[name] and value != usual[option]:
                raise ValueError(
                    f"with several goals, method {name!r} has no option {option!r}; it has {', '.join(_OPTIONS[name])}"
                )

    def begin(self, machine: Machine) -> None:
        if len(machine.setup.aims) < 2:
            raise one_goal_error("the objective returns")

    def wanted(self, machine: Machine) -> Collection[int]:
        archive = machine.memory(Archive)
        return {*(archive.born[: archive.count] - 1).tolist(), *range(archive.n_offered, machine.state.nfev)}

    def survivors(self, machine: Machine) -> Evaluated:
        """The members, best first in the first goal."""
        a = machine.memory(Archive)
        self.catch_up(machine)
        order = np.lexsort(a.costs[::-1, : a.count])
        violations, ids = np.full(a.count, a.violation), a.born[order] - 1
        return Evaluated.of(ids, a.x[order], a.costs[0, order], violations, a.measures[order], a.outputs[order])

    def seeds(self, machine: Machine, rows: Evaluated) -> Evaluated:
        """Spread along the front."""
        count = len((members := self.survivors(machine)).f)
        return members.taken(np.linspace(0, count - 1, min(count, machine.state.n)).astype(int))

    def arrays_by_row(self, machine: Machine) -> list[Array]:
        return [machine.memory(Archive).offered, machine.memory(Archive).gains]

    def catch_up(self, machine: Machine) -> None:
        if machine.state.pc:
            entry_point(catch_up)(machine.state, machine.memory(Archive))
        else:
            machine.memory(Archive).n_offered = machine.state.nfev

    def admit(self, machine: Machine, row: int, at: int) -> None:
        entry_point(assess)(machine.state, row, row + 1)
        entry_point(offer_outside)(machine.state, machine.memory(Archive), row, at)

    def start(self, machine: Machine, n_seeds: int) -> None:
        entry_point(assess)(machine.state, 0, n_seeds)

    def end_round(self, machine: Machine) -> None:
        entry_point(watch_from_python)(machine.state, *map(machine.memory, (Archive, Frame, FrontProgress)))

    def report(self, result: Result, engine: Engine, returned_at: ReturnedAt, is_final: bool) -> Result:
        machine, settings = engine.machine, engine.settings
        archive, members = machine.memory(Archive), self.survivors(machine)
        costs, widths = members.outputs[:, archive.aim] * archive.sign, machine.state.high - machine.state.low
        members = members.taken(_distinct(np.clip(costs, -1e300, 1e300), members.x / widths))
        variables, limits = settings.variables, machine.state.constraints
        points = engine.points_of(members)
        front = Front({key: value for key, value in result.items() if key not in _OF_ONE_GOAL})
        front["x"] = points if variables.names is None else list(map(variables.for_user, points))
        front["fun"] = members.outputs[:, archive.aim]
        if "outputs" in result:
            front["outputs"] = list(map(returned_at, members.ids.tolist(), members.outputs))
        if "maxcv" in result and archive.violation == 0.0:
            with np.errstate(invalid="ignore"):
                beyond = np.maximum(limits.low - members.measures, members.measures - limits.high)
            front["maxcv"] = float(np.fmax.reduce(beyond, axis=None, initial=0.0))
        if is_final and (n_known := np.count_nonzero(members.ids < NO_ID)):
            front["message"] += f" Of the designs, {n_known} came from known."
        for name in "mean", "values":  # of whichever sum of the goals a stage was working on
            front.get("history", {}).pop(name, None)
        front._describe(outline_of(settings), result._limits)
        front._keep_measures(members.measures)
        return front


def _distinct(costs: Array, shares: Array) -> Any:
    """Which members to report: of neighbours that are all but equal, one, and any that is the best in a goal."""
    is_kept = np.ones(len(costs), bool)
    if len(costs) > 1:
        is_twin = (abs(np.diff(costs, axis=0)) <= _SAME_DESIGN * np.ptp(costs, axis=0)).all(axis=1)
        is_kept[1:] = ~(is_twin & (abs(np.diff(shares, axis=0)) <= _SAME_DESIGN).all(axis=1))
        cluster, ends = np.cumsum(is_kept), costs.argmin(axis=0)
        is_kept[np.isin(cluster, cluster[ends])] = False
        is_kept[ends] = True
    return is_kept
