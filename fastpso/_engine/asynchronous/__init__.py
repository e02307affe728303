"""The engine's searches for an asynchronous run, which give one point at a time and take values in any order."""

from .overlapping import OverlappingSearch
from .particles import Particles, is_plain
from .source import Source, Ticket, packed, recalled, unseen_count

__all__ = ["OverlappingSearch", "Particles", "Source", "Ticket", "is_plain", "packed", "recalled", "unseen_count"]
