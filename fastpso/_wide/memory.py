"""How the points' copies of their own memory are laid out.

Shared memory may only be read. Each 8-byte word of a point's own memory is followed by the same word of the other
points, so offsets grow by the width and one access serves all points. An access must therefore lie within one word.
"""

import collections
import itertools

from . import addresses
from .addresses import BYTES, COUNTING, PASSING_ON, WORD
from .syntax import FALSE, TRUE, Blocks, Instruction, Refusal, Value, instructions

WIDTH = Value("i64", "%width")
_ALL_BITS = Value("i64", "-1")
_LARGEST_ON_STACK = 256  # bytes per point: a state vector, which can then live in registers
_MOST_ON_STACK = 32  # so at most 128 KiB for 16 points: a thread may have only 512 KiB
_DATA_IN_MEMINFO = Value("i64", "24")
_NEW_LIST = "NRT_MemInfo_new_varsize_dtor"
_ALLOCATING = {"NRT_MemInfo_alloc", "NRT_MemInfo_alloc_aligned", _NEW_LIST, "NRT_Allocate"}


def has_lists(blocks: Blocks) -> bool:
    return any(made.subject == _NEW_LIST for made in instructions(blocks))


def replace_allocations(blocks: Blocks, small_only: bool) -> None:
    """Make an array's handle the address of its data, and put small arrays that outlive no loop turn on the stack."""
    users = collections.defaultdict(list)
    for user in instructions(blocks):
        for arg in user.args:
            users[arg.text].append(user)
    stack, dropped = list[Instruction](), set()
    for call in instructions(blocks):
        if call.op != "call" or call.subject not in _ALLOCATING:
            continue
        fields = [user for user in users[call.name] if user.args == [call.value, _DATA_IN_MEMINFO]]
        size, others = call.args[0], [user for user in users[call.name] if user not in fields and user.op != "icmp"]
        is_small = size.text.isdecimal() and int(size.text) <= _LARGEST_ON_STACK
        is_small = is_small and len(stack) < _MOST_ON_STACK
        if is_small and all(user.subject in COUNTING for user in others):
            stack.append(Instruction(call.name, "alloca", "ptr", [], f"[{-(-int(size.text) // 8)} x double]"))
            dropped |= set(map(id, (call, *others)))
        elif small_only:
            continue
        if call.subject != "NRT_Allocate":  # which gives bare memory
            _check_handle(call, users)
            for load in (user for field in fields for user in users[field.name] if user.op == "load"):
                load.op, load.args = "bitcast", [call.value]
        call.subject, call.args = "allocate", [size]
    for block in blocks.values():
        block[:] = [*stack, *(kept for kept in block if id(kept) not in dropped)]
        stack = []


def _check_handle(handle: Instruction, users: dict[str, list[Instruction]]) -> None:
    """Of the record that Numba keeps for an array, only the address of the data remains to be read."""
    copies = [handle]
    for copy in copies:
        for user in users[copy.name]:
            is_data = user.args == [handle.value, _DATA_IN_MEMINFO] and user.subject == "i8"
            if user.op in ("phi", "select", "freeze"):
                copies += [] if any(user is known for known in copies) else [user]
            elif user.op in ("getelementptr", "load", "ptrtoint") and not is_data:
                what = "uses a list" if handle.subject == _NEW_LIST else "makes one array in several ways"
                raise Refusal(what, user.place)


def interleave(blocks: Blocks) -> None:
    """Scale own addresses by `WIDTH`. A load gets a last operand that says whether it reads own memory."""
    for made in instructions(blocks):
        if made.op == "or" and "disjoint" in made.flags:  # LLVM may count on an alignment that own memory lacks
            made.op, made.flags = "add", ""
    ownership = addresses.ownership(blocks)
    rewriter = _Rewriter(ownership, addresses.alignments(blocks, ownership))
    for label, block in blocks.items():
        rewriter.made = blocks[label] = []
        for old in block:
            rewriter.rewrite(old)


