"""Pictures of one run. They need the ``plot`` extra."""

from ._fit import fit
from ._front import front
from ._run import convergence, variables

__all__ = ["convergence", "fit", "front", "variables"]
