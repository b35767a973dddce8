"""Read the sheets of an xlsx file as text."""

import ast
import io
import itertools
import operator
import re
import zipfile
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ...errors import InputError, quietly, require
from .notation import as_text, looks_numeric
from .text import MAX_CELLS, MAX_FILE_BYTES

ARITHMETIC: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


class Contents(NamedTuple):
    cells: pd.DataFrame  # The rows and columns that hold anything, by their numbers.
    hidden: list[int]  # Rows.
    merged: int  # How many numbers stand in several rows by being merged.


class Workbook:
    def __init__(self, path: Path, raw: bytes) -> None:
        openpyxl, self.path = require("openpyxl", "excel"), path
        with self._reading():
            archive = zipfile.ZipFile(io.BytesIO(raw))
            if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(f"{path} unpacks to more than 1 GB. Keep what you need.")
            self.book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True)
            self.names = [sheet.title for sheet in self.book.worksheets]
            # A program that calculates nothing stores 0 for each formula, and asks the spreadsheet to.
            settings = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
            self.uncalculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', b"".join(settings)))

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with quietly():
                yield
        except (InputError, MemoryError):
            raise
        except Exception as error:  # A broken workbook fails in many ways.
            raise InputError(
                f"{self.path} is not a readable xlsx workbook ({error}). Save it again."
            ) from None

    def read(self, name: str, most_rows: int | None = None) -> Contents:
        columns: dict[int, dict[int, str]] = defaultdict(dict)
        with self._reading():
            parser, rows = self._parser(name), 0
            for line, cells in parser.parse():
                filled = [cell for cell in cells if cell["value"] is not None and str(cell["value"]).strip()]
                for cell in filled:
                    columns[cell["column"]][line] = as_text(cell["value"])
                rows += bool(filled)
                if rows * len(columns) > MAX_CELLS:
                    raise InputError(f"{self.path} has more than {MAX_CELLS:,} cells. Keep what you need.")
                if rows == most_rows:
                    break
            hidden = [
                int(line) for line, row in parser.row_dimensions.items() if row.get("hidden") in ("1", "true")
            ]
            merges = [merge.bounds for merge in parser.merged_cells.mergeCell] if parser.merged_cells else []
            merged = _spread(columns, merges)
        table = pd.DataFrame(columns, dtype=object).sort_index().sort_index(axis=1)
        return Contents(table.fillna(""), hidden, merged)

    def _parser(self, name: str) -> Any:
        # The library's public readers pad each row to the sheet's corner, and hide formulas or values.
        from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

        book, uncalculated = self.book, self.uncalculated

        class Parser(WorkSheetParser):
            def parse_cell(self, element: Any) -> dict[str, Any]:
                cell, formula = super().parse_cell(element), element.find(FORMULA_TAG)
                if formula is not None:
                    text = formula.text or ""
                    is_zero = cell["value"] is not None and not cell["value"]
                    is_missing = cell["value"] is None and element.get("t") != "str"
                    if is_missing or is_zero:
                        unknown = f"={text}" if is_missing or uncalculated else cell["value"]
                        cell["value"] = unknown if (value := _calculate(text)) is None else value
                return cell

        formats = dict(date_formats=book._date_formats, timedelta_formats=book._timedelta_formats)
        return Parser(book[name]._get_source(), book[name]._shared_strings, True, book.epoch, **formats)


def _spread(columns: dict[int, dict[int, str]], merges: list[tuple[int, int, int, int]]) -> int:
    """Give each merged cell the value in its corner, and return how many numbers so reach another row.

    Text that spans columns is a title or a label, so it stays in the first.
    """
    lines, positions, count = sorted(set().union(*columns.values())), sorted(columns), 0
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
