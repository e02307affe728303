"""Operations whose result LLVM leaves open for some operands, and on which scalar and vector instructions differ.

Points with such operands are left to the function as Numba compiled it.
"""

from .syntax import Blocks, Instruction, Value

_SHIFTS = {"shl", "lshr", "ashr"}


def require_defined(blocks: Blocks) -> None:
    for label, block in blocks.items():
        blocks[label] = [new for old in block for new in (*_requirements(old), old)]


def _requirements(old: Instruction) -> list[Instruction]:
    made = []
    for k, (op, predicate, value, bound) in enumerate(_limits(old)):
        # Frozen, as LLVM may have moved the operation ahead of the test that made its operand meaningful.
        frozen = Instruction(f"{old.name}.operand{k}", "freeze", value.kind, [value])
        test = Instruction(f"{old.name}.defined{k}", op, "i1", [frozen.value, Value(value.kind, bound)], predicate)
        made += [frozen, test, Instruction("", "call", "void", [test.value], "require")]
    return made


def _limits(old: Instruction) -> list[tuple[str, str, Value, str]]:
    if old.op in _SHIFTS and old.args[1].text[0] == "%":
        return [("icmp", "ult", old.args[1], old.kind[1:])]
    # To int64 every instruction of a processor gives the same for a number that is out of range.
    if old.op == "fptoui" or (old.op == "fptosi" and old.kind != "i64"):
        end = 2 ** (int(old.kind[1:]) - (old.op == "fptosi"))
        low = ("oge", f"{-end}.0") if old.op == "fptosi" else ("ogt", "-1.0")
        return [("fcmp", low[0], old.args[0], low[1]), ("fcmp", "olt", old.args[0], f"{end}.0")]
    return []
