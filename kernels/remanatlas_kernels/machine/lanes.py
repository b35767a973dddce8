"""Records of lanes: a few hundred points side by side, in the CPU's nearest cache.

A *stage* is a function that loops over the first `count` lanes. Its arguments are what it reads, then what
it writes, then `count`. It can reach nothing else, and no two of them overlap. The record of a family or of a
half comes first: a stage may use its scratch rows and its memos, and only those that prepare it write more.
A long formula is cut into several short loops: the CPU then overlaps their iterations, which about
doubles the speed. A flag is read before a loop: LLVM cannot tell that the loop's rows do not reach it, and
would not vectorise.
"""

import math
from functools import cache
from typing import Any, Protocol, get_type_hints

import numpy as np
from numpy.typing import NDArray

from .intrinsics import choose
from .jit import inline

WIDTH = 200  # Not a power of two, which would map all rows to the same cache sets.
ROW_BYTES = 8 * WIDTH
CACHE_LINE = 64
MOST_ROWS = 128  # That are fed or drained.

Path = tuple[str | int, ...]  # To a row, through the fields of records.


class Given(Protocol):
    """A number for each lane, to be read."""

    def __getitem__(self, lane: int, /) -> float: ...


class Row(Given, Protocol):
    """A number for each lane."""

    def __setitem__(self, lane: int, value: float, /) -> None: ...


class Array(Row, Protocol):
    """Numbers of any count, which lie outside their record. The field holds their address."""


class Record:
    """Fields at fixed offsets. The annotations of a subclass serve both mypy and the compiler."""


class Memo(Record):
    """What a stage may keep from one point for the next. It keeps nothing else that depends on a reading.

    A memo is a true fact about the lane's distribution, written whole. It is no answer: the stage checks it
    against each new question, so it can save time and do nothing more.
    """


class Scratch(Record):
    """Space for a record of which the owner knows nothing but the address."""


class Addresses(Protocol):
    """A whole number for each row of a record, such as where its numbers are to be found or put."""

    def __getitem__(self, row: int, /) -> int: ...
    def __setitem__(self, row: int, value: int, /) -> None: ...


class Stream(Record):
    """What a solver is told about its tile."""

    age: int  # How many lines of a grid came just before this one, in these same lanes.
    addresses: Addresses


class Column(Record):
    """An array of any length that all lanes share. `entries` reads it."""

    address: int
    size: int


_DTYPES: dict[Any, np.dtype[Any]] = {
    int: np.dtype(np.int64),
    float: np.dtype(float),
    Array: np.dtype(np.uint64),
    Given: np.dtype((float, WIDTH)),
    Row: np.dtype((float, WIDTH)),
    Scratch: np.dtype([("rows", float, (32, WIDTH))]),
    Addresses: np.dtype((np.int64, MOST_ROWS)),
}


@inline
def update(row: Row, i: int, where: bool, value: float) -> None:
    """Set `row[i]` to `value` if `where` holds, without a branch.

    Without the + 0.0 this would become a masked store, which is slow on AMD's CPUs.
    """
    row[i] = choose(where, value, row[i] + 0.0)


@inline
def all_found(values: Given, count: int) -> bool:
    """Whether none of the first `count` values is NaN."""
    missing = 0
    for i in range(count):
        missing += math.isnan(values[i])
    return missing == 0


@cache
def dtype_of(kind: Any) -> np.dtype[Any]:
    """The NumPy dtype that lays out a record class, or one kind of field.

    A record with rows is padded to a whole number of them, so that those of the next one line up.
    """
    if kind in _DTYPES:
        return _DTYPES[kind]
    fields = {name: dtype_of(field) for name, field in get_type_hints(kind).items()}
    size = sum(field.itemsize for field in fields.values())
    if any(field.itemsize % ROW_BYTES == 0 for field in fields.values()):
        size += -size % ROW_BYTES
    return np.dtype({"names": [*fields], "formats": [*fields.values()], "itemsize": size})


@cache
def row_of(record: Any, *path: str | int) -> int:
    """Where a field starts when its record is seen as rows. A number in the path counts rows from there."""
    dtype: Any = dtype_of(record)
    start = 0
    for name in path:
        dtype, offset = dtype.fields[name] if isinstance(name, str) else (dtype, name * ROW_BYTES)
        start += offset
    assert start % ROW_BYTES == 0, f"{path} must come before the fields that are not rows"
    return start // ROW_BYTES


def allocate(record: Any, count: int = 1) -> NDArray[Any]:
    """One record of zeros, or `count`. It starts on a cache line, so that no vector straddles two."""
    dtype = dtype_of(record)
    spare = np.zeros(count * dtype.itemsize + CACHE_LINE, np.uint8)
    return np.ndarray(count, dtype, spare, -address_of(spare) % CACHE_LINE)


def rows_of(lanes: NDArray[Any]) -> NDArray[np.float64]:
    """A view of a record from `allocate` as a matrix of floats, by row and lane.

    It goes through the underlying bytes, since viewing a record itself has NumPy check each of its fields.
    """
    start = address_of(lanes) - address_of(lanes.base)
    return np.ndarray((lanes.itemsize // ROW_BYTES, WIDTH), float, lanes.base, start)


def address_of(array: Any) -> int:
    return int(array.ctypes.data)
