"""Faster compiling, loading and loops, through parts of Numba that are not public.

Any release of Numba may break this module. `jit.py` then does without it, with the same answers.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

LOCK = global_compiler_lock
# Passes for what no kernel has: closures, contexts, literal types, exceptions and array expressions.
IDLE_PASSES = {
    *("InlineClosureLikes", "MakeFunctionToJitFunction", "WithLifting", "RewriteDynamicRaises"),
    *("FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass", "RewriteSemanticConstants"),
    *("DeadBranchPrune", "InlineInlinables", "InlineOverloads", "NopythonRewrites"),
    "NoPythonSupportedFeatureValidation",
}


class Lean(Compiler):
    """Numba's compiler without the passes that no kernel needs."""

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [entry for entry in pipeline.passes if entry[0].__name__ not in IDLE_PASSES]
        return [pipeline]


class Unaliased(Lean):
    """Promises that no two arguments overlap. LLVM would test that in each loop, or not vectorise it."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


class _ToBeLinked(JITCodeLibrary):
    """Code that is optimised and turned into machine code only as part of its callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class Linked(Lean):
    """For helpers. Numba would make machine code of each, which nobody calls, and take longer for that."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        """Compile a helper only as far as its callers need to link it, and register it for them."""
        context = self.state.targetctx
        self.state.flags.no_compile = True
        self.state.library = _ToBeLinked(context.codegen(), function.__qualname__)
        # Numba finds the code by its entry point, which may be any built-in method that nothing else has.
        made = super().compile_extra(function)._replace(entry_point=object().__sizeof__)
        context.insert_user_function(made.entry_point, made.fndesc, [made.library])
        return made


# No kernel allocates, so reference counting (_nrt) would be pure cost.
STAGE_OPTIONS = dict(_nrt=False, pipeline_class=Unaliased)
HELPER_OPTIONS = dict(_nrt=False, no_cfunc_wrapper=True, no_cpython_wrapper=True, pipeline_class=Linked)


def load(function: Callable[..., Any], signature: Any) -> tuple[int, Any] | None:
    """The address of the function's cached machine code and the object that keeps it alive, or None.

    Numba's own way first imports all that it could compile.
    """
    context = cpu_target.target_context
    rtsys.initialize(context)
    disk_cache = FunctionCache(function)
    try:
        compiled = disk_cache._load_overload(signature, context)
    except (AttributeError, TypeError):  # Numba has changed, and the files are not to blame.
        raise
    except Exception:  # A power cut can leave a file empty or short.
        disk_cache.flush()
        return None
    if compiled is None:
        return None
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_cfunc_wrapper_name), compiled


def has_a_cache(function: Callable[..., Any]) -> bool:
    """Whether Numba finds a folder in which it can cache this function."""
    try:
        return bool(FunctionCache(function))
    except (RuntimeError, OSError):
        return False


def get_ready() -> None:
    """Do the imports that a first compilation would."""
    cpu_target.target_context.refresh()


@cache
def _signature(function: Any, arguments: tuple[Any, ...]) -> Any:
    """Numba's signature for a call with these argument types, by its class's unpatched method."""
    context = cpu_target.typing_context
    return type(context).resolve_function_type(context, function, arguments, {})


@contextmanager
def signatures_remembered() -> Iterator[None]:
    """Cache the signatures that Numba finds for calls, within this context.

    It would otherwise try all of NumPy's loops again for each `+` that it meets.
    """
    context = cpu_target.typing_context
    resolve = context.resolve_function_type

    def remembering(function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or not all(isinstance(argument, numba.types.Type) for argument in arguments):
            return resolve(function, arguments, keywords)
        return _signature(function, tuple(arguments))

    context.resolve_function_type = remembering
    try:
        yield
    finally:
        del context.resolve_function_type
