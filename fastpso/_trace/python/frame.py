"""One call of a Python function: the paths through it that wait, how they join, and what they return."""

import dataclasses
import operator
from types import FunctionType
from typing import Any, NamedTuple

from ..changes import MISSING, Generated
from ..context import active, here, leave_if, note
from ..merging import APART, blended, merged
from ..paths import Path
from ..refusals import OverBudget, SourceLine, Untraceable
from ..replay.operations import Op
from ..tape import Raw
from ..values import Either

ENDED = -1
"""In place of the next instruction: this path waits, or is over."""
_MOST_STEPS = 12_000_000
_TURNS_TO_FORESEE = 64


class Waiting(NamedTuple):
    path: Path
    stack: list[Any]
    names: dict[str, Any]


@dataclasses.dataclass
class LoopCount:
    start: tuple[int, int]
    """The tape's length and the count of steps before it."""
    path: Path
    done: Raw
    turns: int = 0
    next_look: int = 1
    is_empty: bool = False
    """Whether no sample was left in it at the last look."""


class CallFrame:
    def __init__(self, function: FunctionType, names: dict[str, Any], lines: list[int], is_outermost: bool) -> None:
        self.function, self.lines, self.is_outermost = function, lines, is_outermost
        self.trace, self.pc = active(), 0
        self.stack: list[Any] = []
        self.names = names
        self.waiting: dict[int, list[Waiting]] = {}
        self.loops: dict[int, LoopCount] = {}
        self.has_forked = False
        """Then paths may join after any statement, or forks in a row would multiply."""
        self.result: Any = MISSING
        self.generated: Generated | None = None

    def line(self) -> SourceLine:
        code = self.function.__code__
        return SourceLine(code.co_filename, self.lines[self.pc - 1], code.co_name)

    def wait(self, pc: int, state: Waiting) -> None:
        states = self.waiting.setdefault(pc, [])
        for k, other in enumerate(states):
            if (both := self._joined(state, other)) is not None:
                states[k] = both
                return
        states.append(state)

    def _joined(self, a: Waiting, b: Waiting) -> Waiting | None:
        """Paths whose stacks have no common form go on apart, until they have stored those values."""
        if a.path.sibling is b.path:
            a, b = (a, b) if a.path.is_true else (b, a)
            condition = a.path.condition
        else:
            condition = a.path.mask(self.trace.tape)
        stack = [x if x is y else blended(condition, x, y) for x, y in zip(a.stack, b.stack, strict=True)]
        if any(value is APART for value in stack):
            return None
        names, others = a.names, b.names
        for name in [name for name, value in names.items() if value is not others[name]]:
            names[name] = merged(condition, names[name], others[name])
        return Waiting(a.path.joined(b.path, self.trace.tape), stack, names)

    def resume(self) -> bool:
        """Go on with the path that is least far on, if any waits."""
        if not self.waiting:
            return False
        states = self.waiting[pc := min(self.waiting)]
        path, self.stack, self.names = states.pop()
        self.pc, self.trace.path = pc, path.widened()
        if not states:
            del self.waiting[pc]
        return True

    def go_to(self, pc: int) -> int:
        if not self.waiting or pc < min(self.waiting):
            return pc
        self.wait(pc, Waiting(self.trace.path, self.stack, self.names))
        return ENDED

    def branch(self, condition: Raw, jumps_if: bool, target: int, dropping: int = 0) -> None:
        """The points for which the condition is `jumps_if` wait at `target`, without the top `dropping` values."""
        staying, leaving = self.trace.path.split(condition)[:: -1 if jumps_if else 1]
        self.trace.path = staying
        self.trace.n_branches += 1
        self.wait(target, Waiting(leaving, self.stack[: len(self.stack) - dropping], self.names.copy()))

    def fork(self, name: str | None = None) -> int:
        """Follow each option of the `Either` on top of the stack, which is the value of `name`, on its own."""
        either: Either = self.stack[-1]
        self.has_forked = True
        self.trace.n_branches += 1
        rest, states = self.trace.path, self.waiting.setdefault(self.pc, [])
        for count, (code, option) in enumerate(either.options.items(), 1):
            path, rest = (rest, rest) if count == len(either.options) else rest.split(note(Op.EQUAL, either.code, code))
            if option is MISSING:
                self.trace.path = path
                self.drop(Untraceable("reads a variable that some branches do not set"))
            else:
                states.append(Waiting(path, [*self.stack[:-1], option], self.names | ({name: option} if name else {})))
        return ENDED

    def drop(self, reason: Untraceable) -> None:
        """The points on this path leave the tape."""
        reason.line = reason.line or self.line()
        self.trace.reasons.append(reason.with_traceback(None))
        leave_if(1.0)
        self._ignore_path()

    def _ignore_path(self) -> None:
        path = self.trace.path
        for part in path.parts or (path,):
            part.is_dropped = True
        path.is_dropped = True

    def finish(self, value: Any) -> None:
        """Points that have the whole function's result need no mask from here on."""
        trace = self.trace
        if not self.is_outermost:
            self.result = value if self.result is MISSING else merged(trace.mask, value, self.result)
            return
        self.result = value if self.result is MISSING else merged(trace.done, self.result, value)
        if self.waiting:
            trace.done = trace.mask if trace.done == 0.0 else note(Op.LARGER, trace.done, trace.mask)
            self._ignore_path()

    def enter(self, end: int) -> None:
        self.loops[end] = LoopCount((len(self.trace.tape), self.trace.n_steps), self.trace.path, self.trace.done)

    def repeat(self, top: int) -> int:
        """A loop that points leave one by one is traced until all samples have left, and half as long again."""
        trace = self.trace
        if (loop := self.loops.get(self.pc - 1)) is None:  # it was entered in the middle
            self.enter(self.pc - 1)
            return top
        loop.turns += 1
        trace.n_steps += self.pc - top
        if not loop.turns % _TURNS_TO_FORESEE or trace.n_steps > _MOST_STEPS:
            self._refuse_if_long(loop)
        if loop.turns >= loop.next_look and (trace.path is not loop.path or trace.done is not loop.done):
            was_empty, loop.is_empty = loop.is_empty, not here(0.0).size
            if was_empty:
                raise Untraceable("has a loop that some points stay in far longer than others")
            loop.next_look = loop.turns + 1 + (2 + loop.turns // 2 if loop.is_empty else loop.turns // 4)
        return top

    def _refuse_if_long(self, loop: LoopCount) -> None:
        trace, share = self.trace, 0.0
        if self.stack and trace.path is loop.path and trace.done is loop.done and not self.waiting:
            share = operator.length_hint(self.stack[-1]) / loop.turns if hasattr(self.stack[-1], "__next__") else 0.0
        trace.tape.refuse_if_long(share * (len(trace.tape) - loop.start[0]))
        if trace.n_steps + share * (trace.n_steps - loop.start[1]) > _MOST_STEPS:
            raise OverBudget(f"takes more than {_MOST_STEPS:,} steps of Python in a call")
