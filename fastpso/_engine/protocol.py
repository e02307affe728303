"""What a run asks of whatever proposes points."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from .._table import Array, Evaluated


class Proposal(NamedTuple):
    x: Array
    """In the coordinates of the search. The rows get the table's next ids, in order."""
    stage: str | Sequence[str]
    """The name under which a record lists all the rows, or each."""
    points: Array | None = None
    """The points for which the rows stand, if they are at hand."""


class Proposer(Protocol):
    """The driver keeps the budget, the clock, the best point and the stop rules. A proposer only chooses points.

    In rounds, `propose` is called when nothing is pending, and `observe` gets the whole round in order. In an
    asynchronous run `observe` gets rows as they arrive. Known rows are observed before the first proposal.
    """

    keeps_rows: bool
    """Whether it reads old rows, which the table and checkpoints must then keep."""

    def propose(self, count: int) -> Proposal | None:
        """At most `count` rows. None leaves the rest of the run to the engine."""

    def observe(self, rows: Evaluated) -> None:
        """Rows that it has not proposed may be among them."""

    def dump(self) -> dict[str, Any]:
        """Its state, as JSON values and arrays."""

    def restore(self, state: dict[str, Any]) -> bool:
        """False, with nothing changed, for the state of another revision."""
