"""Split a text file into cells. pandas would make a string of each, at several times the cost."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .notation import is_reading, looks_numeric
from .quotes import quoted_breaks
from .sheets import NO_DELIMITER, Found, Sheet
from .spans import PADDING, Cells, Ints

PIECE = 2**20  # Bytes that are searched at once, within the CPU's cache.
BLANK = ' \t\n"\u00a0'
NO_LETTERS = bytes(range(ord("A")))
QUOTED = r'(?<![^\t;|,\n]) *"(?:[^"]|"")*+"'  # A quote inside a cell, as in 24" screen, opens nothing.


class TextSheet(Sheet):
    """A sheet from delimited text, whose `breaks` are the offsets of its delimiters and line ends.

    Cell k of the whole file lies between the breaks k and k + 1. `firsts` has the k of each row's first cell.
    """

    widths: Ints

    def __init__(self, path: object, text: str, decimal: str | None) -> None:
        self.source = str(path)
        self.delimiter, text = _with_delimiter(text, decimal)
        text = _with_a_heading_for_row_numbers(text, self.delimiter)
        self.data = b"".join([b"\n", text.encode(errors="replace"), b"\n", PADDING])
        codes = np.frombuffer(self.data, np.uint8)
        self.breaks = _places(codes, b"\n" + self.delimiter.encode())
        ends_line = codes.take(self.breaks) == ord("\n")
        lines = np.arange(1, np.count_nonzero(ends_line) + 1, dtype=self.breaks.dtype)
        if '"' in text:
            is_unquoted = ~quoted_breaks(self.source, self.data, self.breaks, self.delimiter)
            self.breaks, lines, ends_line = (
                self.breaks[is_unquoted],
                lines[is_unquoted[ends_line]],
                ends_line[is_unquoted],
            )
        firsts = np.flatnonzero(ends_line).astype(self.breaks.dtype)
        is_filled = self._holds_anything(self.breaks[firsts])
        # The blank lines at the end do not count.
        count = len(is_filled) - is_filled[::-1].argmax() * is_filled.any()
        self.empty = int(count - is_filled.sum())
        rows: Any = is_filled if self.empty else slice(count)
        self.firsts, self.widths, self.lines = firsts[:-1][rows], np.diff(firsts)[rows], lines[:-1][rows]

    def _holds_anything(self, line_ends: Ints) -> Ints:
        """Which lines hold more than spaces, quotes and delimiters.

        Most show that in their first two bytes.
        """
        blank, starts = BLANK + self.delimiter, line_ends[:-1] + 1
        codes = np.frombuffer(self.data, np.uint8)
        is_solid = ~np.isin(range(256), [*blank.encode()])
        holds = is_solid.take(codes.take(starts))
        lines = Cells(self.data, starts, line_ends[1:])
        rest = np.flatnonzero(~holds & (lines.ends > starts))
        holds[rest] = is_solid.take(codes.take(starts[rest] + 1))
        holds[rest[~holds[rest]]] = lines[rest[~holds[rest]]].shaped(lambda text: text.strip(blank))
        return holds

    def _column(self, position: int) -> Cells:
        """The cells at this position, counted from 1. A row that is too short gives an empty one."""
        last = self.firsts + np.minimum(position, self.widths)
        ends = self.breaks[last]
        return Cells(self.data, np.where(position > self.widths, ends, self.breaks[last - 1] + 1), ends, True)

    def filled(self, rows: Ints) -> Iterator[Found]:
        """The cells of these rows that have at least one byte."""
        widths = self.widths[rows]
        numbers = np.arange(widths.sum()) + np.repeat(self.firsts[rows] - widths.cumsum() + widths, widths)
        yield self._found(numbers[self.breaks[numbers + 1] - self.breaks[numbers] > 1])

    def mentioning(self, words: Sequence[str]) -> Iterator[Found]:
        """The cells that contain one of these lower-case words, in any letter case."""
        letters = self.data.translate(None, NO_LETTERS).lower()  # In a file of numbers, next to nothing.
        present = [word for word in map(str.encode, words) if word in letters]
        lowered = self.data.lower() if present else b""
        places = [found.start() for word in present for found in re.finditer(word, lowered)]
        yield self._found(np.unique(np.searchsorted(self.breaks, np.array(places, self.breaks.dtype))) - 1)

    def _found(self, numbers: Ints) -> Found:
        """The cells with these numbers in the whole file, each with its row and position."""
        rows = np.searchsorted(self.firsts, numbers, "right") - 1
        cells = Cells(self.data, self.breaks[numbers] + 1, self.breaks[numbers + 1], True)
        return Found(rows, numbers - self.firsts[rows] + 1, cells)


def _places(codes: Ints, either: bytes) -> Ints:
    """The offsets in `codes` at which either of two bytes stands."""
    dtype = np.int32 if len(codes) < 2**31 - 64 else np.int64
    found = []
    for start in range(0, len(codes), PIECE):
        piece = codes[start : start + PIECE]
        found.append((start + np.flatnonzero((piece == either[0]) | (piece == either[1]))).astype(dtype))
    return np.concatenate(found)


def _with_delimiter(text: str, decimal: str | None) -> tuple[str, str]:
    """A delimiter of one byte, and the text in which it parts the cells."""
    if hint := re.match(r"sep=(.)\n", text):  # Excel's own way to name the delimiter.
        text = text[hint.end() - 1 :]
        return (hint[1], text) if hint[1].isascii() else ("\t", text.replace(hint[1], "\t"))
    delimiter = _find_delimiter(text, decimal)
    return ("\t", re.sub(r"(?<=\S) +(?=\S)", "\t", text)) if delimiter == " " else (delimiter, text)


def _with_a_heading_for_row_numbers(text: str, delimiter: str) -> str:
    """The text, with an empty heading put first if the header lacks one for the row numbers.

    R's write.table numbers its rows, and gives that column no cell in the header.
    """
    header, *rows = (line.split(delimiter) for line in text[:50_000].rstrip().split("\n", 4)[:4])
    numbers = [row[0] for row in rows]
    if len(header) > 1 and len(rows) > 1 and numbers == ['"1"', '"2"', '"3"'][: len(rows)]:
        return delimiter + text if all(len(row) == len(header) + 1 for row in rows) else text
    return text


def _find_delimiter(text: str, decimal: str | None) -> str:
    """Guess the delimiter from the start of the text; NO_DELIMITER if there is only one column.

    It is the first of tab, semicolon, bar and comma that is in half the rows or more, and sets a number apart
    or splits the lines evenly. A space comes last, and only if it is no thousands separator.
    """
    lines = [line for line in re.sub(QUOTED, "0", text[:50_000]).split("\n") if line.strip()]
    if not lines:
        return NO_DELIMITER
    rows = [line for line in lines if re.search(r"\d", line)] or lines
    for delimiter in "\t;|,":
        splits = sum(any(map(is_reading, row.split(delimiter))) for row in rows if delimiter in row)
        splits = splits or _splits_evenly(lines[-20:], delimiter)
        if splits and 2 * sum(delimiter in row for row in rows) >= len(rows):
            return NO_DELIMITER if delimiter == "," and _commas_are_in_numbers(lines, decimal) else delimiter
    spaced = [row.split() for row in rows if len(row.split()) > 1 and looks_numeric(row.split()[-1])]
    spaces_are_in_numbers = sum(map(looks_numeric, rows)) >= len(spaced) and not _counts_up(rows, " ")
    return " " if 2 * len(spaced) > len(rows) and not spaces_are_in_numbers else NO_DELIMITER


def _splits_evenly(lines: list[str], delimiter: str) -> bool:
    """Whether the delimiter splits most lines into the same number of cells, and none into more.

    Records may hold no number at all, only dates and words.
    """
    counts = [line.count(delimiter) for line in lines]
    is_one_number = len(lines) == 1 and looks_numeric(lines[0])
    return 2 * counts.count(max(counts)) > len(lines) and max(counts) > 0 and not is_one_number


def _counts_up(rows: list[str], delimiter: str) -> bool:
    """Whether the rows begin with 1, 2, 3 or the like, which marks a column of its own."""
    starts = [int(found[1]) for row in rows if (found := re.match(rf" *(\d{{1,9}}){delimiter}", row))]
    return len(starts) > 2 and starts == list(range(starts[0], starts[0] + len(starts)))


def _commas_are_in_numbers(lines: list[str], decimal: str | None) -> bool:
    """Whether lines such as `12,5` are one column: so they are under a single heading, or beside `13`."""
    numbers = [k for k, line in enumerate(lines) if looks_numeric(line.strip())]
    others = [line for line in lines if "," in line and not looks_numeric(line.strip())]
    if len(numbers) <= sum(any(map(looks_numeric, line.split(","))) for line in others):
        return False
    if decimal is None and _counts_up(lines, ","):
        return False
    if numbers[0] > 0:
        return decimal == "," or "," not in lines[numbers[0] - 1]
    return decimal == "," or any("," not in lines[k] for k in numbers)
