"""Lines up steps as a program for the engine."""

import dataclasses
import functools
from typing import Any

from .._core import engine, repeats, stopping, swarm
from .._core.memory import Memory, Setup, Step, memories_of
from .._core.parts import (
    acceleration,
    boundary,
    exemplars,
    extra,
    inertia,
    limits,
    mutation,
    topology,
    velocity,
)
from .._core.parts.part import Part

# In the order in which they act within an iteration.
_TABLES: tuple[tuple[str, dict[Any, Part]], ...] = (
    ("start_velocity", limits.START_VELOCITY_PARTS),
    ("centre", limits.CENTRE_PARTS),
    ("search_limit", limits.SEARCH_LIMIT_PARTS),
    ("redraw", limits.REDRAW_PARTS),
    ("inertia", inertia.PARTS),
    ("acceleration", acceleration.PARTS),
    ("topology", topology.PARTS),
    ("exemplar", exemplars.PARTS),
    ("n_worst", {False: Part(), True: exemplars.WORST_FOLLOW_BEST}),
    ("velocity", velocity.PARTS),
    ("boundary", boundary.PARTS),
    ("mutation", mutation.PARTS),
    ("extra", extra.PARTS),
)

SUBROUTINES = ("skip_repeats", "limit_request", "restore_repeats", "adjust_values", "reader", "admit")
"""The labels of steps that others `call`. The run cannot pause for these, so they are compiled before it starts."""


@dataclasses.dataclass
class Program:
    """Steps in order. Its first request must be for independent points, in rows from 0: x0, or those of a resume."""

    steps: list[Step] = dataclasses.field(default_factory=list)
    stages: list[str] = dataclasses.field(default_factory=list)
    """For each step, the name under which a record lists the points that it asks for."""
    jumps: dict[int, str] = dataclasses.field(default_factory=dict)
    labels: dict[str, int] = dataclasses.field(default_factory=dict)
    stage: str = "swarm"
    """The name that steps get when they are added."""
    has_stand_ins: bool = False

    def add(self, *items: Step | str) -> None:
        """Add steps. A text among them labels the step that follows."""
        for item in items:
            if isinstance(item, str):
                self.labels[item] = len(self.steps)
            else:
                self.steps.append(item)
                self.stages.append(self.stage)

    def branch(self, step: Step, label: str) -> None:
        """Add a step that may `jump` to `label`."""
        self.jumps[len(self.steps)] = label
        self.add(step)

    @functools.cached_property
    def memories(self) -> list[type[Memory]]:
        return list(dict.fromkeys(memory for step in self.steps for memory in memories_of(step)))


def add_swarm(program: Program, setup: Setup, ending: tuple[Step, ...] = stopping.ENDING) -> None:
    """The steps of the method's parts, from the label "swarm". What follows them may go back to "iteration"."""
    method = setup.method
    parts = [table[bool(method.n_worst) if name == "n_worst" else getattr(method, name)] for name, table in _TABLES]
    program.has_stand_ins = any(part.has_stand_ins for part in parts)

    def steps(moment: str) -> list[Step]:
        """Parts that need the same preparation share one."""
        return list(dict.fromkeys(step for part in parts for step in getattr(part, moment)))

    immediate = method.updating is swarm.Updating.IMMEDIATE
    chooses = any(swarm.Chosen in memories_of(step) for step in steps("move"))
    tighten = [swarm.tighten] if setup.equalities else []
    program.add("swarm", swarm.scatter, *steps("scatter"), swarm.ask_scattered, swarm.remember, *tighten)
    program.add(*steps("start"), *ending)

    program.add("iteration", swarm.open_iteration, *steps("prepare"))
    if immediate:
        program.add(swarm.first_particle)
    program.add("move", *steps("move"), *([swarm.ask_chosen, swarm.collect_chosen] if chooses else [swarm.ask_moved]))
    program.add(swarm.remember)
    if immediate:
        program.branch(swarm.next_particle, "move")
    program.add(*steps("learn"), *tighten, *ending)


def add_plain_swarm(program: Program, setup: Setup) -> None:
    add_swarm(program, setup)
    program.branch(engine.go_to, "iteration")


def add_repeat_filter(program: Program, setup: Setup, restore: Step = repeats.restore_repeats) -> None:
    """Spare a run all repeated points. No step may run on into these: add them last."""
    if (setup.n_discrete or setup.avoids_repeats) and not setup.noisy:
        program.add("skip_repeats", repeats.skip_repeats, "restore_repeats", restore)
        program.add("nothing_new", repeats.close_last_iteration, repeats.end_run)
