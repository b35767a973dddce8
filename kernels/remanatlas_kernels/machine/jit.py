"""Compile by Numba's public interface, with `tuning` where that works, into a cache that is never stale."""

import gc
import hashlib
import logging
import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import llvmlite.binding as llvm
import numba
from numba.extending import typeof_impl

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model lets a division vectorise. There is no fastmath: the kernels rely on NaN and
# infinity, and a point must get the same bits in a vector loop as in its scalar remainder.
OPTIONS = {"error_model": "numpy"}


def _import_tuning() -> Any:
    """The `tuning` module, or None if this release of Numba breaks its import."""
    try:
        from . import tuning
    except Exception:
        return None
    return tuning


_tuning = _import_tuning()  # None once it has failed.
LOCK: Any = _tuning.LOCK if _tuning else threading.RLock()


class Helper:
    """A function that only compiled code may call. It is compiled as its caller is, tuned or not."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self.py_func = function
        self._options = OPTIONS | options
        self._dispatchers: dict[bool, Any] = {}

    def dispatcher(self) -> Any:
        """Numba's dispatcher for the function, made once with tuning and once without, as needed."""
        is_tuned = _tuning is not None
        if is_tuned not in self._dispatchers:
            options = self._options | (_tuning.HELPER_OPTIONS if is_tuned else {})
            self._dispatchers[is_tuned] = numba.njit(**options)(self.py_func)
        return self._dispatchers[is_tuned]


@typeof_impl.register(Helper)
def _type_of_helper(function: Helper, _: Any) -> Any:
    return numba.typeof(function.dispatcher())


def inline(function: Function) -> Function:
    """Mark a helper that melts into the loop that calls it."""
    return helper(function, forceinline=True)


def helper(function: Function, **options: Any) -> Function:
    """Mark a helper that is too large to copy into each caller."""
    return cast(Function, Helper(function, options))


@cache
def fingerprint() -> str:
    """A short hash of all that the machine code depends on: the kernels' sources, Numba and the CPU."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    target = [numba.__version__, llvm.get_process_triple(), llvm.get_host_cpu_name()]
    target += [getattr(numba.config, name, None) for name in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")]
    with suppress(RuntimeError):  # Not every platform tells.
        target.append(llvm.get_host_cpu_features().flatten())
    return hashlib.sha256(sources + repr(target).encode()).hexdigest()[:12]


class Compiled(NamedTuple):
    address: int
    owner: Any  # Keeps the machine code alive.
    was_cached: bool = False


def load(function: Callable[..., Any], signature: Any) -> Compiled | None:
    """The function's machine code from the disk cache, by the quick way of `tuning`, or None.

    Where that way fails, `compile_cached` still finds the code.
    """
    with _compiler_enabled(), _collector_paused(), suppress(Exception):
        address, owner = _tuning.load(_named_for_the_cache(function), signature)
        return Compiled(address, owner, was_cached=True)
    return None


def compile_cached(function: Callable[..., Any], signature: Any) -> Compiled:
    """Compile `function` as a C function, and keep it in the disk cache if there is one.

    If it compiles only without tuning, then tuning stays off for the rest of the process.
    """
    global _tuning
    with _compiler_enabled(), _collector_paused():
        if not _tuning:
            return _compile(function, signature)
        tuning = _tuning
        try:
            return _compile(function, signature)
        except Exception as error:
            log.debug("The tuned compiler failed under Numba %s: %s", numba.__version__, error)
            _tuning = None
        try:
            return _compile(function, signature)
        except Exception:
            _tuning = tuning  # So the fault is the function's own.
            raise


def _compile(function: Callable[..., Any], signature: Any) -> Compiled:
    """One attempt to compile: with tuning if that is on, and through the disk cache if that can be used."""
    options = OPTIONS | (_tuning.STAGE_OPTIONS if _tuning else {})
    with _tuning.signatures_remembered() if _tuning else nullcontext():
        try:
            made = numba.cfunc(signature, cache=True, **options)(_named_for_the_cache(function))
        except (RuntimeError, OSError, EOFError, pickle.UnpicklingError):  # No cache that can be used.
            made = numba.cfunc(signature, **options)(function)
    return Compiled(made.address, made)


def has_a_cache(function: Callable[..., Any]) -> bool:
    """Whether the function's machine code can be kept on disk. Where that cannot be told, it is assumed."""
    with suppress(Exception):
        return bool(_tuning.has_a_cache(_named_for_the_cache(function)))
    return True


def get_ready() -> None:
    """Do the imports that a first compilation would, if tuning is on."""
    if _tuning:
        _tuning.get_ready()


def _named_for_the_cache(function: Function) -> Function:
    """The function itself, with the fingerprint put into its qualified name."""
    # Numba names a cache file after the function, checks that function's own file alone, and numbers the
    # files for different CPUs without a lock. With the fingerprint in the name, neither can go wrong.
    function.__qualname__ = f"{function.__name__}_{fingerprint()}"
    return function


@contextmanager
def _compiler_enabled() -> Iterator[None]:
    """Hold the compiler's lock, and override NUMBA_DISABLE_JIT meanwhile.

    That setting is for debugging one's own code. The kernels exist only as machine code.
    """
    with LOCK:
        disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = disabled


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause the garbage collector, which would visit the compiler's millions of objects again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
