"""Paths: which points a stretch of code is traced for. A branch splits a path, and the parts join again after it."""

from .replay.operations import Op
from .tape import Raw, Tape


class Path:
    """The points of `parent` for which `condition` is true, or false; or those of several `parts`; or all points."""

    __slots__ = ("_mask", "condition", "is_dropped", "is_true", "parent", "parts", "sibling")

    def __init__(self, parent: "Path | None" = None, condition: Raw = 1.0, is_true: bool = True) -> None:
        self.parent, self.condition, self.is_true = parent, condition, is_true
        self.sibling: Path | None = None
        self.parts: set[Path] | None = None
        self.is_dropped = False
        """Whether nothing that follows matters to its points: they have their result, or have left the tape."""
        self._mask: Raw = None if parent else condition

    def split(self, condition: Raw) -> tuple["Path", "Path"]:
        true, false = Path(self, condition, True), Path(self, condition, False)
        true.sibling, false.sibling = false, true
        return true, false

    def mask(self, tape: Tape) -> Raw:
        """True for the path's points. It is noted when first needed, which for most branches is never."""
        waiting, path = [], self
        while path._mask is None:
            waiting.append(path)
            path = path.parent  # type: ignore[assignment]
        mask = path._mask
        for path in reversed(waiting):
            own = path.condition if path.is_true else tape.note(Op.SUB, 1.0, path.condition)
            path._mask = mask = own if mask == 1.0 else tape.note(Op.MUL, mask, own)
        return mask

    def widened(self) -> "Path":
        """Without the conditions that only keep out dropped points."""
        path = self
        while path.sibling is not None and path.sibling.is_dropped:
            path = path.parent  # type: ignore[assignment]
        return path

    def joined(self, other: "Path", tape: Tape) -> "Path":
        if self.sibling is other:
            return self.parent.widened()  # type: ignore[union-attr]
        large, small = sorted((self.parts or {self}, other.parts or {other}), key=len, reverse=True)
        parts, waiting = set(large), list(small)
        while waiting:
            path = waiting.pop()
            if path.parts:
                waiting += path.parts
            elif path.sibling is not None and (path.sibling in parts or path.sibling.is_dropped):
                parts.discard(path.sibling)
                waiting.append(path.parent)  # type: ignore[arg-type]
            else:
                parts.add(path)
        if len(parts) == 1:
            return parts.pop()
        union = Path(None, tape.note(Op.LARGER, self.mask(tape), other.mask(tape)))
        union.parts = parts
        return union

    def lies_within(self, other: "Path") -> bool:
        """Whether that is plain from the branches taken."""
        other, path = other.widened(), self
        while path is not other and not (other.parts and path in other.parts):
            if path.parts:
                return all(part.lies_within(other) for part in path.parts)
            if path.parent is None:
                return False
            path = path.parent
        return True
