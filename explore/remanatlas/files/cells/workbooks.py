"""Read the sheets of an xlsx file as text.

openpyxl gives the values. Its streaming reader does not tell which rows are hidden, which cells are merged,
or which hold a formula, so those come from the sheet's XML.
"""

import ast
import io
import itertools
import operator
import posixpath
import re
import zipfile
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple
from xml.etree import ElementTree

import pandas as pd

from ...errors import InputError, library_fault, quietly, require
from .notation import as_text, looks_numeric
from .text import MAX_CELLS, MAX_FILE_BYTES

ARITHMETIC: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
ESCAPED = re.compile(r"_x(00[01][0-9A-Fa-f])_")  # How a workbook spells a line break, or the like.
SCALES = re.compile(r"[0#?],+(?![0#?,])")  # A format such as #,##0, shows 12000 as 12.
WORTH_A_LOOK = re.compile(rb"hidden=|mergeCell |[<:]f[ />]")

Columns = dict[int, dict[int, str]]  # The text of each cell, by its column and its line.


class Contents(NamedTuple):
    cells: pd.DataFrame  # The rows and columns that hold anything, by their numbers.
    hidden: list[int]  # Rows.
    merged: int  # How many numbers stand in several rows by being merged.
    # The line and position of each number that shows as thousands, or millions.
    scaled: list[tuple[int, int]]


