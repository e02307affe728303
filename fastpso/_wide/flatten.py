"""Rewrites vectors and aggregates as their single numbers, so that later steps meet nothing else.

Numba has already optimised the function, and LLVM may have vectorised its loops along a point's own arrays.
"""

import dataclasses
import functools
import itertools
import re

from .calls import is_elementwise
from .syntax import Instruction, Module, Refusal, Value, split, value_of

_EXACT_IN_HARDWARE = {"sqrt", "fabs", "floor", "ceil", "trunc", "rint", "copysign"}
_GUARDED = """
define internal {0} @load_if.{0}(ptr %at, i1 %wanted, {0} %otherwise) alwaysinline {{
  br i1 %wanted, label %yes, label %no
yes:
  %value = load {0}, ptr %at, align 1
  ret {0} %value
no:
  ret {0} %otherwise
}}
define internal void @store_if.{0}({0} %value, ptr %at, i1 %wanted) alwaysinline {{
  br i1 %wanted, label %yes, label %no
yes:
  store {0} %value, ptr %at, align 1
  ret void
no:
  ret void
}}
"""


def flatten(module: Module) -> None:
    flattener = _Flattener()
    for label, block in module.blocks.items():
        module.blocks[label] = [made for instruction in block for made in flattener.rewrite(instruction)]
    module.rest += "".join(_GUARDED.format(kind) for kind in sorted(flattener.guarded))


def _is_compound(kind: str) -> bool:
    return kind[0] in "<[{"


@functools.cache
def _leaves(kind: str) -> list[tuple[tuple[int, ...], str]]:
    """The path to each number in a type, and that number's type."""
    if not _is_compound(kind):
        return [((), kind)]
    repeated = re.fullmatch(r"[<\[](\d+) x (.*)[>\]]", kind)
    members = [repeated[2]] * int(repeated[1]) if repeated else split(kind[1:-1])
    return [((k, *path), leaf) for k, member in enumerate(members) for path, leaf in _leaves(member)]


def _numbers(value: Value) -> list[Value]:
    kind, text = value
    if not _is_compound(kind):
        return [value]
    if text[0] == "%":
        return [Value(leaf, f"{text}.{k}") for k, (_, leaf) in enumerate(_leaves(kind))]
    if _is_compound(text):
        return [number for member in split(text[1:-1]) for number in _numbers(value_of(member))]
    if text.startswith("splat"):
        text = value_of(text.removeprefix("splat (")[:-1]).text
    return [Value(leaf, text) for _, leaf in _leaves(kind)]


def _bits(kind: str) -> int:
    return {"double": 64, "float": 32}.get(kind) or int(kind[1:])


