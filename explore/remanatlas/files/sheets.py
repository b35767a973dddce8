"""Read a CSV, TSV or xlsx file as a grid of text that remembers its line numbers."""

import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, listing, require, suggest
from .notation import looks_numeric
from .text import MAX_FILE_BYTES, decode, read_bytes

MAX_CELLS = 50_000_000
NO_DELIMITER = "\x1f"
UNCALCULATED = rb'<c (?![^>]*t="str")[^>]*><f>[^<]*</f>(<v ?/>|<v></v>)?</c>'
QUOTED = r'(?<![^\t;|,\n]) *"(?:[^"]|"")*+"'  # A quote inside a cell, as in 24" screen, opens nothing.


@dataclass(frozen=True)
class Sheet:
    """The rows that are not blank. The index is the line in the file, and columns count from 1."""

    source: str
    cells: pd.DataFrame
    delimiter: str
    widths: pd.Series | None  # In a text file, the number of cells on each line.

    def quote(self, lines: pd.Index) -> str:
        """Name some rows in a message."""
        rows = (" ".join(filter(None, self.cells.loc[line])) for line in lines[:3])
        quoted = [f"line {line} ({text[:50]!r})" for line, text in zip(lines, rows, strict=False)]
        return listing([*quoted, *lines[3:]], limit=3)


def read_sheet(path: Path, sheet: object = None, decimal: str | None = None) -> Sheet:
    raw = read_bytes(path)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected workbook. Save it as plain xlsx or CSV.")
    if raw.startswith(b"PK\x03\x04"):
        source, cells = _read_workbook(path, raw, sheet)
        delimiter, widths = NO_DELIMITER, None
    elif sheet is not None:
        raise InputError(f"{path} is not a workbook, so it has no sheet {sheet!r}. Leave the sheet out.")
    else:
        source, (delimiter, cells, widths) = str(path), _read_delimited(path, decode(raw, path), decimal)
    cells = cells.fillna("").apply(lambda column: column.str.strip())
    cells.columns = pd.RangeIndex(1, cells.shape[1] + 1)
    filled = cells != ""
    if not filled.any(axis=None):
        raise InputError(f"{source} is empty. Check that it is the right file.")
    return Sheet(source, cells.loc[filled.any(axis=1), filled.any(axis=0)], delimiter, widths)


def _read_workbook(path: Path, raw: bytes, sheet: object) -> tuple[str, pd.DataFrame]:
    require("openpyxl", "excel")
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        if sum(part.file_size for part in archive.infolist()) > 5 * MAX_FILE_BYTES:
            raise InputError(f"{path} unpacks to more than 1 GB. Keep what you need.")
        as_is: dict[str, Any] = {"header": None, "dtype": object, "keep_default_na": False}
        with warnings.catch_warnings(action="ignore"), pd.ExcelFile(io.BytesIO(raw), "openpyxl") as book:
            name = _pick_sheet(path, book, sheet)
            cells = book.parse(name, **as_is)
            # A formula that no spreadsheet has worked out would look blank. As text, it gets reported.
            if any(re.search(UNCALCULATED, archive.read(part)) for part in archive.namelist()):
                formulas = pd.read_excel(io.BytesIO(raw), name, engine_kwargs={"data_only": False}, **as_is)
                cells = cells.reindex(formulas.index, columns=formulas.columns, fill_value="")
                cells = cells.where(cells != "", formulas)
    except InputError:
        raise
    except Exception as error:  # A broken workbook fails in many ways.
        raise InputError(f"{path} is not a readable xlsx workbook ({error}). Save it again.") from None
    # A cell that holds an error, such as #DIV/0!, arrives as NaN.
    return f"{path}, sheet {name}", cells.fillna("#N/A").astype(str).set_axis(cells.index + 1)


def _pick_sheet(path: Path, book: pd.ExcelFile, sheet: object) -> str:
    names = [str(name) for name in book.sheet_names]
    if sheet is None:
        used = [name for name in names if not book.parse(name, header=None, nrows=200).empty] or names[:1]
        if len(used) > 1:
            raise InputError(f"{path} has the sheets {listing(used)}. Name one with the sheet option.")
        return used[0]
    for name in names:
        if name.strip().casefold() == str(sheet).strip().casefold():
            return name
    raise InputError(f"{path} has no sheet {sheet!r}. {suggest(sheet, names)}")


def _read_delimited(path: Path, text: str, decimal: str | None) -> tuple[str, pd.DataFrame, pd.Series]:
    if hint := re.match(r"sep=(.)\n", text):  # Excel's own way to name the delimiter.
        delimiter, text = hint[1], text[hint.end() - 1 :]
    else:
        delimiter = _find_delimiter(text, decimal)
        if delimiter == " ":
            delimiter, text = "\t", re.sub(r"(?<=\S) +(?=\S)", "\t", text)
    rows = re.sub(QUOTED, "", text).split("\n")
    widths = [row.count(delimiter) + 1 for row in rows]
    width = max(widths)
    if width * len(rows) > MAX_CELLS:
        raise InputError(f"{path} has more than {MAX_CELLS:,} cells. Keep the columns that you need.")
    try:
        # A first row of full width tells pandas how many columns to expect.
        cells = pd.read_csv(
            io.StringIO(f"_{delimiter * width}\n{text}"),
            sep=delimiter,
            header=None,
            dtype=str,
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        raise InputError(
            f"{path} is not a readable table ({str(error).strip()}). Check its quotes."
        ) from None
    if '"' in text:  # A quoted cell may span lines.
        breaks = cells.fillna("").apply(lambda column: column.str.count("\n")).sum(axis=1)
        cells.index += (breaks.cumsum() - breaks).astype(int).to_numpy()
    cells = cells.iloc[1:]
    return delimiter, cells, pd.Series([*widths, *[width] * len(cells)][: len(cells)], cells.index)


def _find_delimiter(text: str, decimal: str | None) -> str:
    lines = [line for line in re.sub(QUOTED, "0", text[:200_000]).split("\n") if line.strip()]
    rows = [line for line in lines if re.search(r"\d", line)] or lines
    for delimiter in "\t;|,":
        split = sum(any(map(looks_numeric, row.split(delimiter))) for row in rows if delimiter in row)
        if split and 2 * sum(delimiter in row for row in rows) >= len(rows):
            return NO_DELIMITER if delimiter == "," and _commas_are_in_numbers(lines, decimal) else delimiter
    spaced = [row.split() for row in rows if len(row.split()) > 1 and looks_numeric(row.split()[-1])]
    grouped = sum(map(looks_numeric, rows)) >= len(spaced) and not _counts_up(rows, " ")
    return " " if 2 * len(spaced) > len(rows) and not grouped else NO_DELIMITER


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
