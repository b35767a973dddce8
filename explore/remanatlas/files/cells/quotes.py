"""Find the quoted cells of a text file. A quote that opens or closes no cell is a letter like any other."""

import re

import numpy as np
from numpy.typing import NDArray

from ...errors import listing
from ..reading import warn
from .notation import is_reading
from .spans import Bools, Ints

MOST_SPACES = 100  # Between a quote and its delimiter.
DATED = re.compile(r"\d{1,4}[-./]\w{1,3}[-./]\d{1,4}")


def quoted_breaks(source: str, data: bytes, breaks: Ints, delimiter: str) -> Bools:
    """Which of the delimiters and line ends at `breaks` lie within quotes. `data` starts with a line end."""
    codes = np.frombuffer(data, np.uint8)
    opens, closes = _spans(codes, ord(delimiter))
    inside = _within(opens, closes, len(codes))[breaks]
    is_newline = codes[breaks[inside]] == ord("\n")
    if is_newline.any():
        spans = np.searchsorted(closes, breaks[inside])
        newlines, delimiters = (np.bincount(spans, kind) for kind in (is_newline, ~is_newline))
        # A quoted cell with line ends, and at least as many delimiters, may have swallowed whole rows.
        suspects = np.flatnonzero((newlines > 0) & (delimiters >= newlines))
        if strays := [k for k in suspects if _holds_rows(data, opens[k], closes[k], delimiter)]:
            lines = listing([*(data.count(b"\n", 0, opens[k]) for k in strays[:3]), *strays[3:]], 3)
            warn(f"{source}: a quote on line {lines} would make one cell of several rows, so it is a letter.")
            inside[inside] = ~np.isin(spans, strays)
    return inside


def _spans(codes: NDArray[np.uint8], delimiter: int) -> tuple[Ints, Ints]:
    """The offsets of the opening quote and of the closing quote of each quoted cell."""
    quotes = np.flatnonzero(codes == ord('"'))
    # These are the two ends of each run of adjacent quotes.
    firsts, lasts = quotes[codes[quotes - 1] != ord('"')], quotes[codes[quotes + 1] != ord('"')]
    is_odd = (lasts - firsts) & 1 == 0  # A doubled quote neither opens nor closes.
    firsts, lasts = firsts[is_odd][:-1], lasts[is_odd][1:]
    pairs = np.flatnonzero(_at_edge(codes, firsts, -1, delimiter) & _at_edge(codes, lasts, 1, delimiter))
    # A quote that closes one cell cannot open the next, so of pairs in a row every second one counts.
    leader = np.maximum.accumulate(np.where(np.diff(pairs, prepend=-2) > 1, pairs, 0))
    pairs = pairs[(pairs - leader) & 1 == 0]
    return firsts[pairs], lasts[pairs]


def _at_edge(codes: NDArray[np.uint8], quotes: Ints, side: int, delimiter: int) -> Bools:
    """Which quotes have a delimiter or a line end beside them, spaces aside: `side` -1 before, 1 after."""
    beside = quotes + side
    spaced = np.flatnonzero(codes[beside] == ord(" "))
    for _ in range(MOST_SPACES):
        beside[spaced] += side
        spaced = spaced[codes[beside[spaced]] == ord(" ")]
    return (codes[beside] == delimiter) | (codes[beside] == ord("\n"))


def _within(opens: Ints, closes: Ints, size: int) -> Bools:
    """For each of `size` bytes, whether it lies from an opening quote up to the closing one."""
    edges = np.zeros(size, bool)
    edges[opens] = edges[closes] = True
    return np.logical_xor.accumulate(edges, out=edges)


def _holds_rows(data: bytes, start: int, end: int, delimiter: str) -> bool:
    """Whether the lines of a quoted span are rows of their own: nearly all have a figure in one column."""
    text = data[data.rindex(b"\n", 0, start) + 1 : data.index(b"\n", end)].decode()
    rows = [line.split(delimiter) for line in text.split("\n") if line.strip()]
    figures = [k for row in rows for k, cell in enumerate(row) if is_reading(cell) or DATED.match(cell)]
    return np.bincount(figures, minlength=1).max() > 0.8 * len(rows)
