"""Writes the wide function: the scalar one's instructions on vectors, under the masks that `flow` calls for.

Every value that crosses from block to block goes through a slot on the stack. LLVM turns those back into registers.
"""

import dataclasses
import itertools
import re

from . import calls, runtime
from .flow import Flow, used_elsewhere
from .syntax import FAILURE, FALSE, TRUE, Instruction, Value

_TRAPPING = {"sdiv", "udiv", "srem", "urem"}


def wide_function(flow: Flow, width: int) -> str:
    """The text of `@points`, which returns whether all points came through, and of its helpers."""
    return _Writer(flow, width).write()


class _Writer:
    def __init__(self, flow: Flow, width: int) -> None:
        self.flow, self.width, self.serial = flow, width, itertools.count()
        self.start, self.lines, self.helpers = list[str](), list[str](), dict[str, str]()
        self.crossing = used_elsewhere(flow.blocks)
        self.everyone, self.no_one = (Value(self._wide("i1"), text) for text in ("splat (i1 true)", "zeroinitializer"))
        self.mask, self.label, self.local = self.everyone, "", set[str]()

    def write(self) -> str:
        for label in self.flow.order:
            self.start += [f"{label}.mask = alloca {self.no_one.kind}", f"store {self.no_one}, ptr {label}.mask"]
            self._block(label)
        return runtime.FRAME.format(
            width=self.width,
            start="\n".join(self.start),
            entry=self.flow.order[0],
            body="\n".join(self.lines),
            helpers="\n".join(self.helpers.values()),
        )

    # Values

    def _wide(self, kind: str) -> str:
        return f"<{self.width} x {kind}>"

    def _varies(self, value: Value) -> bool:
        return value.text in self.flow.varying

    def _kind(self, value: Value) -> str:
        return self._wide(value.kind) if self._varies(value) else value.kind

    def _new(self, kind: str, text: str) -> Value:
        name = f"%w{next(self.serial)}"
        self.lines.append(f"{name} = {text}")
        return Value(kind, name)

    def _get(self, value: Value) -> Value:
        kind = self._kind(value)
        if value.text in self.crossing and value.text not in self.local:
            return self._new(kind, f"load {kind}, ptr {value.text}.slot")
        return Value(kind, value.text)

    def _splat(self, value: Value) -> Value:
        kind = self._wide(value.kind)
        first = self._new(kind, f"insertelement {kind} poison, {value}, i32 0")
        return self._new(kind, f"shufflevector {first}, {kind} poison, {self._wide('i32')} zeroinitializer")

    def _vector(self, value: Value) -> Value:
        return self._get(value) if self._varies(value) else self._splat(self._get(value))

    def _choose(self, condition: Value, yes: Value, no: Value) -> Value:
        return self._new(yes.kind, f"select {condition}, {yes}, {no}")

    def _bits(self, mask: Value) -> Value:
        return self._new(f"i{self.width}", f"bitcast {mask} to i{self.width}")

    def _any(self, mask: Value) -> Value:
        return self._new("i1", f"icmp ne {self._bits(mask)}, 0")

    def _sides(self, condition: Value) -> tuple[Value, Value]:
        """The running points for which `condition` holds, and the rest of them."""
        holds = self._new(self.mask.kind, f"freeze {self._vector(condition)}")
        return self._choose(holds, self.mask, self.no_one), self._choose(holds, self.no_one, self.mask)

    # Blocks

    def _block(self, label: str) -> None:
        self.label, self.local, self.mask = label, set(), self.everyone
        self.lines.append(f"{label[1:]}:")
        if self.flow.waiting[label]:
            self.mask = self._pending(label)
        self.lines.append(f"store {self.no_one}, ptr {label}.mask")
        *body, last = self.flow.blocks[label]
        for old in body:
            result = getattr(self, f"_{old.op}", self._compute)(old)
            if result is not None:
                self.lines.append(f"{old.name} = bitcast {result} to {result.kind}")
            self.local.add(old.name)
            if old.name in self.crossing:
                kind = self._kind(old.value)
                self.start.append(f"{old.name}.slot = alloca {kind}")
                self.lines.append(f"store {kind} {old.name}, ptr {old.name}.slot")
        self._leave(last)

    def _pending(self, label: str) -> Value:
        return self._new(self.mask.kind, f"load {self.mask.kind}, ptr {label}.mask")

    def _branch(self, condition: Value, yes: str = "") -> str:
        """Branch to `yes` if `condition` holds, and go on writing where it does not."""
        yes, no = yes or f"%w{next(self.serial)}", f"w{next(self.serial)}"
        self.lines += [f"br {condition}, label {yes}, label %{no}", f"{no}:"]
        return yes

    def _leave(self, last: Instruction) -> None:
        targets = self.flow.targets[self.label]
        if last.op == "ret":
            self.lines.append("br label %success")
        elif len(targets) == 1:
            if FAILURE in last.labels:
                self._require(last.args[0], last.labels[1] == FAILURE)
            self._go({targets[0]: self.mask})
        elif not self.flow.parts_ways(self.label):
            yes = self._branch(self._get(last.args[0]))
            self._go({targets[1]: self.mask})
            self.lines.append(f"{yes[1:]}:")
            self._go({targets[0]: self.mask})
        else:
            masks = dict(zip(targets, self._sides(last.args[0]), strict=True))
            for out, on in (targets, targets[::-1]):
                if self.flow.leaves_loop(self.label, out) and not self.flow.leaves_loop(self.label, on):
                    some_leave = self._branch(self._any(masks[out]))  # on most turns none does
                    self._go({on: self.mask})
                    self.lines.append(f"{some_leave[1:]}:")
            self._go(masks)

    def _go(self, masks: dict[str, Value]) -> None:
        """Send points on to blocks, and jump to the first block that has any."""
        for to, mask in masks.items():
            joins = to in self.flow.waiting[self.label]
            for phi in itertools.takewhile(lambda made: made.op == "phi", self.flow.blocks[to]):
                source = phi.args[phi.labels.index(self.label)]
                value = self._vector(source) if self._varies(phi.value) else self._get(source)
                if joins:
                    value = self._choose(mask, value, self._new(value.kind, f"load {value.kind}, ptr {phi.name}.in"))
                self.lines.append(f"store {value}, ptr {phi.name}.in")
            pending = self._new(mask.kind, f"or {mask}, {self._pending(to).text}") if joins else mask
            self.lines.append(f"store {pending}, ptr {to}.mask")
        *others, last = self.flow.candidates(self.label, list(masks))
        for to in others:
            self._branch(self._any(self._pending(to)), to)
        self.lines.append(f"br label {last}")

    # Instructions

    def _phi(self, old: Instruction) -> Value:
        kind = self._kind(old.value)
        self.start.append(f"{old.name}.in = alloca {kind}")
        value = self._new(kind, f"load {kind}, ptr {old.name}.in")
        self.lines.append(f"store {kind} undef, ptr {old.name}.in")  # or it would hold a register all round a loop
        return value

    def _alloca(self, old: Instruction) -> None:
        whole_words = f"{{[{old.args[0].text if old.args else 1} x {old.subject}], [0 x i64]}}"
        self.start.append(f"{old.name} = alloca [{self.width} x {whole_words}], align {runtime.ALIGNMENT}")

    def _compute(self, old: Instruction) -> None:
        if not self._varies(old.value):
            self.lines.append(str(dataclasses.replace(old, args=[self._get(arg) for arg in old.args], place="")))
            return
        as_they_are = {"getelementptr": len(old.args), "select": 1}.get(old.op, 0)
        args = [self._get(arg) if k < as_they_are else self._vector(arg) for k, arg in enumerate(old.args)]
        if old.op in _TRAPPING and old.args[1].text[0] == "%":
            args[1] = self._choose(self.mask, args[1], self._splat(Value(old.kind, "1")))
        # Without flags: they make promises that the points which are not running need not keep.
        self.lines.append(str(Instruction(old.name, old.op, self._wide(old.kind), args, old.subject)))

    def _lanes(self, address: Value, own: Value) -> Value:
        """Each running point's address of a word. The others get one that is safe to use."""
        places = Value(self._wide("i64"), "<" + ", ".join(f"i64 {k}" for k in range(self.width)) + ">")
        places = self._choose(self._get(own), places, Value(places.kind, "zeroinitializer"))
        addresses = self._new(self._wide("ptr"), f"getelementptr i64, {self._get(address)}, {places}")
        return self._choose(self.mask, addresses, self._splat(Value("ptr", "%nowhere")))

    def _load(self, old: Instruction) -> Value:
        (address, own), kind = old.args, self._wide(old.kind)
        if self._varies(address) or self._varies(own):
            self.helpers[f"gather.{old.kind}"] = runtime.gather(old.kind, self.width)
            return self._new(kind, f"call {kind} @gather.{old.kind}({self._lanes(address, own)})")
        address = self._get(address)
        if own == FALSE:
            return self._new(old.kind, f"load {old.kind}, {address}, align 1, !invariant.load !{{}}")
        if own == TRUE:
            return self._new(kind, f"load {kind}, {address}, align 8")
        own, shared = self._get(own), self._splat(self._new(old.kind, f"load {old.kind}, {address}, align 1"))
        readable = self._choose(own, address, Value("ptr", "@zeros"))
        return self._choose(own, self._new(kind, f"load {kind}, {readable}, align 8"), shared)

    def _store(self, old: Instruction) -> None:
        value, address = self._vector(old.args[0]), old.args[1]
        if self._varies(address):
            self.helpers[f"scatter.{old.kind}"] = runtime.scatter(old.kind, self.width)
            self.lines.append(f"call void @scatter.{old.kind}({value}, {self._lanes(address, TRUE)})")
            return
        address = self._get(address)
        if self.mask != self.everyone:
            value = self._choose(self.mask, value, self._new(value.kind, f"load {value.kind}, {address}, align 8"))
        self.lines.append(f"store {value}, {address}, align 8")

    def _call(self, old: Instruction) -> Value | None:
        if old.subject in ("allocate", "retain", "release", "require"):
            return getattr(self, f"_{old.subject}")(old.args[0])  # type: ignore[no-any-return]
        if not self._varies(old.value):
            self._compute(old)
            return None
        kind = self._wide(old.kind)
        if calls.is_on_vectors(old.subject):
            count = calls.count_of_vectors(old)
            settings = [FALSE if arg.kind == "i1" else arg for arg in old.args[count:]]
            args = [*map(self._vector, old.args[:count]), *settings]
            callee = re.sub(r"\.(?=[fi]\d)", f".v{self.width}", old.subject)
        else:
            args, callee = [self._bits(self.mask), *map(self._vector, old.args)], f"each.{old.subject}"
            self.helpers[callee] = runtime.point_by_point(callee, old, self.width)
        return self._new(kind, f"call {kind} @{callee}({', '.join(map(str, args))})")

    def _require(self, condition: Value, wanted: bool = True) -> None:
        if self._varies(condition):
            self._branch(self._any(self._sides(condition)[wanted]), FAILURE)
        else:
            self._branch(self._new("i1", f"icmp ne {self._get(condition)}, {int(wanted)}"), FAILURE)

    def _headcount(self) -> Value:
        bits = self._new("i64", f"zext {self._bits(self.mask)} to i64")
        return self._new("i64", f"call i64 @llvm.ctpop.i64({bits})")

    def _allocate(self, size: Value) -> Value:
        sizes = self._choose(self.mask, self._vector(size), Value(self._wide("i64"), "zeroinitializer"))
        most = self._new("i64", f"call i64 @llvm.vector.reduce.umax.v{self.width}i64({sizes})")
        size = most if self._varies(size) else self._get(size)
        return self._new("ptr", f"call ptr @take(ptr %heap, {size}, i64 %width, {self._headcount()})")

    def _retain(self, handle: Value, sign: int = 1) -> None:
        """References are counted per point, since points may let go of one array on different paths."""
        if not self._varies(handle):
            change = self._new("i64", f"mul {self._headcount()}, {sign}")
            self.lines.append(f"call void @count({self._get(handle)}, {change})")
            return
        handles = self._choose(self.mask, self._get(handle), Value(self._wide("ptr"), "zeroinitializer"))
        for k in range(self.width):
            self.lines.append(f"call void @count({self._new('ptr', f'extractelement {handles}, i32 {k}')}, i64 {sign})")

    def _release(self, handle: Value) -> None:
        self._retain(handle, -1)
