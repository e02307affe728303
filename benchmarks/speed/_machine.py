"""The processor and the versions behind a measurement."""

import contextlib
import os
import platform
import re
from importlib import metadata
from pathlib import Path

from benchmarks.speed._timing import CAN_PIN

PACKAGES = ["fastpso", "numba", "numpy", "scipy", "evosax", "jax", "pygmo", "pyswarms", "cma", "minionpy"]


def processor() -> str:
    """The processor's model, as well as the platform tells it."""
    with contextlib.suppress(OSError):
        if model := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return model[1]
    return platform.processor() or platform.machine()


def description() -> str:
    """A paragraph to go above the tables."""
    versions = [f"Python {platform.python_version()}"]
    for name in PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions.append(f"{name} {metadata.version(name)}")
    pinned = "pinned to one core, except for start-up, checkpoints and two workers"
    pinning = pinned if CAN_PIN else "not pinned to a core"
    return (
        f"{processor()}, {os.cpu_count()} logical cores, {platform.system()}. {', '.join(versions)}.\n"
        f"Each time is the median of three interleaved runs, {pinning}."
    )
