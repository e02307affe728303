"""The pass's dealings with Numba and LLVM: getting a function's code, optimising text, and loading it."""

import itertools
import re
from collections.abc import Callable, Iterable
from typing import Any

import numba
from llvmlite import binding
from numba.core import compiler, registry

from .._core.simd.jit import _FLAGS, _LinkOnlyLibrary
from .calls import is_in_library

_serial = itertools.count()


def _codegen() -> Any:
    return registry.cpu_target.target_context.codegen()


def code_of(function: Callable[..., Any], argument_types: tuple[Any, ...]) -> tuple[str, str]:
    """The symbol of a kernel, and the text of a module with it and all that it calls."""
    target, flags = registry.cpu_target, compiler.Flags()
    target.options.parse_as_flags(flags, {**_FLAGS, "no_cpython_wrapper": True})
    flags.no_compile = True
    library, contexts = _LinkOnlyLibrary(_codegen(), "point"), (target.typing_context, target.target_context)
    result = compiler.compile_extra(*contexts, function, argument_types, None, flags, {}, library)
    library.finalize()
    return result.fndesc.llvm_func_name, library.get_llvm_str()


def with_line_numbers(fun: Any) -> Any:
    options = {**fun.targetoptions, "debug": True, "_dbg_optnone": False, "_dbg_extend_lifetimes": False}
    options["boundscheck"] = bool(options.get("boundscheck"))  # or `debug` would switch it on
    return numba.jit(fun.py_func, **options, locals=fun.locals)


def line_at(text: str, place: str) -> int | None:
    """The line of the outermost function that a debug location was inlined into."""
    line = None
    while found := re.search(rf"^{place} = .*DILocation\(line: (\d+)(?:.*inlinedAt: (!\d+))?", text, re.MULTILINE):
        line, place = int(found[1]) or line, found[2]
    return line


def _run(module: Any, passes: Iterable[str] = (), *, standard: bool, unroll: bool = False) -> None:
    options = binding.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = options.loop_interleaving = False
    options.loop_unrolling = unroll
    builder = binding.create_pass_builder(_codegen()._tm, options)
    manager = builder.getModulePassManager() if standard else binding.create_new_module_pass_manager()
    for name in passes:
        getattr(manager, f"add_{name}_pass")()
    manager.run(module, builder)


def _kept_as_called(call: re.Match[str]) -> str:
    """Inlining shows LLVM new constants. It would turn `pow(10, x)` into `exp10(x)`, which rounds differently."""
    return f"{call[0]} nobuiltin" if is_in_library(call[1]) else call[0]


def _parse(text: str) -> Any:
    module = binding.parse_assembly(re.sub(r"call [^@\n]*@([\w.]+)\(.*\)", _kept_as_called, text))
    module.data_layout, module.triple = _codegen()._data_layout, binding.get_process_triple()
    module.verify()  # LLVM would end the process on a broken module
    return module


def inlined(text: str, *libraries: str) -> str:
    """One optimised `@point`, with everything that it calls inside it, but for Numba's reference counting."""
    module = _parse(_ready_to_inline(text))
    for library in libraries:
        module.link_in(_parse(_ready_to_inline(library)))
    for function in module.functions:
        if not function.is_declaration and function.name != "point":
            function.linkage = "internal"
    for variable in module.global_variables:
        if not variable.is_declaration and variable.linkage != binding.Linkage.common:  # Numba fills those in later
            variable.linkage = "internal"
    _run(module, ["global_dead_code_eliminate", "always_inliner", "global_dead_code_eliminate"], standard=False)
    _run(module, ["lower_switch"], standard=True, unroll=True)
    return str(module)


def inlined_length(text: str) -> int:
    """How many instructions `inlined` starts from. It takes no time to count, and tells how long the rest will."""
    name = r'@"?([^"(]+)"?\('
    bodies = dict(re.findall(rf"^define [^@\n]*{name}[^\n]*(.*?)^}}", text, re.DOTALL | re.MULTILINE))
    lengths = {"NRT_incref": 0, "NRT_decref": 0}

    def length(function: str) -> int:
        if function not in lengths:
            body, lengths[function] = bodies.get(function, ""), 0  # a recursive call is not inlined
            lengths[function] = body.count("\n  ") + sum(map(length, re.findall(rf"call [^@\n]*{name}", body)))
        return lengths[function]

    return length("point")


def _ready_to_inline(text: str) -> str:
    counting = r"^define [^\n]*(@NRT_(?:in|de)cref)\(.*?^}"
    text = re.sub(counting, r"declare void \1(ptr)", text, flags=re.DOTALL | re.MULTILINE)
    text = re.sub(r"^define .*\)( \w*unnamed_addr)?", r"\g<0> alwaysinline", text, flags=re.MULTILINE)
    return re.sub(r"^attributes .*", lambda line: re.sub("noinline|optnone", "nounwind", line[0]), text, flags=re.M)


def optimised(text: str) -> str:
    module = _parse(text)
    _run(module, ["lower_switch"], standard=True, unroll=True)
    return str(module)


def in_canonical_form(text: str) -> str:
    """With two-way branches alone, one end to each loop, and a phi for each value that leaves a loop."""
    module = _parse(text)
    tidying = ["always_inliner", "sccp", "instruction_combine", "simplify_cfg", "aggressive_dce"]
    _run(module, [*tidying, "lower_switch", "loop_simplify", "lcssa"], standard=False)
    return str(module)


def load(text: str) -> tuple[int, Any]:
    """The address of a module's `@points`, and the library that holds it."""
    name = f"fastpso.points.{next(_serial)}"
    module = _parse(text.replace("@points(", f"@{name}("))
    _run(module, standard=True)
    library = _OptimisedLibrary(_codegen(), name)
    library.add_llvm_module(module)
    return int(library.get_pointer_to_function(name)), library


class _OptimisedLibrary(_LinkOnlyLibrary):
    def _finalize_final_module(self) -> None:
        super(_LinkOnlyLibrary, self)._finalize_final_module()
