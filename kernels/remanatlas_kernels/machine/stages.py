"""The machine code of each stage: from the cache, or compiled with the others that its solver needs."""

import ctypes
import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any, get_type_hints

import numpy as np
from numba import types
from numpy.typing import NDArray

from .helper_pool import HelperPool
from .jit import LOCK, Compiled, compile_cached, get_ready, has_a_cache, load
from .jobs import Compiling
from .lanes import address_of, dtype_of
from .pointers import type_of

log = logging.getLogger(__name__)

PATIENCE = 2.0  # Seconds of compiling, after which the log says so.

Stage = Callable[..., None]

_ready: dict[Stage, Compiled] = {}
_unfilled: list[tuple[Stage, NDArray[Any]]] = []  # Each with the field that awaits its address.
_likely: dict[Stage, None] = {}
_pool = HelperPool(__name__, "compile_job")
_seconds_spent = 0.0


@cache
def arguments_of(function: Stage) -> list[Any]:
    """The annotated types of a stage's arguments, in order."""
    return [kind for name, kind in get_type_hints(function).items() if name != "return"]


def signature_of(function: Stage) -> Any:
    return types.void(*(type_of(dtype_of(kind)) for kind in arguments_of(function)))


def connect(addresses: NDArray[Any], **stages: Stage | None) -> None:
    """Write each stage's address into the field of its name, skipping any that is None.

    The field of a stage that is not loaded yet is noted, and filled before any stage is next run.
    """
    for name, function in stages.items():
        if function in _ready:
            addresses[name] = _ready[function].address
        elif function is not None:
            _unfilled.append((function, addresses[name]))


def expect(*stages: Stage) -> None:
    """Note stages that may be needed soon. If others have to be compiled, a spare core may go on to these."""
    _likely.update(dict.fromkeys(stages))


def stage(function: Stage) -> Compiled:
    """The machine code of a stage, for the types that it is annotated with. Others `call` its `address`.

    This also provides the stages that `connect` has noted, and fills in their fields.
    """
    if _unfilled or function not in _ready:
        with LOCK:
            fields = _unfilled.copy()  # They stay listed until they are filled, so that other threads wait.
            _provide([*dict.fromkeys([*(needed for needed, _ in fields), function])])
            for needed, field in fields:
                field[...] = _ready[needed].address
            del _unfilled[: len(fields)]
    return _ready[function]


def run_stage(function: Stage, *arguments: NDArray[Any] | int) -> None:
    """Call a stage from Python. The GIL is free meanwhile."""
    words = [address_of(x) if isinstance(x, np.ndarray) else int(x) for x in arguments]
    _c_function(stage(function).address, len(words))(*words)


@cache
def _c_function(address: int, words: int) -> Any:
    """The machine code at `address`, as a callable that takes so many 64-bit integers."""
    return ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * words)(address)


def _is_loaded(function: Stage) -> bool:
    """Whether the stage is ready, after an attempt to load it from the cache."""
    if function not in _ready and (compiled := load(function, signature_of(function))):
        _ready[function] = compiled
    return function in _ready


def _provide(stages: Sequence[Stage]) -> None:
    """Make all these stages ready: load those in the cache, and share the compiling of the rest.

    The pool works from the front of the list, and this process from the back, where the solvers are.
    """
    missing = {_name_of(function): function for function in stages if not _is_loaded(function)}
    if not missing:
        return
    if is_kept := has_a_cache(stages[-1]):  # The pool hands over through the cache.
        later = [_name_of(function) for function in _likely.copy() if function not in (*_ready, *stages)]
        _pool.offer([*missing][:-1], later)
    with _announced(is_kept), Compiling("Compiling", len(missing)) as job:
        for name in job.each(_pool.take_back([*missing])):
            _make(missing[name])


def _make(function: Stage) -> None:
    """Load the stage from the cache, or else compile it."""
    if not _is_loaded(function):
        _ready[function] = compile_cached(function, signature_of(function))


@contextmanager
def _announced(is_kept: bool) -> Iterator[None]:
    """Log a notice once this process has spent PATIENCE seconds on compiling, in all.

    `is_kept` says whether there is a cache to keep the result.
    """
    global _seconds_spent
    notice = "Compiling the solver for this kind of model. " + (
        "Later runs will skip this." if is_kept else "To keep it, set NUMBA_CACHE_DIR to a writable folder."
    )
    start = time.monotonic()
    timer = threading.Timer(PATIENCE - _seconds_spent, log.info, [notice])
    if _seconds_spent < PATIENCE:
        timer.start()
    try:
        yield
    finally:
        timer.cancel()
        _seconds_spent += time.monotonic() - start


def _name_of(function: Stage) -> str:
    return f"{function.__module__} {function.__name__}"


def compile_job(job: str) -> None:
    """In a worker, compile the stage named "module function" into the cache. An empty job warms up Numba."""
    if job:
        module, name = job.split()
        _make(getattr(import_module(module), name))
    else:
        get_ready()
