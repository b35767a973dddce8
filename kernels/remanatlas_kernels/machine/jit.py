"""Every compiler option, and a disk cache that cannot go stale."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model lets a division vectorise. There is no fastmath: the kernels rely on NaN and
# infinity, and a point must get the same bits in a vector loop as in its scalar remainder.
# No kernel allocates, so reference counting (_nrt) would be pure cost.
OPTIONS = {"error_model": "numpy", "_nrt": False}


def inline(function: Function) -> Function:
    """Mark a helper that melts into the loop that calls it."""
    return register_jitable(forceinline=True, **OPTIONS)(function)


def helper(function: Function) -> Function:
    """Mark a helper that is too large to copy into each caller."""
    return register_jitable(**OPTIONS)(function)


@cache
def source_hash() -> str:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


def compile_cached(
    function: Callable[..., Any], signature: Any, compiler: Any = numba.cfunc, **options: Any
) -> Any:
    """Compile `function`, or load it from the disk cache."""
    # Numba names a cache file after the function and checks that function's own file alone. With the
    # hash in the name, a change to a callee in another file misses the cache too.
    function.__qualname__ = f"{function.__name__}_{source_hash()}"
    try:
        return compiler(signature, cache=True, **OPTIONS, **options)(function)
    except (RuntimeError, OSError):  # No cache folder, or none with room.
        return compiler(signature, **OPTIONS, **options)(function)
