"""The right-hand side of a differential equation: traced once, then copied to wherever a solver evaluates it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..changes import undo_all
from ..context import Trace, active, note, tracing
from ..library.elementwise import absolute, add, div, equal, is_finite, less, mul, select, sub
from ..refusals import Untraceable
from ..replay.operations import Op
from ..tape import Floats, Raw, is_reference, numbers_of, references_to
from ..values import Array, Number, raw_of

_SPACING = 1e-6


class Subtape:
    """The entries from `start` on that depend on the `arity` entries there, which stand for its arguments."""

    def __init__(self, start: int, arity: int, outputs: Floats) -> None:
        entries = np.array(active().tape.entries[4 * start :]).reshape(-1, 4)
        numbers = np.vstack((entries[:, 1:], np.column_stack([outputs] * 3)))
        sources = np.where(is_reference(numbers), numbers_of(numbers) - start, -1).clip(-1)
        varies, has_stored = [k < arity for k in range(len(entries) + 1)], False
        ops = entries[:, 0].tolist()
        for k, (a, b, c) in enumerate(sources[arity : len(entries)].tolist(), arity):
            varies[k] = varies[a] or varies[b] or varies[c] or (ops[k] == Op.LOAD and has_stored)
            has_stored |= varies[k] and ops[k] == Op.STORE
        if Op.LOOP in ops:
            raise Untraceable("calls a solver from a right-hand side")
        rows = np.flatnonzero(is_varied := np.array(varies))[arity:]
        slots = np.where(is_varied, np.cumsum(is_varied) - 1, -1)[sources]
        self.entries, self.slots = entries[rows], slots[rows]
        self.outputs, self.output_slots = outputs, slots[len(entries) :, 0]
        """A slot counts the arguments, then the entries. It is -1 for a constant, or a value from outside."""

    def copied(self, arguments: Floats) -> tuple[Floats, Floats]:
        """The outputs for these arguments, and the value of every slot."""
        tape, block = active().tape, self.entries.copy()
        values = np.append(arguments, references_to(len(tape) + np.arange(len(block))))
        block[:, 1:] = np.where(self.slots < 0, block[:, 1:], values[self.slots])
        tape.extend(block, is_array=False)
        return np.where(self.output_slots < 0, self.outputs, values[self.output_slots]), values


def traced_subtape(function: Callable[[Any, Any], Any], t: Raw, y: Floats, live: Raw, kind: type) -> Subtape:
    """Its arguments are which points are live, the time, which is of this `kind`, and the state."""
    outer, start = active(), len(active().tape)
    arguments = mul(np.concatenate(([live, t], y)), 1.0)
    inner, state = Trace(outer.tape, float(arguments[0])), Array(arguments[2:].copy())
    inner.is_in_solver, inner.shadows, inner.namespaces = True, dict(outer.shadows), outer.namespaces
    inner.silenced, inner.reasons, inner.line, inner.members = outer.silenced, outer.reasons, outer.line, outer.members
    with tracing(inner):
        try:
            rates = np.array(raw_of(function(Number(float(arguments[1]), kind), state))).ravel()
        finally:
            changes = undo_all()
    outer.n_steps += inner.n_steps
    if changes or state.raw.tobytes() != arguments[2:].tobytes():
        refusal = Untraceable("has a right-hand side that changes its state argument or other data")
        refusal.line = changes[0][0].line if changes else None
        raise refusal
    if rates.shape != y.shape:
        raise ValueError(f"the right-hand side gives {rates.size} rates for {y.size} states")
    return Subtape(start, len(arguments), rates)


def _slopes(op: int, a: Raw, b: Raw, c: Raw, result: Raw, varies: list[bool]) -> tuple[Raw, ...]:
    """The derivatives of an entry by its operands. None stands for zero."""
    if op in (Op.LARGER, Op.SMALLER, Op.MAXIMUM, Op.MINIMUM):
        return (is_first := equal(result, a)), sub(1.0, is_first)
    if op == Op.UFUNC:
        steps = [mul(_SPACING, add(absolute(x), 1e-100)) for x in (a, b)]
        moved = (add(a, steps[0]), b), (a, add(b, steps[1]))
        return tuple(div(sub(note(op, *moved[k], c), result), steps[k]) if varies[k] else None for k in (0, 1))
    rules: dict[int, Callable[[], tuple[Raw, ...]]] = {
        Op.ADD: lambda: (1.0, 1.0),
        Op.SUB: lambda: (1.0, -1.0),
        Op.MUL: lambda: (b, a),
        Op.DIV: lambda: (div(1.0, b), div(mul(result, -1.0), b)),
        Op.NEG: lambda: (-1.0,),
        Op.ABS: lambda: (select(less(a, 0.0), -1.0, 1.0),),
        Op.SQRT: lambda: (div(0.5, result),),
        Op.EXP: lambda: (result,),
        Op.LOG: lambda: (div(1.0, a),),
        Op.TANH: lambda: (sub(1.0, mul(result, result)),),
        Op.LOG10: lambda: (div(1 / math.log(10.0), a),),
        Op.HYPOT: lambda: (div(a, result), div(b, result)),
        Op.SIN: lambda: (note(Op.COS, a),),
        Op.COS: lambda: (mul(note(Op.SIN, a), -1.0),),
    }
    return rules[op]() if op in rules else ()


class RightSide:
    """As a function of `direction * t`, so that a solver always goes forward."""

    def __init__(self, subtape: Subtape, direction: float) -> None:
        self.subtape, self.direction = subtape, direction

    def _turned(self, raw: Raw) -> Raw:
        return raw if self.direction > 0 else mul(raw, -1.0)

    def __call__(self, live: Raw, t: Raw, y: Floats) -> Floats:
        return self._turned(self.subtape.copied(np.concatenate(([live, self._turned(t)], y)))[0])  # type: ignore[no-any-return]

    def with_derivatives(self, live: Raw, t: Raw, y: Floats) -> tuple[Floats, list[dict[int, Raw]]]:
        """For each rate, those that are not always zero, by the state's number or -1 for the time (forward mode)."""
        subtape = self.subtape
        rates, slots = subtape.copied(np.concatenate(([live, self._turned(t)], y)))
        operands = np.where(subtape.slots < 0, subtape.entries[:, 1:], slots[subtape.slots]).tolist()
        known: list[dict[int, Raw]] = [{}, {-1: self.direction}, *({k: 1.0} for k in range(len(y)))]
        for op, raws, sources in zip(subtape.entries[:, 0].tolist(), operands, subtape.slots.tolist(), strict=True):
            inner, own = [known[source] if source >= 0 else known[0] for source in sources], dict[int, Raw]()
            if op == Op.SELECT:
                own = {k: select(raws[0], inner[1].get(k, 0.0), inner[2].get(k, 0.0)) for k in inner[1] | inner[2]}
            elif any(inner):
                slopes = _slopes(int(op), *raws, float(slots[len(known)]), list(map(bool, inner)))  # type: ignore[call-arg]
                for slope, derivatives in zip(slopes, inner, strict=False):
                    for k, derivative in derivatives.items():
                        term = derivative if slope == 1.0 else slope if derivative == 1.0 else mul(slope, derivative)
                        own[k] = add(own[k], term) if k in own else term
            known.append(own)
        rows = [known[slot] if slot >= 0 else known[0] for slot in subtape.output_slots]
        # As at the square root of zero. An inexact Jacobian only costs a few short steps.
        return self._turned(rates), [{k: self._turned(_finite(x)) for k, x in row.items()} for row in rows]


def _finite(raw: Raw) -> Raw:
    return raw if math.isfinite(raw) else select(is_finite(raw), raw, 0.0)
