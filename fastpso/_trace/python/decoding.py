"""From the bytecode of any supported Python to one small set of instructions. Only this module knows the versions.

Handlers of exceptions are left out: a point that raises leaves the tape. Every jump goes forward, but for one `repeat`
at the end of each loop. So paths meet again if the one that is least far on always runs first.
"""

import dis
import functools
import operator
import sys
from collections.abc import Iterator
from types import CodeType
from typing import Any, NamedTuple

NULL: Any = object()
"""What Python keeps on its stack beside a function that is no method."""
Instruction = tuple[str, Any]

_VERSION = sys.version_info[:2]
_SYMBOLS = {
    "+": "add", "-": "sub", "*": "mul", "/": "truediv", "//": "floordiv", "%": "mod", "**": "pow", "@": "matmul",
    "&": "and", "|": "or", "^": "xor", "<<": "lshift", ">>": "rshift",
    "<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne",
}  # fmt: skip
_WORDS = {
    "SUBTRACT": "sub", "MULTIPLY": "mul", "TRUE_DIVIDE": "truediv", "FLOOR_DIVIDE": "floordiv", "MODULO": "mod",
    "POWER": "pow", "MATRIX_MULTIPLY": "matmul",
}  # fmt: skip
_NOTHING = """NOP RESUME PRECALL EXTENDED_ARG COPY_FREE_VARS NOT_TAKEN GEN_START SETUP_FINALLY POP_BLOCK CACHE
    KW_NAMES""".split()
_SAME_NAME = """LOAD_DEREF STORE_DEREF STORE_GLOBAL STORE_ATTR MAKE_CELL STORE_SUBSCR DELETE_SUBSCR GET_ITER IS_OP
    CONTAINS_OP UNARY_NOT UNPACK_SEQUENCE UNPACK_EX BUILD_TUPLE BUILD_LIST BUILD_SET BUILD_MAP BUILD_SLICE BUILD_STRING
    BUILD_CONST_KEY_MAP LIST_APPEND MAP_ADD IMPORT_NAME IMPORT_FROM YIELD_VALUE RETURN_VALUE RAISE_VARARGS
    LOAD_FAST_AND_CLEAR""".split()
_FUNCTION_PARTS = (8, "closure"), (4, "annotations"), (2, "__kwdefaults__"), (1, "__defaults__")
_CONVERSIONS = None, str, repr, ascii
_POP, _NULL = ("pop", None), ("constant", NULL)
_ENDS = ("RETURN_VALUE", "RETURN_CONST", "RAISE_VARARGS", "RERAISE")


class Decoded(NamedTuple):
    steps: list[Instruction]
    lines: list[int]


def _operator(word: str, in_place: bool) -> Instruction:
    return "binary", (getattr(operator, f"__{'i' * in_place}{word}__"), getattr(operator, f"__{word}__"))


