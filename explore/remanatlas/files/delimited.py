"""Split a text file into cells."""

import io
import os
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..errors import InputError
from .notation import is_reading, looks_numeric

MAX_CELLS = 50_000_000
HEAD, TAIL = 1100, 200  # The lines of a long file that are looked at one by one.
PIECE = 2**20  # Characters that pandas parses at once, within the CPU's cache.
NO_DELIMITER = "\x1f"
QUOTED = r'(?<![^\t;|,\n]) *"(?:[^"]|"")*+"'  # A quote inside a cell, as in 24" screen, opens nothing.
# Before pandas 3.1, the default parser dropped digits.
EXACT_FLOATS = (
    {} if tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1) else {"float_precision": "round_trip"}
)


@dataclass(frozen=True)
class Middle:
    """The bulk of a long file, left as text for pandas' fast parser."""

    text: str
    lines: range
    delimiter: str
    width: int

    def filled_lines(self) -> int:
        return len(self.lines) - len(re.findall(r"\n[ \t,;|]*+(?=\n)", self.text))

    def read(self, decimal: str) -> pd.DataFrame | None:
        """The cells by line and column, as numbers where all are; None unless each line is a plain row."""
        return self._read(slice(None), decimal=decimal, **EXACT_FLOATS)

    def texts(self, columns: list[int]) -> pd.DataFrame | None:
        """The same for these columns, as text. Lines may be short or blank."""
        kept = [column - 1 for column in columns]
        return self._read(kept, names=range(self.width), dtype=dict.fromkeys(kept, object))

    def _read(self, kept: Any, **options: Any) -> pd.DataFrame | None:
        starts = (self.text.index("\n", at) + 1 for at in range(PIECE, len(self.text) - PIECE, PIECE))
        cuts = [0, *starts, len(self.text)]

        def read_piece(start: int, end: int) -> pd.DataFrame:
            text = io.BytesIO(self.text[start:end].encode())
            piece = pd.read_csv(
                text, sep=self.delimiter, low_memory=False, na_filter=False, **options, **AS_WRITTEN
            )
            if piece.shape[1] != self.width or not isinstance(piece.index, pd.RangeIndex):
                raise pd.errors.ParserError
            return piece.iloc[:, kept]

        try:
            with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
                cells = pd.concat(pool.map(read_piece, cuts, cuts[1:]))
        except (pd.errors.ParserError, pd.errors.EmptyDataError):
            return None
        if len(cells) != len(self.lines):
            return None
        cells.index, cells.columns = pd.Index(self.lines), cells.columns + 1
        return cells


AS_WRITTEN: dict[str, Any] = dict(
    header=None, keep_default_na=False, skip_blank_lines=False, skipinitialspace=True
)


class Split(NamedTuple):
    cells: pd.DataFrame  # By line, and by column from 1.
    delimiter: str
    widths: pd.Series  # The number of cells on each line.
    middle: Middle | None


def split(path: Path, text: str, decimal: str | None, abridge: bool) -> Split:
    if hint := re.match(r"sep=(.)\n", text):  # Excel's own way to name the delimiter.
        delimiter, text = hint[1], text[hint.end() - 1 :]
    else:
        delimiter = _find_delimiter(text, decimal)
        if delimiter == " ":
            delimiter, text = "\t", re.sub(r"(?<=\S) +(?=\S)", "\t", text)
    if abridge and (bounds := _bulk(text)):
        start, end = bounds
        if text.count('"', 0, start) % 2 == text.count('"', end) % 2 == 0:
            cells, widths = _cells(path, text[:start] + text[end:], delimiter)
            lines = range(HEAD + 1, HEAD + 1 + text.count("\n", start, end))
            cells.index = widths.index = cells.index + len(lines) * (cells.index > HEAD)
            width = int(widths.loc[:HEAD].iloc[-1])
            return Split(cells, delimiter, widths, Middle(text[start:end], lines, delimiter, width))
    cells, widths = _cells(path, text, delimiter)
    return Split(cells, delimiter, widths, None)


def _bulk(text: str) -> tuple[int, int] | None:
    """Where the middle of a long file starts and ends."""
    breaks = [found.end() for found in islice(re.finditer("\n", text), 2 * (HEAD + TAIL) + 1)]
    if len(breaks) <= 2 * (HEAD + TAIL):
        return None
    end = len(text)
    for _ in range(TAIL):
        end = text.rindex("\n", 0, end)
    return breaks[HEAD - 1], end + 1


def _cells(path: Path, text: str, delimiter: str) -> tuple[pd.DataFrame, pd.Series]:
    rows = (re.sub(QUOTED, "", text) if '"' in text else text).split("\n")
    widths = [row.count(delimiter) + 1 for row in rows]
    width = max(widths)
    if width * len(rows) > MAX_CELLS:
        raise InputError(f"{path} has more than {MAX_CELLS:,} cells. Keep the columns that you need.")
    try:
        # A first row of full width tells pandas how many columns to expect.
        padded = io.StringIO(f"_{delimiter * width}\n{text}")
        cells = pd.read_csv(padded, sep=delimiter, dtype=object, **AS_WRITTEN).iloc[1:]
    except pd.errors.ParserError as error:
        raise InputError(
            f"{path} is not a readable table ({str(error).strip()}). Check its quotes."
        ) from None
    values = cells.to_numpy(na_value="")
    used = (values != "").any(axis=0)
    cells = pd.DataFrame(values[:, used], cells.index, cells.columns[used] + 1, dtype=str)
    if '"' in text and used.any():  # A quoted cell may span lines.
        breaks = cells.apply(lambda column: column.str.count("\n")).sum(axis=1)
        cells.index += (breaks.cumsum() - breaks).astype(int).to_numpy()
    return cells, pd.Series([*widths, *[width] * len(cells)][: len(cells)], cells.index)


def _find_delimiter(text: str, decimal: str | None) -> str:
    lines = [line for line in re.sub(QUOTED, "0", text[:50_000]).split("\n") if line.strip()]
    if not lines:
        return NO_DELIMITER
    rows = [line for line in lines if re.search(r"\d", line)] or lines
    for delimiter in "\t;|,":
        split = sum(any(map(is_reading, row.split(delimiter))) for row in rows if delimiter in row)
        split = split or _splits_evenly(lines[-20:], delimiter)
        if split and 2 * sum(delimiter in row for row in rows) >= len(rows):
            return NO_DELIMITER if delimiter == "," and _commas_are_in_numbers(lines, decimal) else delimiter
    spaced = [row.split() for row in rows if len(row.split()) > 1 and looks_numeric(row.split()[-1])]
    grouped = sum(map(looks_numeric, rows)) >= len(spaced) and not _counts_up(rows, " ")
    return " " if 2 * len(spaced) > len(rows) and not grouped else NO_DELIMITER


def _splits_evenly(lines: list[str], delimiter: str) -> bool:
    """Records may hold no number at all, only dates and words."""
    counts = [line.count(delimiter) for line in lines]
    return 2 * counts.count(max(counts)) > len(lines) > 1 and max(counts) > 0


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
