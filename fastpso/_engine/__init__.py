"""The compiled engine as a proposer of points. Only here does Python touch its state and its program."""

from .engine import Engine
from .kind import RunKind
from .protocol import Proposal, Proposer

__all__ = ["Engine", "Proposal", "Proposer", "RunKind"]