def _translated(code: CodeType, item: dis.Instruction, keywords: tuple[str, ...], following: str) -> list[Instruction]:
    name, value, flags = item.opname, item.argval, item.arg or 0
    kind, _, rest = name.partition("_")
    if name in _NOTHING:
        return []
    if name in _SAME_NAME:
        return [(name.lower(), value)]
    if "_FAST" in name or name == "LOAD_CLOSURE":
        verbs = [word.lower() for word in name.split("_") if word in ("LOAD", "STORE", "DELETE")]
        if verbs == ["delete"]:
            return [("load_fast_and_clear", value), _POP]
        return list(zip(verbs, value if len(verbs) > 1 else [value], strict=True))
    if name in ("BINARY_OP", "COMPARE_OP"):
        symbol = value if name == "COMPARE_OP" else item.argrepr
        is_in_place = symbol not in _SYMBOLS
        return [
            ("getitem", None)
            if symbol == "[]"
            else _operator(_SYMBOLS[symbol[: len(symbol) - is_in_place]], is_in_place)
        ]
    if name == "CALL_INTRINSIC_1":
        name = item.argrepr.removeprefix("INTRINSIC_")
    match name:
        case "LOAD_CONST" | "LOAD_SMALL_INT":
            return [("constant", value)]
        case "RETURN_CONST":
            return [("constant", value), ("return_value", None)]
        case "LOAD_COMMON_CONSTANT":
            # any, all and tuple are loaded only to see if a loop may stand in for their call, which traces better.
            common = dis._common_constants[flags]  # type: ignore[attr-defined]
            return [("constant", object() if common in (any, all, tuple) else common)]
        case "LOAD_ASSERTION_ERROR" | "PUSH_NULL" | "RETURN_GENERATOR":
            return [("constant", AssertionError if kind == "LOAD" else NULL)]
        case "LOAD_GLOBAL":
            return [("load_global", value), *[_NULL] * (_VERSION >= (3, 11) and flags & 1)][
                :: 1 if _VERSION >= (3, 13) else -1
            ]
        case "LOAD_ATTR" | "LOAD_METHOD":
            return [("load_attr", value), *[_NULL] * (name == "LOAD_METHOD" or (_VERSION >= (3, 12) and flags & 1))]
        case "LOAD_SPECIAL":
            return [("load_attr", item.argrepr), _NULL]
        case "LOAD_SUPER_ATTR":
            return [("call", (1, 2, ())), ("load_attr", value), *[_NULL] * (flags & 1)]
        case "BEFORE_WITH" | "SETUP_WITH":
            return [
                ("copy", 1),
                ("load_attr", "__exit__"),
                ("swap", 2),
                ("load_attr", "__enter__"),
                ("call", (1, 0, ())),
            ]
        case "POP_TOP" | "POP_ITER":
            return [_POP]
        case "END_FOR":  # `for_iter` has dropped the iterator, which later versions leave to the next instruction
            return [_NULL] * (_VERSION >= (3, 13))
        case "COPY" | "SWAP":
            return [(name.lower(), flags)]
        case "DUP_TOP" | "DUP_TOP_TWO":
            return [("copy", 1)] if name == "DUP_TOP" else [("copy", 2)] * 2
        case "ROT_TWO" | "ROT_THREE" | "ROT_FOUR" | "ROT_N":
            return [("swap", k) for k in range({"TWO": 2, "THREE": 3, "FOUR": 4}.get(rest, flags), 1, -1)]
        case "TO_BOOL":
            return [] if following.startswith(("POP_JUMP", "UNARY_NOT")) else [("apply", bool)]
        case "UNARY_NEGATIVE" | "UNARY_POSITIVE" | "UNARY_INVERT":
            return [("unary", {"N": operator.neg, "P": operator.pos, "I": operator.invert}[name[6]])]
        case "LIST_TO_TUPLE":
            return [("apply", tuple)]
        case "BINARY_SUBSCR":
            return [("getitem", None)]
        case "BINARY_SLICE" | "STORE_SLICE":
            return [("build_slice", 2), ("getitem" if kind == "BINARY" else "store_subscr", None)]
        case "CALL" | "CALL_METHOD" | "CALL_FUNCTION":
            return [("call", (1 if name == "CALL_FUNCTION" else 2, flags, keywords))]
        case "CALL_KW" | "CALL_FUNCTION_KW":
            return [("call", (2 if name == "CALL_KW" else 1, flags, None))]
        case "CALL_FUNCTION_EX":
            return [*[_NULL] * (_VERSION < (3, 14) and not flags & 1), ("call_unpacked", 1 + (_VERSION >= (3, 11)))]
        case "MAKE_FUNCTION":
            parts = [("function_part", part) for bit, part in _FUNCTION_PARTS if flags & bit]
            return [*[_POP] * (_VERSION < (3, 11)), ("make_function", None), *parts]
        case "SET_FUNCTION_ATTRIBUTE":
            return [("function_part", dict(_FUNCTION_PARTS).get(flags, "annotations"))]
        case "LIST_EXTEND" | "SET_ADD" | "SET_UPDATE" | "DICT_UPDATE" | "DICT_MERGE":
            return [("add_to", (flags, rest.lower().replace("merge", "update")))]
        case "FORMAT_VALUE":
            return [("format", (flags & 4, _CONVERSIONS[flags & 3]))]
        case "FORMAT_SIMPLE" | "FORMAT_WITH_SPEC":
            return [("format", (name != "FORMAT_SIMPLE", None))]
        case "CONVERT_VALUE":
            return [("format", (False, _CONVERSIONS[flags]))]
    if kind in ("BINARY", "INPLACE"):
        return [_operator(_WORDS.get(rest, rest.lower()), kind == "INPLACE")]
    return [("refuse", name)]