class _Flattener:
    def __init__(self) -> None:
        self.guarded: set[str] = set()
        self.serial = itertools.count()

    def rewrite(self, old: Instruction) -> list[Instruction]:
        if old.op == "call" and old.subject in _EXACT_IN_HARDWARE:
            old.subject = f"llvm.{old.subject}.f64"
        if not any(_is_compound(value.kind) for value in (old.value, *old.args)):
            return [old]
        self.old, self.made = old, list[Instruction]()
        results = getattr(self, f"_{old.op}", self._each)(*map(_numbers, old.args))
        for k, result in enumerate(results):
            name = old.name if self._is_scalar() else f"{old.name}.{k}"
            if old.op == "phi":  # nothing may stand between two of them
                self.made[k].name = name
            else:
                self.made.append(Instruction(name, "bitcast", result.kind, [result]))
        return self.made

    def _is_scalar(self) -> bool:
        if self.old.op == "extractvalue":
            return self._path() in dict(_leaves(self.old.args[0].kind))
        return self.old.op == "extractelement" or not _is_compound(self.old.kind)

    def _path(self) -> tuple[int, ...]:
        return tuple(map(int, self.old.subject.split(",")))

    def _new(self, op: str, kind: str, *args: Value, subject: str = "") -> Value:
        name = "" if kind == "void" else f"%t{next(self.serial)}"
        self.made.append(Instruction(name, op, kind, list(args), subject, place=self.old.place))
        return Value(kind, name)

    def _each(self, *operands: list[Value]) -> list[Value]:
        """The same instruction on each number. An operand that is one number serves them all."""
        old, results = self.old, []
        subject = re.sub(r"\.v\d+(?=[fip]\d)", ".", old.subject)
        for k, (_, kind) in enumerate(_leaves(old.kind)):
            args = [operand[k % len(operand)] for operand in operands]
            self.made.append(dataclasses.replace(old, name=f"{old.name}.e{k}", kind=kind, args=args, subject=subject))
            results.append(self.made[-1].value)
        return results

    def _addresses(self, kind: str, start: list[Value]) -> list[Value]:
        if len(start) > 1:  # a gather or a scatter
            return start
        if " x i1>" in kind or "<" in kind[1:] or kind.startswith("<{"):  # not laid out as an array or a struct is
            raise Refusal("uses a type that has no wide form", self.old.place)
        laid_out = kind.replace("<", "[").replace(">", "]")
        paths = [[Value("i32", str(k)) for k in (0, *path)] for path, _ in _leaves(kind)]
        return [self._new("getelementptr", "ptr", start[0], *path, subject=laid_out) for path in paths]

    def _load(self, start: list[Value]) -> list[Value]:
        places = zip(self._addresses(self.old.kind, start), _leaves(self.old.kind), strict=True)
        return [self._new("load", kind, address) for address, (_, kind) in places]

    def _store(self, values: list[Value], start: list[Value]) -> list[Value]:
        for value, address in zip(values, self._addresses(self.old.kind, start), strict=True):
            self._new("store", "void", value, address)
        return []

    def _within(self) -> list[int]:
        path = self._path()
        return [k for k, (leaf, _) in enumerate(_leaves(self.old.kind)) if leaf[: len(path)] == path]

    def _extractvalue(self, whole: list[Value]) -> list[Value]:
        return [whole[k] for k in self._within()]

    def _insertvalue(self, whole: list[Value], part: list[Value]) -> list[Value]:
        new = dict(zip(self._within(), part, strict=True))
        return [new.get(k, value) for k, value in enumerate(whole)]

    def _is_at(self, index: Value, k: int) -> Value:
        return self._new("icmp", "i1", index, Value(index.kind, str(k)), subject="eq")

    def _extractelement(self, whole: list[Value], index: list[Value]) -> list[Value]:
        chosen = whole[0]
        for k, value in enumerate(whole):
            chosen = self._new("select", value.kind, self._is_at(index[0], k), value, chosen)
        return [chosen]

    def _insertelement(self, whole: list[Value], part: list[Value], index: list[Value]) -> list[Value]:
        return [self._new("select", old.kind, self._is_at(index[0], k), part[0], old) for k, old in enumerate(whole)]

    def _shufflevector(self, first: list[Value], second: list[Value], order: list[Value]) -> list[Value]:
        return [(first + second)[int(k.text) if k.text.isdecimal() else 0] for k in order]

    def _bitcast(self, source: list[Value]) -> list[Value]:
        leaves = _leaves(self.old.kind)
        if len(leaves) == len(source):
            return self._each(source)
        step, target = _bits(source[0].kind), leaves[0][1]
        whole = f"i{step * len(source) + 1}"  # a spare bit, as a cast must change the size
        joined = Value(whole, "0")
        for k, value in enumerate(source):
            bits = self._new("zext", whole, self._new("bitcast", f"i{step}", value))
            joined = self._new("or", whole, joined, self._new("shl", whole, bits, Value(whole, str(k * step))))
        parts = [self._new("lshr", whole, joined, Value(whole, str(k * _bits(target)))) for k in range(len(leaves))]
        return [self._new("bitcast", target, self._new("trunc", f"i{_bits(target)}", part)) for part in parts]

    def _call(self, *operands: list[Value]) -> list[Value]:
        words = self.old.subject.split(".")
        if words[0] != "llvm":
            raise Refusal(f"calls {self.old.subject}", self.old.place)
        if words[1] == "masked" and words[2] in ("load", "gather", "store", "scatter"):
            return self._masked(words[2], *operands)
        if words[1:3] == ["vector", "reduce"]:
            return [self._reduce(words[3], [value for operand in operands for value in operand])]
        if words[2:4] == ["with", "overflow"]:
            return self._with_overflow(words[1], operands[0][0], operands[1][0])
        if words[2:4] == ["cttz", "elts"]:  # the place of the first true flag
            place = Value(self.old.kind, str(len(operands[0])))
            for k, flag in reversed(list(enumerate(operands[0]))):
                place = self._new("select", place.kind, flag, Value(place.kind, str(k)), place)
            return [place]
        if not (_is_compound(self.old.kind) and is_elementwise(self.old.subject)):
            raise Refusal(f"calls {self.old.subject}", self.old.place)
        return self._each(*operands)

    def _masked(self, action: str, *operands: list[Value]) -> list[Value]:
        if action in ("load", "gather"):
            kind, addresses = operands[-1][0].kind, self._addresses(self.old.kind, operands[0])
            lanes = zip(addresses, *operands[-2:], strict=True)
            self.guarded.add(kind)
            return [self._new("call", kind, *lane, subject=f"load_if.{kind}") for lane in lanes]
        kind, addresses = operands[0][0].kind, self._addresses(self.old.args[0].kind, operands[1])
        self.guarded.add(kind)
        for lane in zip(operands[0], addresses, operands[-1], strict=True):
            self._new("call", "void", *lane, subject=f"store_if.{kind}")
        return []

    def _reduce(self, op: str, values: list[Value]) -> Value:
        kind, result = values[0].kind, values[0]
        name = {"fmax": "maxnum", "fmin": "minnum"}.get(op, op.removeprefix("f"))
        suffix = kind if kind[0] == "i" else f"f{_bits(kind)}"
        callee = f"llvm.{name}.{suffix}" if "max" in op or "min" in op else ""
        for value in values[1:]:
            result = self._new("call" if callee else op, kind, result, value, subject=callee)
            self.made[-1].flags = self.old.flags
        return result

    def _with_overflow(self, op: str, a: Value, b: Value) -> list[Value]:
        extend, double = "sext" if op[0] == "s" else "zext", f"i{2 * _bits(a.kind)}"
        result = self._new(op[1:], a.kind, a, b)
        exact = self._new(op[1:], double, self._new(extend, double, a), self._new(extend, double, b))
        return [result, self._new("icmp", "i1", exact, self._new(extend, double, result), subject="ne")]
