"""The loop that replays a program, each instruction on a row of points.

An instruction is four words: its code and the row of its result, then three operands, each a row or a constant's bits.
The code is the `Op`, followed by one bit for each operand that is a constant. The loop is written as LLVM code, since
Numba has no jump table.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..._core.simd import LANES, Address, Indices, Struct, Vector, kernel, reader_of
from ..._core.simd.lanes import splat
from .operations import ARITHMETIC, N_OPERANDS, VECTOR, Lanes, Op

CODE_BITS = 16
WIDEST = 8 * LANES
_TURNS_BETWEEN_SIGNALS = 1 << 13
_WORD, _REAL, _LANE = ir.IntType(64), ir.DoubleType(), ir.IntType(32)


class TapeProgram(Struct):
    code: Indices
    table: Vector
    n_rows: int
    n_cells: int
    first_output: int
    widest: int
    """The most points whose rows fit the processor's cache."""


class Replay(Struct):
    """Instructions `first` to `last` of a program, on rows and cells that hold a number for each of `width` points."""

    kernel: Address
    program: Address
    first: int
    last: int
    rows: Vector
    cells: Vector
    width: int


class _LoopWriter:
    """Writes the loop's cases. `operands` are functions from a lane's offset in bytes to eight numbers."""

    def __init__(self, context: Any, builder: Any, code: Any, table: Any, sizes: list[Any]) -> None:
        self.context, self.builder, self.v = context, builder, Lanes(context, builder)
        self.code, self.table = code, table
        self.table_size, self.rows, self.cells, self.n_cells, width = sizes
        self.width, self.stride = width, builder.mul(width, _WORD(8))
        self.next, self.turns = cgutils.alloca_once(builder, _WORD), cgutils.alloca_once_value(builder, _WORD(0))
        self.end = builder.append_basic_block("end")
        self.here: Any = None

    def pointer(self, address: Any, kind: Any) -> Any:
        return self.builder.inttoptr(address, kind.as_pointer())

    def read(self, address: Any, offset: Any, kind: Any = VECTOR) -> Any:
        offset = _WORD(offset) if isinstance(offset, int) else offset
        return self.builder.load(self.pointer(self.builder.add(address, offset), kind), align=8, typ=kind)

    def write(self, value: Any, address: Any, offset: Any) -> None:
        offset = _WORD(offset) if isinstance(offset, int) else offset
        self.builder.store(value, self.pointer(self.builder.add(address, offset), value.type), align=8)

    def row(self, base: Any, number: Any) -> Any:
        return self.builder.add(base, self.builder.mul(number, self.stride))

    def word(self, place: int, kind: Any = _WORD) -> Any:
        return self.read(self.here, 8 * place, kind)

    def whole(self, place: int) -> Any:
        return self.builder.fptosi(self.word(place, _REAL), _WORD)

    def result(self) -> Any:
        return self.row(self.rows, self.builder.lshr(self.word(0), _WORD(CODE_BITS)))

    def operand(self, place: int, is_constant: bool) -> Callable[[Any], Any]:
        if is_constant:
            value = splat(self.builder, self.word(place, _REAL))
            return lambda offset: value
        address = self.row(self.rows, self.word(place))
        return lambda offset: self.read(address, offset)

    @contextlib.contextmanager
    def blocks(self) -> Iterator[Any]:
        builder, before = self.builder, self.builder.block
        body, after = builder.append_basic_block("block"), builder.append_basic_block("done")
        builder.branch(body)
        builder.position_at_end(body)
        offset = builder.phi(_WORD)
        offset.add_incoming(_WORD(0), before)
        yield offset
        following = builder.add(offset, _WORD(8 * LANES))  # may overflow, as far as LLVM knows: so no unrolling
        offset.add_incoming(following, builder.block)
        builder.cbranch(builder.icmp_signed("<", following, self.stride), body, after)
        builder.position_at_end(after)

    def each_block(self, function: Callable[[Any], Any]) -> None:
        result = self.result()
        with self.blocks() as offset:
            self.write(function(offset), result, offset)

    def indices(self, places: Any, size: Any) -> list[Any]:
        """Points on another branch may hold anything, NaN included, so each index is brought into range."""
        builder, v = self.builder, self.v
        last = splat(builder, builder.sitofp(builder.sub(size, _WORD(1)), _REAL))
        whole = builder.fptosi(v.pick("<", v.pick(">", places, v.constant(0.0)), last), ir.VectorType(_LANE, LANES))
        return [builder.zext(builder.extract_element(whole, _LANE(k)), _WORD) for k in range(LANES)]

    def gathered(self, addresses: list[Any]) -> Any:
        result = ir.Constant(VECTOR, ir.Undefined)
        for k, address in enumerate(addresses):
            result = self.builder.insert_element(result, self.read(address, 0, _REAL), _LANE(k))
        return result

    def looked_up(self, places: Any) -> Any:
        indices, builder = self.indices(places, self.table_size), self.builder
        return self.gathered([builder.add(self.table, builder.mul(index, _WORD(8))) for index in indices])

    def cell_addresses(self, places: Any, offset: Any) -> list[Any]:
        start, indices = self.builder.add(self.cells, offset), self.indices(places, self.n_cells)
        return [self.builder.add(self.row(start, index), _WORD(8 * k)) for k, index in enumerate(indices)]

    def searched(self, x: Any) -> Any:
        """Bisection without branches. As in NumPy, NaN lies beyond every number."""
        builder, v, start = self.builder, self.v, splat(self.builder, self.word(2, _REAL))
        place, count = cgutils.alloca_once_value(builder, start), cgutils.alloca_once_value(builder, self.whole(3))
        head, body, after = map(builder.append_basic_block, ("bisect", "halve", "found"))
        builder.branch(head)
        builder.position_at_end(head)
        low, left = builder.load(place), builder.load(count)
        builder.cbranch(builder.icmp_signed(">", left, _WORD(1)), body, after)
        builder.position_at_end(body)
        half = builder.lshr(left, _WORD(1))
        middle = v.add(low, splat(builder, builder.sitofp(half, _REAL)))
        builder.store(v.select(v.test("<", x, self.looked_up(middle)), low, middle), place)
        builder.store(builder.sub(left, half), count)
        builder.branch(head)
        builder.position_at_end(after)
        return v.add(v.sub(low, start), v.sub(v.constant(1.0), v.truth("<", x, self.looked_up(low))))

    def call_ufunc(self, operands: list[Any]) -> None:
        """Through copies that lie well apart: NumPy takes another loop, with other rounding, if arrays touch."""
        builder, room = self.builder, 2 * WIDEST
        copies, call = (builder.ptrtoint(cgutils.alloca_once(builder, _REAL, size), _WORD) for size in (3 * room, 7))
        a, b, out = (builder.add(copies, _WORD(8 * room * k)) for k in range(3))
        with self.blocks() as offset:
            self.write(operands[0](offset), a, offset)
            self.write(operands[1](offset), b, offset)
        loop, data, n_inputs = (self.read(self.whole(3), 8 * k, _WORD) for k in range(3))
        second = builder.select(builder.icmp_signed("==", n_inputs, _WORD(1)), out, b)
        for k, word in enumerate((a, second, out, self.width, _WORD(8), _WORD(8), _WORD(8))):
            self.write(word, call, 8 * k)
        function = self.pointer(loop, ir.FunctionType(ir.VoidType(), [_WORD] * 4))
        builder.call(function, [call, builder.add(call, _WORD(24)), builder.add(call, _WORD(32)), data])
        self.each_block(lambda offset: self.read(out, offset))

    def anywhere(self, test: Callable[[Any], Any]) -> Any:
        found = cgutils.alloca_once_value(self.builder, cgutils.false_bit)
        with self.blocks() as offset:
            self.builder.store(self.builder.or_(self.builder.load(found), self.v.any(test(offset))), found)
        return self.builder.load(found)

    def jump(self) -> None:
        """To the instruction whose number is the last operand."""
        self.builder.store(self.builder.add(self.code, self.builder.mul(self.word(3), _WORD(32))), self.next)

    def hear_signals(self) -> None:
        builder, python = self.builder, self.context.get_python_api(self.builder)
        builder.store(turns := builder.add(builder.load(self.turns), _WORD(1)), self.turns)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.urem(turns, _WORD(_TURNS_BETWEEN_SIGNALS)))):
            check = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_LANE, []), "PyErr_CheckSignals")
            gil = python.gil_ensure()
            status = builder.call(check, [])
            python.gil_release(gil)
            with builder.if_then(cgutils.is_not_null(builder, status)):
                self.context.call_conv.return_exc(builder)

    def store(self, operands: list[Any], is_fixed: bool) -> None:
        builder, v, (place, value, mask) = self.builder, self.v, operands
        cell = self.row(self.cells, self.whole(1)) if is_fixed else None
        with self.blocks() as offset:
            if is_fixed:
                self.write(v.select(v.holds(mask(offset)), value(offset), self.read(cell, offset)), cell, offset)
                return
            # Points that are masked out write to the last cell, which is spare.
            places, values = v.select(v.holds(mask(offset)), place(offset), v.constant(1e9)), value(offset)
            for k, address in enumerate(self.cell_addresses(places, offset)):
                self.write(builder.extract_element(values, _LANE(k)), address, 0)

    def case(self, op: Op, constants: list[bool]) -> None:
        builder, v = self.builder, self.v
        operands = [self.operand(place, is_constant) for place, is_constant in enumerate(constants, 1)]
        if op in ARITHMETIC:
            self.each_block(lambda offset: ARITHMETIC[op](v, *(operand(offset) for operand in operands)))
        elif op == Op.LOOK_UP:
            self.each_block(lambda offset: self.looked_up(operands[0](offset)))
        elif op == Op.SEARCH:
            self.each_block(lambda offset: self.searched(operands[0](offset)))
        elif op == Op.UFUNC:
            self.call_ufunc(operands)
        elif op == Op.LOAD and constants[0]:
            cell = self.row(self.cells, self.whole(1))
            self.each_block(lambda offset: self.read(cell, offset))
        elif op == Op.LOAD:
            self.each_block(lambda offset: self.gathered(self.cell_addresses(operands[0](offset), offset)))
        elif op == Op.STORE:
            self.store(operands, constants[0])
        elif op == Op.FAIL:
            with self.blocks() as offset:
                both = v.mul(operands[0](offset), operands[1](offset))
                self.write(v.add(self.read(self.cells, offset), both), self.cells, offset)
        elif op == Op.GIVE_UP:
            is_on_tape = self.anywhere(lambda offset: builder.not_(v.holds(self.read(self.cells, offset))))
            with builder.if_then(builder.not_(is_on_tape)):
                builder.branch(self.end)
        elif op == Op.WHILE:
            with builder.if_then(builder.not_(self.anywhere(lambda offset: v.holds(operands[0](offset))))):
                self.jump()
        elif op == Op.REPEAT:
            self.jump()
            self.hear_signals()

    def loop(self, first: Any, last: Any) -> None:
        builder = self.builder
        start, stop = (builder.add(self.code, builder.mul(number, _WORD(32))) for number in (first, last))
        builder.store(start, self.next)
        head, dispatch, unknown = map(builder.append_basic_block, ("head", "dispatch", "unknown"))
        builder.branch(head)
        builder.position_at_end(head)
        self.here = builder.load(self.next)
        builder.cbranch(builder.icmp_unsigned("<", self.here, stop), dispatch, self.end)
        builder.position_at_end(dispatch)
        builder.store(builder.add(self.here, _WORD(32)), self.next)
        switch = builder.switch(builder.and_(self.word(0), _WORD((1 << CODE_BITS) - 1)), unknown)
        for op in Op:
            count = N_OPERANDS[op]
            for bits in range(1 << count):
                switch.add_case(_WORD(op << 3 | bits | 7 >> count << count), block := builder.append_basic_block())
                builder.position_at_end(block)
                self.case(op, [bool(bits >> place & 1) for place in range(count)])
                builder.branch(head)
        builder.position_at_end(unknown)
        builder.unreachable()
        builder.position_at_end(self.end)


@intrinsic
def _interpret(
    typing_context: Any, code: Any, table: Any, rows: Any, cells: Any, n_cells: Any, width: Any, first: Any, last: Any
) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        views = [
            context.make_helper(builder, kind, value) for kind, value in zip(signature.args[:4], args, strict=False)
        ]
        code, table, rows, cells = (builder.ptrtoint(view.data, _WORD) for view in views)
        _LoopWriter(context, builder, code, table, [views[1].columns, rows, cells, *args[4:6]]).loop(*args[6:])
        return context.get_dummy_value()

    return types.none(code, table, rows, cells, *[types.int64] * 4), generate


program_at = reader_of(TapeProgram)


@kernel
def replay(job: Replay) -> None:
    program = program_at(job.program)
    _interpret(program.code, program.table, job.rows, job.cells, program.n_cells, job.width, job.first, job.last)
