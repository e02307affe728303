"""Why a function, or one of its branches, stays off the tape."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class SourceLine(NamedTuple):
    file: str
    number: int
    function: str

    def __str__(self) -> str:
        return f"{self.file}, line {self.number}, in {self.function}"


class Untraceable(BaseException):
    """Its text goes on from "it", as in "calls open". No `Exception`, which a library's handler might swallow."""

    line: SourceLine | None = None
    has_choices = False
    """Whether a trace at other samples might succeed."""
    namespaces: Sequence[dict[str, Any]] = ()
    """The globals of the functions that were followed up to it."""

    def __str__(self) -> str:
        return f"it {self.args[0]}" + (f" ({self.line})" if self.line else "")


class MeetsException(Untraceable):
    """An exception, which may be the function's own or one of tracing."""


class Unrepeatable(Untraceable):
    """Two calls at one point need not agree."""


class OverBudget(Untraceable):
    """This ends the whole trace, not only a branch."""


class Unrewarding(Untraceable):
    """The function can be traced, but would gain nothing."""


class TooWide(OverBudget, Unrewarding):
    """The function works on arrays so large that NumPy is as fast as a replay."""
