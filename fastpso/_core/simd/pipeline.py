"""Numba's compiler, less the passes that kernels have no use for. Most of a first run is spent here.

So a kernel cannot hold an inner function, a comprehension, a generator, a dict, `with`, `isinstance` or
`literal_unroll`. An `@overload` or an `@njit` function that it calls gets Numba's whole pipeline, and can.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import (
    compiler,
    interpreter,
    ir,
    ir_utils,
    lowering,
    postproc,
    rewrites,
    ssa,
    transforms,
    typed_passes,
    typing,
    untyped_passes,
)
from numba.core.analysis import dead_branch_prune, rewrite_semantic_constants
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin, models, register_model


def _short_cut(builtin: Any, result_of: Callable[..., Any], emit: Callable[..., Any]) -> Any:
    """A template that emits `builtin` in place. Numba's own compiles a function for each mix of types."""

    class Template(AbstractTemplate):
        key = builtin

        def generic(self, args: Any, kws: Any) -> Any:
            is_real = all(isinstance(arg, (types.Integer, types.Float)) for arg in args)
            result = result_of(self.context, *args) if args and is_real and not kws else None
            return None if result is None else result(*[result] * len(args))

        def get_impl_key(self, signature: Any) -> Any:
            return emit

    lower_builtin(emit, types.VarArg(types.Any))(emit)
    return Template


def _extreme(builtin: Any, beats: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # As in Python, the earlier number stays unless a later one beats it, which NaN never does.
        compare = context.get_function(beats, types.boolean(*signature.args[:2]))
        return functools.reduce(lambda best, other: builder.select(compare(builder, (other, best)), other, best), args)

    return _short_cut(builtin, lambda context, *args: context.unify_types(*args) if args[1:] else None, emit)


_SHORT_CUTS = {
    min: _extreme(min, operator.lt),
    max: _extreme(max, operator.gt),
    int: _short_cut(
        int,
        lambda context, *args: types.int64 if args in ((types.float64,), (types.int64,)) else None,
        lambda context, builder, signature, args: args[0],
    ),
}


class _Function(types.Function):
    """Remembers its signatures. Numba tries dozens of templates each time that it meets an operator."""

    def __init__(self, templates: Any) -> None:
        super().__init__(templates)
        self.signatures: dict[tuple[Any, ...], Any] = {}

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        if kws:
            return super().get_call_type(context, args, kws)
        if (args := tuple(args)) not in self.signatures:
            self.signatures[args] = super().get_call_type(context, args, kws)
        return self.signatures[args]


register_model(_Function)(models.OpaqueModel)


@functools.cache
def _remembering(function: Any) -> _Function:
    short_cut = _SHORT_CUTS.get(function.typing_key)
    return _Function((short_cut, *function.templates) if short_cut else function.templates)


@functools.cache
def _typing_for_kernels(shared: Any) -> Any:
    class Context(typing.Context):
        def __init__(self) -> None:
            self.__dict__ = shared.__dict__

        def resolve_value_type(self, value: Any) -> Any:
            found = super().resolve_value_type(value)
            return _remembering(found) if type(found) is types.Function else found

    return Context()


class _Interpreter(interpreter.Interpreter):
    def post_process(self, peepholes: Any, code: Any) -> Any:
        unused = "peep_hole_delete_with_exit", "peep_hole_fuse_dict_add_updates"
        return super().post_process([peephole for peephole in peepholes if peephole.__name__ not in unused], code)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Reading(FunctionPass):
    """From bytecode to Numba's IR. Its own passes work out the variables' lifetimes anew after each of these steps."""

    _name = "fastpso_reading"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir = _Interpreter(state.func_id).interpret(state.bc)
        untyped_passes.FixupArgs().run_pass(state)
        code.blocks = transforms.canonicalize_cfg(code.blocks)
        rewrite_semantic_constants(code, state.args)
        dead_branch_prune(code, state.args)
        for kind in rewrites.rewrite_registry.rewrites["before-inference"]:
            rewrite = kind(state)
            for label in code.blocks:
                while rewrite.match(code, code.blocks[label], None, None):
                    code.blocks[label] = rewrite.apply()
        untyped_passes.RewriteDynamicRaises().run_pass(state)
        ssa.reconstruct_ssa(code)
        code._definitions = ir_utils.build_definitions(code.blocks)
        return True


class _Lower(lowering.Lower):
    """For code in which nothing has a count of references, as in all but the adapters of users' functions."""

    def incref(self, kind: Any, value: Any) -> None:
        pass

    decref = incref

    def lower_inst(self, statement: Any) -> None:
        # Numba's method first turns each statement into text, for a debugging message.
        if isinstance(statement, ir.Assign):
            name = statement.target.name
            self.storevar(self.lower_assign(self.typeof(name), statement), name)
        else:
            super().lower_inst(statement)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "fastpso_lowering"
    lowering_class: Any = None

    def run_pass(self, state: Any) -> Any:
        code = typed_passes.PreLowerStripPhis()._strip_phi_nodes(state.func_ir)
        code._definitions = ir_utils.build_definitions(code.blocks)
        manager = state.targetctx.data_model_manager
        is_counted = any(manager[kind].contains_nrt_meminfo() for kind in set(state.typemap.values()))
        if is_counted:
            postproc.PostProcessor(code).run(emit_dels=True)
        own = _Lowering()  # Numba keeps one instance of a pass, and lowering may compile other kernels
        own.lowering_class = lowering.Lower if is_counted else _Lower
        return typed_passes.NativeLowering.run_pass(own, state)


class KernelCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.typingctx = _typing_for_kernels(state.typingctx)
        state.targetctx = state.targetctx.subtarget(typing_context=state.typingctx)
        passes = PassManager("kernel")
        for kind in _Reading, typed_passes.NopythonTypeInference, _Lowering, typed_passes.NoPythonBackend:
            passes.add_pass(kind, kind._name)
        passes.finalize()
        return [passes]
