"""What a wide function may call."""

import re

from .syntax import Blocks, Instruction, Refusal, instructions

_ON_VECTORS = set(
    "fabs sqrt floor ceil trunc rint nearbyint round roundeven copysign minnum maxnum minimum maximum fma fmuladd "
    "smax smin umax umin scmp ucmp abs ctlz cttz ctpop fshl fshr bswap uadd usub sadd ssub is".split()
)
_WITH_A_SETTING = {"abs", "ctlz", "cttz", "is"}
_LIBRARY = re.compile(
    r"(llvm\.|numba_|_)?(a?(sin|cos|tan)h?|atan2|exp(2|10|m1)?|log(2|10|1p)?|powi?|cbrt|sqrt|hypot|fmod|remainder|erfc?"
    r"|[lt]?gamma|ldexp|nextafter|signbit|fmin|fmax|fabs|floor|ceil|trunc|l*rint|l*round|copysign)f?(\.\w+)*"
)
_MEMORY = {"allocate", "NRT_incref", "NRT_decref", "NRT_Free"}
_REASONS = {
    r"rnd|random|poisson": "draws random numbers",
    r"numba_xx(dot|nrm2|gem)": 'has a matrix product or a norm, which only jit="fast" may reorder',
    r"numba_(ez_|raw_|x)": "calls LAPACK",
    r"numba_gil|^Py|print": "prints, or calls Python",
    r"varsize|numba_(list|dict|set)|dtor": "uses a list, a set or a dict",
    r"parallel|num_threads|scheduling": "has parallel=True",
    r"^_ZN|unresolved": "is recursive",
    r"^%|^$": "calls foreign code",
}
_LOOSE = {"fast", "reassoc", "contract", "arcp", "afn"}


def is_on_vectors(callee: str) -> bool:
    return callee.startswith("llvm.") and callee.split(".")[1] in _ON_VECTORS


def is_in_library(callee: str) -> bool:
    return bool(_LIBRARY.fullmatch(callee)) and not is_on_vectors(callee)


def is_elementwise(callee: str) -> bool:
    """Whether it is known to be a pure function of numbers, which on vectors takes each number on its own."""
    return is_on_vectors(callee) or is_in_library(callee)


def count_of_vectors(call: Instruction) -> int:
    """How many of an intrinsic's operands are vectors. One more is a constant that sets its behaviour."""
    return len(call.args) - (call.subject.split(".")[1] in _WITH_A_SETTING)


def library_calls(blocks: Blocks, varying: set[str]) -> list[Instruction]:
    """Those that must be made point by point."""
    calls = [made for made in instructions(blocks) if made.op == "call" and made.name in varying]
    return [call for call in calls if is_in_library(call.subject)]


def check_calls(blocks: Blocks) -> None:
    """Refuse whatever is not known to be a pure function of numbers."""
    calls = [made for made in instructions(blocks) if made.op == "call" and made.subject not in _MEMORY]
    unknown = [call for call in calls if not is_elementwise(call.subject)]
    for pattern, reason in _REASONS.items():
        for call in unknown:
            if re.search(pattern, call.subject):
                raise Refusal(reason, call.place)
    if unknown:
        raise Refusal(f"calls {unknown[0].subject}", unknown[0].place)


def check_arithmetic(blocks: Blocks) -> None:
    for made in instructions(blocks):
        if _LOOSE.intersection(made.flags.split()):
            raise Refusal('has fastmath, whose rounding only jit="fast" may change', made.place)
