"""Every compiler option, and a disk cache that cannot go stale."""

import gc
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model lets a division vectorise. There is no fastmath: the kernels rely on NaN and
# infinity, and a point must get the same bits in a vector loop as in its scalar remainder.
# No kernel allocates, so reference counting (_nrt) would be pure cost.
OPTIONS = {"error_model": "numpy", "_nrt": False}
# Passes for what no kernel has: closures, contexts, literal types, exceptions and array expressions.
IDLE_PASSES = {
    *("InlineClosureLikes", "MakeFunctionToJitFunction", "WithLifting", "RewriteDynamicRaises"),
    *("FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass", "RewriteSemanticConstants"),
    *("DeadBranchPrune", "InlineInlinables", "InlineOverloads", "NopythonRewrites"),
    "NoPythonSupportedFeatureValidation",
}


class Lean(Compiler):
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
        context = self.state.targetctx
        self.state.flags.no_compile = True
        self.state.library = _ToBeLinked(context.codegen(), function.__qualname__)
        # Numba finds the code by its entry point, which may be any built-in method that nothing else has.
        made = super().compile_extra(function)._replace(entry_point=object().__sizeof__)
        context.insert_user_function(made.entry_point, made.fndesc, [made.library])
        return made


def inline(function: Function) -> Function:
    """Mark a helper that melts into the loop that calls it."""
    return helper(function, forceinline=True)


def helper(function: Function, **options: Any) -> Function:
    """Mark a helper that is too large to copy into each caller. Only compiled code may call either kind."""
    options |= dict(no_cfunc_wrapper=True, no_cpython_wrapper=True, pipeline_class=Linked)
    with _compiler_enabled():
        return numba.njit(**OPTIONS, **options)(function)


@cache
def fingerprint() -> str:
    """Of all that the machine code depends on."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    target = numba.__version__, cpu_target.target_context.codegen().magic_tuple()
    return hashlib.sha256(sources + repr(target).encode()).hexdigest()[:12]


class Compiled(NamedTuple):
    address: int
    owner: Any  # Keeps the machine code alive.
    was_cached: bool = False


def load(function: Callable[..., Any], signature: Any) -> Compiled | None:
    """From the disk cache. Numba's own way first imports all that it could compile, which is slow."""
    context = cpu_target.target_context
    with _compiler_enabled(), _collector_paused(), suppress(Exception):
        rtsys.initialize(context)
        found = _cache_of(function)._load_overload(signature, context)
        address = found.library.get_pointer_to_function(found.fndesc.llvm_cfunc_wrapper_name)
        return Compiled(address, found, True)
    return None


def compile_cached(function: Callable[..., Any], signature: Any) -> Compiled:
    """Compile `function` as a C function, and keep it in the disk cache if there is one."""

    def compile_it(cache: bool) -> Compiled:
        made = numba.cfunc(signature, cache=cache, pipeline_class=Unaliased, **OPTIONS)(function)
        return Compiled(made.address, made)

    with _compiler_enabled(), _collector_paused(), _signatures_remembered():
        with suppress(RuntimeError, OSError):  # No cache folder, or none with room.
            _cache_of(function).flush()  # A power cut can leave a file empty or short.
            return compile_it(cache=True)
        return compile_it(cache=False)


def has_a_cache(function: Callable[..., Any]) -> bool:
    try:
        return bool(_cache_of(function))
    except (RuntimeError, OSError):
        return False


def _cache_of(function: Callable[..., Any]) -> Any:
    # Numba names a cache file after the function, checks that function's own file alone, and numbers the
    # files for different CPUs without a lock. With the fingerprint in the name, neither can go wrong.
    function.__qualname__ = f"{function.__name__}_{fingerprint()}"
    return FunctionCache(function)


@contextmanager
def _compiler_enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for debugging one's own code. The kernels exist only as machine code."""
    with global_compiler_lock:
        disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = disabled


@cache
def _signature(function: Any, arguments: tuple[Any, ...]) -> Any:
    context = cpu_target.typing_context
    return type(context).resolve_function_type(context, function, arguments, {})


@contextmanager
def _signatures_remembered() -> Iterator[None]:
    """Numba tries all of NumPy's loops again for each `+` that it meets."""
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


@contextmanager
def _collector_paused() -> Iterator[None]:
    """The compiler makes millions of objects, and the collector would visit them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