def _jump(name: str, target: Any) -> list[Instruction]:
    if name == "FOR_ITER":
        return [("for_iter", target)]
    if name.endswith("_OR_POP"):
        return [("copy", 1), ("jump_if", ("TRUE" in name, target)), _POP]
    if name.endswith("NONE"):
        return [("constant", None), ("is_op", 0), ("jump_if", ("NOT" not in name, target))]
    if name.startswith("POP_JUMP"):
        return [("jump_if", ("TRUE" in name, target))]
    return [("jump", target)] if _is_unconditional(name) else [("refuse", name)]


def _is_unconditional(name: str) -> bool:
    return name.startswith(("JUMP_FORWARD", "JUMP_BACKWARD", "JUMP_ABSOLUTE"))


def _jumps(item: dis.Instruction) -> bool:
    return (item.opcode in dis.hasjrel or item.opcode in dis.hasjabs) and not item.opname.startswith("SETUP")


def _reachable(code: CodeType) -> list[dis.Instruction]:
    items = list(dis.get_instructions(code))
    places, seen, waiting = {item.offset: k for k, item in enumerate(items)}, set(), [0]
    while waiting:
        if (k := waiting.pop()) not in seen and k < len(items):
            seen.add(k)
            waiting += [places[items[k].argval]] if _jumps(items[k]) else []
            waiting += [] if items[k].opname in _ENDS or _is_unconditional(items[k].opname) else [k + 1]
    return [items[k] for k in sorted(seen)]


def _labelled(code: CodeType) -> Iterator[tuple[Instruction, int]]:
    """The steps, with their offsets in the bytecode. Jumps still go to labels."""
    items, keywords = _reachable(code), ()
    targets = {item.argval for item in items if _jumps(item)}
    loop_ends = {item.argval: item.offset for item in items if _jumps(item) and item.argval <= item.offset}
    yield from ((("make_cell", name), 0) for name in (code.co_cellvars if _VERSION < (3, 11) else ()))
    for item, following in zip(items, [*items[1:], items[0]], strict=True):
        here, steps = item.offset, []
        if here in targets:
            steps += [("label", here), *([("enter", ("repeat", here)), ("mark", ("top", here))] * (here in loop_ends))]
        if _jumps(item):
            steps += _jump(item.opname, ("repeat", item.argval) if item.argval <= here else item.argval)
        else:
            steps += _translated(code, item, keywords, following.opname)
        keywords = (
            code.co_consts[item.arg or 0] if item.opname == "KW_NAMES" else () if item.opname == "CALL" else keywords
        )
        if _jumps(item) and loop_ends.get(item.argval) == here:
            repeat = ("label", ("repeat", item.argval)), ("repeat", ("top", item.argval))
            steps += [("jump", ("after", here)), *repeat, ("label", ("after", here))]
        yield from ((step, here) for step in steps)


@functools.lru_cache(maxsize=4096)
def decoded(code: CodeType, file: str) -> Decoded:
    """`file` tells apart code that is equal but for its place."""
    line_at = {k: line or 0 for start, stop, line in code.co_lines() for k in range(start, stop, 2)}
    steps, lines, places = [], [], {}
    for (name, value), offset in _labelled(code):
        if name != "mark":
            steps.append((name, value))
            lines.append(line_at.get(offset) or code.co_firstlineno)
        if name in ("label", "mark"):
            places[value] = len(steps)
    for k, (name, value) in enumerate(steps):
        if name in ("jump", "repeat", "enter", "label"):
            steps[k] = name, places[value]
        elif name == "for_iter":
            steps[k] = name, (places[value], steps[k - 1][1] if steps[k - 1][0] == "enter" else None)
        elif name == "jump_if":
            steps[k] = name, (value[0], places[value[1]])
    return Decoded(steps, lines)
