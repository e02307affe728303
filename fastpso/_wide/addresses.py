"""What can be proved of each address: whose memory it is in, and how it is aligned.

`args` and globals are shared by all points. `x`, the result and local arrays are each point's *own*.
"""

import collections
import re
from collections.abc import Callable
from typing import TypeVar

from .syntax import Blocks, Instruction, Refusal, Value, instructions, reachable

WORD = 8
"""Bytes. Every own array starts on a word."""
PASSING_ON = {"getelementptr", "freeze", "bitcast", "ptrtoint", "inttoptr"}
COUNTING = {"NRT_incref": "retain", "NRT_decref": "release", "NRT_Free": "release"}
BYTES = {"i1": 1, "i8": 1, "i16": 2, "i32": 4, "float": 4, "i64": 8, "double": 8}
_NO_ADDRESS = ("null", "undef", "poison")

Ownership = dict[str, set[bool]]
"""For each address that may be own, or number made from one: whether it is, or may be either."""
Fact = TypeVar("Fact")


def _settle(found: dict[str, Fact], tracked: list[Instruction], derive: Callable[[Instruction], Fact]) -> None:
    """Derive each instruction's fact again until none changes. `derive` must be monotonic."""
    has_changed = True
    while has_changed:
        has_changed = False
        for made in tracked:
            if (new := derive(made)) != found[made.name]:
                found[made.name], has_changed = new, True


def _choices(made: Instruction) -> list[Value]:
    return [arg for arg in made.args[made.op == "select" :] if arg.text not in _NO_ADDRESS]


def _is_new_memory(made: Instruction) -> bool:
    return made.op == "alloca" or made.subject == "allocate"


def ownership(blocks: Blocks) -> Ownership:
    """Refuses a function that uses an own address in a way that this cannot follow."""
    tracked = [made for made in instructions(blocks) if made.kind in ("ptr", "i64")]
    found: Ownership = {"%x": {True}, "%out": {True}, **{made.name: set() for made in tracked}}

    def of(value: Value) -> set[bool]:
        return found.get(value.text, {False})

    def derive(made: Instruction) -> set[bool]:
        if _is_new_memory(made):
            return {True}
        if made.op in PASSING_ON:
            return of(made.args[0])
        if made.op in ("phi", "select"):
            return set().union(*map(of, _choices(made))) if _choices(made) else {False}
        if made.op in ("add", "sub"):  # the difference of two own addresses is a plain number
            return {a != b for a in of(made.args[0]) for b in of(made.args[1])}
        return {False}

    _settle(found, tracked, derive)
    own = {name: answers for name, answers in found.items() if True in answers}
    _check_uses(blocks, own)
    return own


def _check_uses(blocks: Blocks, own: Ownership) -> None:
    """Any other arithmetic on an own address may end in a comparison, as in a test for overlap, and nowhere else."""
    users, untraced = collections.defaultdict(list), []
    for made in instructions(blocks):
        places = [k for k, arg in enumerate(made.args) if arg.text in own]
        if places and not _is_followed(made, places):
            untraced.append(made)
        if made.op != "icmp":
            for arg in made.args:
                users[arg.text].append(made)
    names = collections.defaultdict(list, {name: [user.name for user in using] for name, using in users.items()})
    derived = reachable([made.name for made in untraced], names)
    for made in [*untraced, *(user for name in derived for user in users[name])]:
        if made.op != "icmp" and (not re.fullmatch(r"i\d+", made.kind) or made.op == "load"):
            raise Refusal("computes with the address of an array", made.place)


def _is_followed(made: Instruction, own_places: list[int]) -> bool:
    if made.op in ("icmp", "load", "store") or made.subject in COUNTING:  # storing an address is refused in its turn
        return True
    if made.op in PASSING_ON:
        return own_places == [0] and made.kind in ("ptr", "i64")
    return made.op in ("phi", "select", "sub") or (made.op == "add" and len(own_places) == 1)


def _factor(number: int) -> int:
    """The largest power of two, up to a word, that divides `number`."""
    return min(number & -number, WORD) or WORD


def _step_factor(kind: str, index_factor: int) -> int:
    """What divides a step through numbers of one kind, or through arrays of them."""
    element = re.sub(r"\[\d+ x |\]", "", kind)
    return index_factor * BYTES[element] if element in BYTES else 1


def alignments(blocks: Blocks, own: Ownership) -> dict[str, int]:
    """For each address and integer, a power of two that is certain to divide it; for an address, whenever it is own.

    LLVM's own notes will not do: Numba calls an array aligned even if it is a view that starts in mid-word.
    """
    tracked = [made for made in instructions(blocks) if made.kind == "ptr" or made.kind in ("i32", "i64")]
    found = dict.fromkeys(["%x", "%out", *(made.name for made in tracked)], WORD)

    def of(value: Value) -> int:
        return _factor(int(value.text)) if re.fullmatch(r"-?\d+", value.text) else found.get(value.text, 1)

    def derive(made: Instruction) -> int:
        op, factors = made.op, list(map(of, made.args))
        if _is_new_memory(made):
            return WORD
        if op == "getelementptr":
            return min([factors[0], *(_step_factor(made.subject, factor) for factor in factors[1:])])
        if op == "ptrtoint" and own.get(made.args[0].text) != {True}:
            return 1
        if op in PASSING_ON or op in ("sext", "zext", "trunc", "add", "sub", "or", "xor"):
            return min(factors)
        if op in ("phi", "select"):
            return min((of(arg) for arg in _choices(made) if arg.kind != "ptr" or arg.text in own), default=WORD)
        if op == "shl":
            return min(factors[0] << (int(made.args[1].text) if made.args[1].text.isdecimal() else 0), WORD)
        return min(factors[0] * factors[1], WORD) if op == "mul" else max(factors) if op == "and" else 1

    _settle(found, tracked, derive)
    return found
