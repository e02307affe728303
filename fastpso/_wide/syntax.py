"""LLVM's text for one function, read into blocks of instructions and written out again."""

import dataclasses
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

BINARY = set("add sub mul sdiv udiv srem urem shl lshr ashr and or xor fadd fsub fmul fdiv frem".split())
CASTS = set("trunc zext sext fptrunc fpext fptosi fptoui sitofp uitofp ptrtoint inttoptr bitcast".split())
_ONE_TYPE = BINARY | {"icmp", "fcmp"}
_LISTED = {"fneg", "freeze", "select", "store", "ret", "extractelement", "insertelement", "shufflevector"}
_HINTS = ("llvm.assume", "llvm.lifetime", "llvm.dbg", "llvm.experimental.noalias")

_TYPE = re.compile(r"(i\d+|double|float|half|ptr|void|label)$|[<\[{]")
_NAME = r'(?:"[^"]*"|[-\w$.]+)'
_EXPRESSIONS = CASTS | BINARY | {"getelementptr", "splat"}
_MARKS = {separator: re.compile(rf'"[^"]*"|[(\[{{<>}}\])]|{separator}') for separator in ", "}


class Refusal(Exception):
    """The function does something that cannot be done for many points at once. `place` is a debug location."""

    def __init__(self, reason: str, place: str = "") -> None:
        super().__init__(reason)
        self.place = place
        self.line: int | None = None


class Value(NamedTuple):
    kind: str
    text: str

    def __str__(self) -> str:
        return f"{self.kind} {self.text}"


TRUE, FALSE = Value("i1", "true"), Value("i1", "false")


@dataclasses.dataclass
class Instruction:
    """`subject` is a callee, a predicate, a path into an aggregate, or the type that an address is counted in."""

    name: str
    op: str
    kind: str
    args: list[Value]
    subject: str = ""
    flags: str = ""
    labels: list[str] = dataclasses.field(default_factory=list)
    place: str = ""

    @property
    def value(self) -> Value:
        return Value(self.kind, self.name)

    def __str__(self) -> str:
        op, args, listed = self.op, self.args, ", ".join(map(str, self.args))
        if op in _ONE_TYPE:
            rest = f"{self.subject} {args[0]}, {args[1].text}"
        elif op in CASTS:
            rest = f"{listed} to {self.kind}"
        elif op == "phi":
            pairs = zip(args, self.labels, strict=True)
            rest = f"{self.kind} " + ", ".join(f"[{arg.text}, {label}]" for arg, label in pairs)
        elif op == "call":
            rest = f"{self.kind} @{self.subject}({listed})"
        elif op == "br":
            rest = ", ".join([*map(str, args), *(f"label {label}" for label in self.labels)])
        else:
            first = {"load": self.kind, "getelementptr": self.subject, "alloca": self.subject}.get(op, "")
            last = {"load": "align 1", "store": "align 1", "extractvalue": self.subject}.get(op, "")
            rest = ", ".join(filter(None, [first, listed, last])) or ("void" if op == "ret" else "")
        return f"{self.name and self.name + ' = '}{op} {self.flags} {rest}{self.place and ', !dbg ' + self.place}"


Blocks = dict[str, list[Instruction]]
"""By label, the entry first."""


def instructions(blocks: Blocks) -> Iterator[Instruction]:
    for block in blocks.values():
        yield from block


def split(text: str, separator: str = ",") -> list[str]:
    """The parts of `text` between separators that are outside all brackets and quotes."""
    parts, depth, start = [], 0, 0
    for mark in _MARKS[separator].finditer(text):
        depth += (mark[0] in "([{<") - (mark[0] in ")]}>")
        if depth == 0 and mark[0] == separator:
            parts.append(text[start : mark.start()])
            start = mark.end()
    return list(filter(None, map(str.strip, [*parts, text[start:]])))


def _typed(text: str) -> tuple[list[str], Value]:
    """The words before a type, and the value after it, without its attributes."""
    words = split(text, " ")
    at = next((k for k, word in enumerate(words) if _TYPE.match(word)), None)
    if at is None:
        raise Refusal("uses a type that has no wide form")
    start = next((k for k in range(at + 1, len(words)) if words[k] in _EXPRESSIONS), len(words) - 1)
    return words[:at], Value(words[at], " ".join(words[start:]))


def value_of(text: str) -> Value:
    return _typed(text)[1]


def _with_elements(shape: str, element: str) -> str:
    return f"{shape.split()[0]} x {element}>" if shape[0] == "<" else element


def _read_call(made: Instruction, text: str) -> None:
    words = split(text, " ")
    at = next((k for k, word in enumerate(words) if word[0] in "@%"), None)
    if at is None:  # an address that is written out, or assembly
        raise Refusal("calls foreign code", made.place)
    callee, _, args = words[at].partition("(")
    before, result = _typed(" ".join(words[:at]))
    made.kind, made.subject = result.kind, callee.removeprefix("@")
    made.flags = " ".join(word for word in before if word in ("fast", "reassoc", "contract", "arcp", "afn"))
    if not made.subject.startswith(_HINTS):
        made.args = [value_of(arg) for arg in split(args[:-1])]