class _Rewriter:
    def __init__(self, ownership: addresses.Ownership, alignments: dict[str, int]) -> None:
        self.ownership, self.alignments = ownership, alignments
        self.serial, self.made = itertools.count(), list[Instruction]()

    def _is_own(self, value: Value) -> Value:
        answers = self.ownership.get(value.text)
        return FALSE if answers is None else TRUE if answers == {True} else Value("i1", f"{value.text}.own")

    def _new(self, op: str, kind: str, *args: Value, subject: str = "", name: str = "") -> Value:
        name = name or ("" if kind == "void" else f"%m{next(self.serial)}")
        self.made.append(Instruction(name, op, kind, list(args), subject))
        return Value(kind, name)

    def _scale(self, address: Value) -> Value:
        return self._new("select", "i64", self._is_own(address), WIDTH, Value("i64", "1"))

    def rewrite(self, old: Instruction) -> None:
        own = self._is_own(old.args[0]) if old.args else FALSE
        if len(self.ownership.get(old.name, ())) == 2:
            self._track(old)
        if old.op == "store":
            self._store(old)
        elif old.op == "load":
            self._load(old, own)
        elif old.op == "call" and old.subject in COUNTING:
            if own != FALSE:  # the run keeps shared arrays alive
                handle = self._new("select", "ptr", own, old.args[0], Value("ptr", "null"))
                self._new("call", "void", handle, subject=COUNTING[old.subject])
        elif own == FALSE or old.op not in ("getelementptr", "ptrtoint", "inttoptr"):
            self.made.append(old)
        elif old.op == "getelementptr":
            offset = self._new("getelementptr", "ptr", Value("ptr", "null"), *old.args[1:], subject=old.subject)
            self._step(old.args[0], self._new("ptrtoint", "i64", offset), old.name)
        elif old.op == "ptrtoint":
            self._as_number(old.args[0], old.name)
        else:
            self._new("inttoptr", "ptr", self._new("mul", "i64", old.args[0], self._scale(old.args[0])), name=old.name)

    def _track(self, old: Instruction) -> None:
        """Work out at run time whether a value is own, as for a state that starts as one of the `args`."""
        name, owns = f"{old.name}.own", [self._is_own(arg) for arg in old.args]
        if old.op == "phi":
            self.made.append(Instruction(name, "phi", "i1", owns, labels=old.labels))
        elif old.op == "select":
            self._new("select", "i1", old.args[0], *owns[1:], name=name)
        else:
            self._new("xor", "i1", owns[0], FALSE if old.op in PASSING_ON else owns[1], name=name)

    def _step(self, address: Value, offset: Value, name: str = "") -> Value:
        scaled = self._new("mul", "i64", offset, self._scale(address))
        return self._new("getelementptr", "ptr", address, scaled, subject="i8", name=name)

    def _as_number(self, address: Value, name: str = "") -> Value:
        """The address that a lone point would have, on which the function's own arithmetic is right."""
        return self._new("udiv", "i64", self._new("ptrtoint", "i64", address), self._scale(address), name=name)

    def _word_around(self, address: Value) -> tuple[Value, Value]:
        """The address of the word that holds a smaller number, and that number's first bit in it."""
        byte = self._new("and", "i64", self._as_number(address), Value("i64", "7"))
        word = self._step(address, self._new("sub", "i64", Value("i64", "0"), byte))
        return word, self._new("shl", "i64", byte, Value("i64", "3"))

    def _bits_in_one_word(self, value: Value, address: Value, place: str) -> int:
        """The size of an access. Unless it is proved to lie within a word, that is required as the function runs."""
        if value.kind == "ptr" or self._is_own(value) != FALSE:
            raise Refusal("keeps arrays in a container", place)
        if (size := BYTES.get(value.kind)) is None:
            raise Refusal("uses a type that has no wide form", place)
        may_be_part_of_shared_word = size < WORD and self._is_own(address) != TRUE
        if (1 if may_be_part_of_shared_word else self.alignments.get(address.text, 1)) < size:
            byte = self._new("and", "i64", self._as_number(address), Value("i64", str(WORD - 1)))
            fits = self._new("icmp", "i1", byte, Value("i64", str(WORD - size)), subject="ule")
            self._new("call", "void", fits, subject="require")
        return 8 * size

    def _load(self, old: Instruction, own: Value) -> None:
        if own == FALSE or (bits := self._bits_in_one_word(old.value, old.args[0], old.place)) == 64:
            self._new("load", old.kind, old.args[0], own, name=old.name)
            return
        word, shift = self._word_around(old.args[0])
        part = self._new("lshr", "i64", self._new("load", "i64", word, own), shift)
        part = self._new("trunc", "i1" if old.kind == "i1" else f"i{bits}", part)
        self._new("bitcast", old.kind, part, name=old.name)

    def _store(self, old: Instruction) -> None:
        (value, address), own = old.args, self._is_own(old.args[1])
        if own == FALSE:
            raise Refusal("writes to args or to a global", old.place)
        if own != TRUE:
            self._new("call", "void", own, subject="require")
        if (bits := self._bits_in_one_word(value, address, old.place)) < 64:
            address, shift = self._word_around(address)
            part = self._new("zext", "i64", self._new("bitcast", "i32", value) if value.kind == "float" else value)
            hole = self._new("xor", "i64", self._new("shl", "i64", Value("i64", str(2**bits - 1)), shift), _ALL_BITS)
            rest = self._new("and", "i64", self._new("freeze", "i64", self._new("load", "i64", address, TRUE)), hole)
            value = self._new("or", "i64", rest, self._new("shl", "i64", part, shift))
        self.made.append(Instruction("", "store", value.kind, [value, address]))