class Workbook:
    def __init__(self, name: str, raw: bytes, is_a_trial: bool = False) -> None:
        openpyxl = require("openpyxl", "excel")
        self.name = name
        self._is_a_trial = is_a_trial
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(raw))
            if sum(part.file_size for part in self._archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(f"{name} unpacks to more than 1 GB. Keep what you need.")
            self._parts, self._is_uncalculated = self._outline()
            self._book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            self.states = {sheet.title: sheet.sheet_state for sheet in self._book.worksheets}
            self.epoch = pd.Timestamp(self._book.epoch)  # The day whose serial number is 0.

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """A context that silences openpyxl, and blames any failure on the file or else on the library."""
        try:
            with quietly():
                yield
        except (InputError, MemoryError):
            raise
        except Exception as error:  # A broken workbook fails in many ways.
            if self._is_a_trial or not _reads_a_sound_workbook():
                raise library_fault(self.name, error) from error
            raise InputError(
                f"{self.name} is not a readable xlsx workbook ({error}). Save it again."
            ) from None

    def _outline(self) -> tuple[dict[str, str], bool]:
        """The part of the archive that holds each sheet, and whether the formulas await their values."""
        main = next(part for kind, part in self._links("").values() if kind.endswith("officeDocument"))
        root = ElementTree.fromstring(self._archive.read(main))
        links = self._links(main)
        if "purl.oclc.org/ooxml" in root.tag:
            raise InputError(
                f"{self.name} is a Strict Open XML workbook, which cannot be read. "
                "Save it as an ordinary Excel workbook, or as CSV."
            )
        parts = {}
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
            if link in links:
                parts[sheet.attrib["name"]] = links[link][1]
        # A program that calculates nothing stores 0 for each formula, and asks the spreadsheet to.
        settings = root.iterfind("{*}calcPr")
        return parts, any(setting.get("fullCalcOnLoad") in ("1", "true") for setting in settings)

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """By their ids, the kind of each part that this one refers to, and its place."""
        folder, file = posixpath.split(part)
        links = ElementTree.fromstring(self._archive.read(posixpath.join(folder, "_rels", f"{file}.rels")))
        places = (posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"])) for link in links)
        return {x.attrib["Id"]: (x.attrib["Type"], place[1:]) for x, place in zip(links, places, strict=True)}

    def glance(self, title: str, most_rows: int) -> pd.DataFrame:
        """The first `most_rows` filled rows of a sheet, with formulas and merged cells left as stored."""
        with self._reading():
            return _as_frame(self._values(title, most_rows))

    def read(self, title: str) -> Contents:
        with self._reading():
            columns = self._values(title)
            hidden, merges = self._mend(columns, self._archive.read(self._parts[title]))
            merged = _spread(columns, merges)
            return Contents(_as_frame(columns), hidden, merged, self._scaled(title))

    def _scaled(self, title: str) -> list[tuple[int, int]]:
        """The line and position of each cell whose format shows it in thousands or millions."""
        styles = (name for name in self._archive.namelist() if name.endswith("styles.xml"))
        formats = (
            x for name in styles for x in re.findall(rb'formatCode="([^"]*)', self._archive.read(name))
        )
        if not any(SCALES.search(code.decode()) for code in formats):
            return []
        cells = (cell for row in self._book[title].iter_rows() for cell in row if cell.value is not None)
        return [(cell.row, cell.column) for cell in cells if SCALES.search(cell.number_format)]

    def _values(self, title: str, most_rows: int | None = None) -> Columns:
        """The text of each filled cell, by position and line, in up to `most_rows` filled rows."""
        columns: Columns = defaultdict(dict)
        sheet = self._book[title]
        count = 0
        sheet.reset_dimensions()  # Or each row would be padded to the sheet's farthest cell.
        for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
            filled = [(k, x) for k, x in enumerate(row, 1) if x is not None and str(x).strip()]
            for position, value in filled:
                columns[position][line] = _unescaped(value) if isinstance(value, str) else as_text(value)
            count += bool(filled)
            if count * len(columns) > MAX_CELLS:
                raise InputError(f"{self.name} has more than {MAX_CELLS:,} cells. Keep what you need.")
            if count == most_rows:
                break
        return columns

    def _mend(self, columns: Columns, xml: bytes) -> tuple[list[int], list[Any]]:
        """Put in each formula that has no value. Returns the hidden rows, and the bounds of the merges."""
        from openpyxl.utils import coordinate_to_tuple, range_boundaries

        hidden = []
        merges = []
        line = 0
        for _, element in ElementTree.iterparse(io.BytesIO(xml)) if WORTH_A_LOOK.search(xml) else ():
            tag = element.tag.rpartition("}")[2]
            if tag == "mergeCell":
                merges.append(range_boundaries(element.attrib["ref"]))
            elif tag == "row":
                line = int(float(element.get("r", line + 1)))
                position = 0
                if element.get("hidden") in ("1", "true"):
                    hidden.append(line)
                for cell in element:
                    position = coordinate_to_tuple(cell.attrib["r"])[1] if cell.get("r") else position + 1
                    if text := self._formula_without_a_value(cell):
                        columns[position][line] = text
                element.clear()
        return hidden, merges

    def _formula_without_a_value(self, cell: ElementTree.Element) -> str | None:
        """The text for a cell whose formula may never have been calculated; None to keep the stored value.

        That text is the result if the formula is plain arithmetic, and otherwise the formula itself.
        """
        formula = cell.findtext("{*}f")
        if formula is None or cell.get("t") == "str":
            return None
        stored = cell.findtext("{*}v") or ""
        # Only a blank or 0 can be a placeholder for the result.
        if not re.fullmatch(r"(0\.?0*)?", stored):
            return None
        if (value := _calculate(formula)) is not None:
            return as_text(value)
        return f"={formula}" if self._is_uncalculated or not stored else None


def _reads_a_sound_workbook() -> bool:
    """Whether a small workbook that is made here can be read.

    If not, the library has changed, and the user's file is not to blame.
    """
    try:
        book = require("openpyxl", "excel").Workbook()
        book.active.append([1, "=A1"])
        book.active.merge_cells("A1:A2")
        book.save(file := io.BytesIO())
        return not Workbook("a trial", file.getvalue(), is_a_trial=True).read(book.active.title).cells.empty
    except Exception:
        return False


def _unescaped(text: str) -> str:
    return ESCAPED.sub(lambda code: chr(int(code[1], 16)), text)


def _as_frame(columns: Columns) -> pd.DataFrame:
    return pd.DataFrame(columns, dtype=object).sort_index().sort_index(axis=1).fillna("")


def _spread(columns: Columns, merges: list[tuple[int, int, int, int]]) -> int:
    """Give each merged cell the value in its corner, and return how many numbers so reach another row.

    Text that spans columns is a title or a label, so it stays in the first.
    """
    lines = sorted(set().union(*columns.values()))
    positions = sorted(columns)
    count = 0
    for left, top, right, bottom in merges:
        if value := columns.get(left, {}).get(top):
            across = _between(positions, left, right) if looks_numeric(value) else [left]
            for position, line in itertools.product(across, _between(lines, top, bottom)):
                count += line > top and looks_numeric(value)
                columns[position][line] = value
    return count


def _between(ascending: list[int], first: int, last: int) -> list[int]:
    return ascending[bisect_left(ascending, first) : bisect_right(ascending, last)]


def _calculate(formula: str) -> float | None:
    """The value of a formula of plain arithmetic, such as 10+20."""

    def value(node: Any) -> float:
        if isinstance(node, ast.BinOp):
            return ARITHMETIC[type(node.op)](value(node.left), value(node.right))
        if isinstance(node, ast.UnaryOp):
            return value(node.operand) * (-1 if isinstance(node.op, ast.USub) else 1)
        return float(node.value)

    with suppress(SyntaxError, KeyError, AttributeError, TypeError, ArithmeticError):
        if re.fullmatch(r"[-+*/(). \d]{1,200}", formula):
            return value(ast.parse(formula.strip(), mode="eval").body)
    return None