def _read(line: str) -> Instruction:
    found = re.match(r"(?:(%\S+) = )?(?:\w*tail )?(\w+) ?(.*)", line)
    assert found is not None
    name, op, rest = found.groups("")
    place = re.search(r"!dbg (!\d+)", rest)
    made = Instruction(name, op, "void", [], place=place[1] if place else "")
    parts = [part for part in split(rest) if not part.startswith(("!", "align "))]
    if re.match(r"atomic|volatile", rest):
        raise Refusal("shares memory between threads", made.place)
    if op == "call":
        _read_call(made, parts[0])
    elif op == "br":
        made.args = [value_of(part) for part in parts if not part.startswith("label")]
        made.labels = [part.split()[1] for part in parts if part.startswith("label")]
    elif op in CASTS:
        words = split(parts[0], " ")
        made.kind, made.args = words[-1], [value_of(" ".join(words[:-2]))]
    elif op in _ONE_TYPE | _LISTED | {"phi", "load", "getelementptr", "alloca", "extractvalue", "insertvalue"}:
        _read_operands(made, parts)
    elif op != "unreachable":
        raise Refusal("shares memory between threads", made.place)
    return made


def _read_operands(made: Instruction, parts: list[str]) -> None:
    op, (words, first) = made.op, _typed(parts[0])
    if op in ("icmp", "fcmp"):
        made.subject = words.pop()
    made.flags, made.kind = " ".join(words), first.kind
    if op in _ONE_TYPE:
        made.args = [first, Value(first.kind, parts[1])]
        made.kind = first.kind if op in BINARY else _with_elements(first.kind, "i1")
    elif op == "phi":
        pairs = [split(pair[1:-1]) for pair in (first.text, *parts[1:])]
        made.args, made.labels = [Value(first.kind, text) for text, _ in pairs], [label for _, label in pairs]
    elif op in ("load", "getelementptr", "alloca"):
        made.args = [value_of(part) for part in parts[1:]]
        if op != "load":
            shape = next((arg.kind for arg in made.args if arg.kind[0] == "<"), "ptr")
            made.subject, made.kind = first.kind, _with_elements(shape, "ptr")
    elif op in ("extractvalue", "insertvalue"):
        made.args = [value_of(part) for part in parts if not part.isdecimal()]
        made.subject = ", ".join(part for part in parts if part.isdecimal())
    elif first.kind != "void":
        made.args = [value_of(part) for part in parts]
        made.kind = made.args[-1].kind if op == "select" else first.kind


def _renamed(lines: list[str], kept: Iterable[str]) -> dict[str, list[str]]:
    """The lines of each block, with plain names for values and labels."""
    names = {name: name for name in kept}

    def rename(name: str) -> str:
        return name if name[0] == "@" else names.setdefault(name, f"%v{len(names)}")

    blocks: dict[str, list[str]] = {}
    for line in lines:
        if label := re.match(rf"({_NAME}):", line):
            block = blocks[rename("%" + label[1])] = []
        elif line.strip() and not line.lstrip().startswith("#dbg"):
            block.append(re.sub(rf"[@%]{_NAME}", lambda found: rename(found[0]), line.strip()))
    return blocks


def _returning(lines: dict[str, list[str]]) -> set[str]:
    """The blocks from which the function can still return."""
    sources: dict[str, list[str]] = {label: [] for label in lines}
    for label, block in lines.items():
        for target in re.findall(r"label (%\w+)", block[-1]):
            sources[target].append(label)
    return reachable([label for label, block in lines.items() if block[-1].startswith("ret")], sources)


def reachable(starts: Iterable[str], links: dict[str, list[str]]) -> set[str]:
    waiting = list(starts)
    found = set(waiting)
    while waiting:
        new = set(links[waiting.pop()]) - found
        found |= new
        waiting += new
    return found


FAILURE = "%failure"
"""Stands for every block that ends in an exception. Points that come here are left to the scalar function."""
OPENING = "define void @point(ptr noalias %x, i64 %dim, ptr %held, ptr noalias %out, i64 %size) {"
CLOSING = "failure:\ncall void @give_up()\nunreachable\n}\ndeclare void @give_up() noreturn cold\n"
_LOOP = "!9999999"  # marks all loops: one of unknown length has been unrolled once, which is enough


@dataclasses.dataclass
class Module:
    """The blocks of `@point`, and the `rest` of the module's text."""

    blocks: Blocks
    rest: str

    @classmethod
    def read(cls, text: str) -> "Module":
        found = re.search(r"^(define [^\n]*@point\([^\n]*\n)(.*?)^}", text, re.DOTALL | re.MULTILINE)
        assert found is not None
        lines = _renamed(found[2].splitlines(), re.findall(r"%\w+", found[1]))
        returning, blocks = _returning(lines), {}
        if not returning:
            raise Refusal("never returns")
        for label in filter(returning.__contains__, lines):
            blocks[label] = [made for made in map(_read, lines[label]) if not made.subject.startswith(_HINTS)]
            blocks[label][-1].labels = [to if to in returning else FAILURE for to in blocks[label][-1].labels]
        return cls(blocks, re.sub(r"declare void @give_up.*", "", text[: found.start()] + text[found.end() :]))

    def __str__(self) -> str:
        lines = [str(line) for label, block in self.blocks.items() for line in (f"{label[1:]}:", *block)]
        lines = [f"{line}, !llvm.loop {_LOOP}" if line.startswith("br ") else line for line in lines]
        settings = f'{_LOOP} = distinct !{{{_LOOP}, !{{!"llvm.loop.unroll.runtime.disable"}}}}\n'
        return "\n".join([self.rest, OPENING, *lines, CLOSING, settings])
