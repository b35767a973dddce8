"""Cells of text as spans of one run of bytes. Only what is distinct becomes a Python string.

A cell's *shape* is its text with every digit turned into 1, except a first digit of 0. A million numbers or
dates have a handful of shapes, so a pattern is matched against those, and NumPy does the rest.
"""

import os
import re
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import compress, groupby
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Ints = NDArray[Any]
Bools = NDArray[np.bool_]

PADDING = bytes(8)  # The bytes are read eight at a time, even at the end.
PIECE = 2**17  # Cells that are worked on at once, within the CPU's cache.
FEW = 100  # Cells, which are quicker to read one by one than to group.
LONG = 64  # Cells that agree up to here are told apart one by one.
MASKS = np.array([2 ** (8 * count) - 1 for count in range(9)], np.uint64)
ONES = bytes.maketrans(b"0123456789", b"1" * 10)
DROPPED = "\0"  # In a rewritten shape, it stands for a digit that is left out.


class Groups(NamedTuple):
    codes: Ints  # For each cell, its place in `kinds`.
    kinds: list[bytes]  # The distinct texts, or the distinct shapes.


@dataclass(eq=False)
class Cells:
    """A list of cells, of which cell k is the text `data[starts[k] : ends[k]]`."""

    data: bytes  # It ends in PADDING.
    starts: Ints
    ends: Ints
    quoted: bool = False  # Whether quotes round a cell are no part of it.
    _shapes: Groups | None = field(default=None, repr=False)

    @classmethod
    def of(cls, texts: Iterable[str]) -> Self:
        encoded = [text.encode(errors="replace") for text in texts]
        lengths = np.array([*map(len, encoded)], int)
        return cls(b"".join([*encoded, PADDING]), lengths.cumsum() - lengths, lengths.cumsum())

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: Any) -> "Cells":
        shapes = self._shapes and self._shapes._replace(codes=self._shapes.codes[which])
        return Cells(self.data, self.starts[which], self.ends[which], self.quoted, shapes)

    def in_pieces(self, work: Callable[["Cells"], Any]) -> list[Any]:
        """The result of `work` for each run of PIECE cells, in order.

        The pieces run in threads, since NumPy and pandas release the GIL.
        """
        if len(self) <= PIECE:
            return [work(self)]
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
            return [*pool.map(work, (self[start : start + PIECE] for start in range(0, len(self), PIECE)))]

    def distinct(self) -> tuple[Ints, list[str]]:
        """For each cell a code, and for each code its text. Spaces and quotes may make two texts equal."""
        codes, kinds = _joined(self.in_pieces(lambda piece: piece._group(None)))
        return codes, [*map(self._clean, kinds)]

    def texts(self) -> NDArray[np.object_]:
        if len(self) <= FEW:
            spans = zip(self.starts.tolist(), self.ends.tolist(), strict=True)
            return np.array([self._clean(self.data[start:end]) for start, end in spans], object)
        codes, texts = self.distinct()
        return np.array(texts, object)[codes]

    def matching(self, test: Callable[[str], Any]) -> Bools:
        """Which cells have a text that passes the test. It runs once for each distinct text."""
        codes, texts = self.distinct()
        return np.array([bool(test(text)) for text in texts], bool)[codes]

    def shapes(self) -> list[str]:
        """The shapes that occur among these cells, such as 11.1 for both 25.3 and 98.0."""
        codes, kinds = self._by_shape()
        occurs = np.zeros(len(kinds), bool)
        occurs[codes] = True
        return [*map(self._clean, compress(kinds, occurs))]

    def shaped(self, test: Callable[[str], Any], which: Any = slice(None)) -> Bools:
        """Whether each cell, or each of those in `which`, has a shape that passes the test."""
        codes, kinds = self._by_shape()
        codes = codes[which]
        passes = np.array([bool(test(self._clean(kind))) for kind in kinds], bool)
        return passes.take(codes) if passes.any() else np.zeros(len(codes), bool)

    def rewrite(self, edit: Callable[[str], str | None]) -> tuple[Ints, "Cells"]:
        """Edit the cells by shape. Returns the indices of those that `edit` accepts, and their new texts.

        `edit` gets each shape once. It returns None to reject it, or a new shape in which each digit is still
        there, in order, or is DROPPED. Each cell's own digits then fill the new shape: if 1,111.1 becomes
        1111.1, the cell 2,345.6 becomes 2345.6.

        Both results are grouped by shape, not in the cells' order. The new cells' `data` has one to a line.
        """
        codes, kinds = self._by_shape()
        by_shape = np.argsort(codes, kind="stable")
        counts = np.bincount(codes, minlength=len(kinds))
        accepted, blocks = [by_shape[:0]], [np.empty((0, 1), np.uint8)]
        for old_shape, end, count in zip(kinds, counts.cumsum().tolist(), counts.tolist(), strict=True):
            if count and (new_shape := edit(self._clean(old_shape))) is not None:
                accepted.append(by_shape[end - count : end])
                blocks.append(self._fill(new_shape.encode(), old_shape, self.starts[accepted[-1]]))
        widths = np.repeat([block.shape[1] for block in blocks], [*map(len, blocks)])
        data = b"".join([*(block.ravel().data for block in blocks), PADDING])
        ends = widths.cumsum()
        return np.concatenate(accepted), Cells(data, ends - widths, ends - 1)

    def _fill(self, shape: bytes, old_shape: bytes, starts: Ints) -> NDArray[np.uint8]:
        """A row of bytes for each cell of `old_shape` at `starts`: the new `shape` with that cell's digits.

        Each row ends in a line break.
        """
        line = shape.replace(DROPPED.encode(), b"") + b"\n"
        slots = zip(re.finditer(rb"\d", old_shape), re.findall(rb"[\d\0]", shape), strict=True)
        sources = [digit.start() for digit, slot in slots if slot.isdigit()]
        moves = zip(sources, (digit.start() for digit in re.finditer(rb"\d", line)), strict=True)
        block = np.tile(np.frombuffer(line, np.uint8), (len(starts), 1))
        # A move is a digit's offset in the old cell and in the new line.
        for _, group in groupby(enumerate(moves), lambda move: (move[1][0] - move[0], move[1][1] - move[0])):
            (_, (source, target)), *others = group  # Digits side by side move as one.
            run = self._windows(f"V{1 + len(others)}")
            np.ndarray(len(starts), run.dtype, block, target, (len(line),))[:] = run[starts + source]
        return block

    def _windows(self, dtype: str) -> NDArray[Any]:
        """A view of the data whose item k is the `dtype` that starts at byte k, so the items overlap."""
        return np.ndarray(len(self.data) - np.dtype(dtype).itemsize + 1, dtype, self.data, strides=(1,))

    def _clean(self, raw: bytes) -> str:
        """A cell's text, without the spaces and any enclosing quotes."""
        text = raw.decode().strip()
        is_quoted = self.quoted and len(text) > 1 and text[0] == text[-1] == '"'
        return text[1:-1].replace('""', '"').strip() if is_quoted else text

    def _by_shape(self) -> Groups:
        if self._shapes is None:
            self._shapes = _joined(self.in_pieces(Cells._find_shapes))
        return self._shapes

    def _find_shapes(self) -> Groups:
        """Group the cells by shape: first with all digits as 1, then by whether the first digit is 0."""
        codes, kinds = self._group(ONES)
        # 0,125 has a decimal comma, and 1,125 may have none.
        digit_at = np.array([max(kind.find(b"1"), 0) for kind in kinds], int)
        # An odd code marks a first digit of 0.
        codes, used = _compact(2 * codes + (self._windows("u1")[self.starts + digit_at[codes]] == ord("0")))
        return Groups(codes, [kinds[k // 2].replace(b"1", b"0", k % 2) for k in used.tolist()])

    def _group(self, table: bytes | None) -> Groups:
        """Group the cells whose bytes are equal, once translated with the `table`.

        Each round splits the groups by the next eight bytes, of the cells that are that long.
        """
        codes = np.zeros(len(self), int)
        count = 1
        rows: Any = slice(None)
        starts, unread = self.starts.astype(int), (self.ends - self.starts).astype(int)
        for offset in range(0, LONG + 1, 8):
            if offset == LONG:
                spans = zip(starts.tolist(), (starts + unread).tolist(), strict=True)
                words = np.array([self.data[start:end].translate(table) for start, end in spans], object)
            else:
                words = self._windows("<u8")[starts] & MASKS[np.minimum(unread, 8)]
                words = np.frombuffer(words.tobytes().translate(table), np.uint64) if table else words
            new_codes, distinct = pd.factorize(words)
            if offset:
                new_codes, distinct = pd.factorize(new_codes * count + codes[rows])
            # The new codes start at `count`, to differ from those of the cells that have ended.
            codes[rows], count = count + new_codes, count + len(distinct)
            if not (longer := unread > 8).any():
                break
            if not longer.all():
                rows, starts, unread = np.arange(len(self))[rows][longer], starts[longer], unread[longer]
            starts, unread = starts + 8, unread - 8
        codes, used = _compact(codes)
        samples = np.empty(len(used), int)
        samples[codes] = np.arange(len(self))
        spans = zip(self.starts[samples].tolist(), self.ends[samples].tolist(), strict=True)
        return Groups(codes, [self.data[start:end].translate(table) for start, end in spans])


def nearest_above(is_filled: Bools) -> Ints:
    """For each row, itself if it is filled, or else the last filled one before it, or else the first."""
    return np.maximum.accumulate(np.where(is_filled, np.arange(len(is_filled)), 0))


def _joined(parts: list[Groups]) -> Groups:
    """The groups of consecutive pieces as one, with a common numbering of their kinds."""
    places: dict[bytes, int] = {}
    renamed = [[places.setdefault(kind, len(places)) for kind in part.kinds] for part in parts]
    dtype = np.min_scalar_type(len(places))
    codes = [np.array(names, dtype).take(part.codes) for names, part in zip(renamed, parts, strict=True)]
    return Groups(np.concatenate(codes), [*places])


def _compact(codes: Ints) -> tuple[Ints, Ints]:
    """The codes numbered from 0 without gaps, and what each was before."""
    is_used = np.bincount(codes) > 0
    return (is_used.cumsum() - 1)[codes], np.flatnonzero(is_used)
