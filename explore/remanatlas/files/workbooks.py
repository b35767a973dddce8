"""Read the sheets of an xlsx file as text."""

import ast
import datetime
import io
import operator
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, require
from .delimited import MAX_CELLS
from .text import MAX_FILE_BYTES

ARITHMETIC: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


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
            with warnings.catch_warnings(action="ignore"):
                yield
        except (InputError, MemoryError):
            raise
        except Exception as error:  # A broken workbook fails in many ways.
            raise InputError(
                f"{self.path} is not a readable xlsx workbook ({error}). Save it again."
            ) from None

    def read(self, name: str, most_rows: int | None = None) -> tuple[pd.DataFrame, list[int]]:
        """The cells that are filled, by row and column, and the rows among them that are hidden."""
        columns: dict[int, dict[int, str]] = defaultdict(dict)
        with self._reading():
            parser, rows = self._parser(name), 0
            for line, cells in parser.parse():
                filled = [cell for cell in cells if cell["value"] is not None]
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
        table = pd.DataFrame(columns, dtype=object).sort_index().sort_index(axis=1)
        return table.fillna("").astype(str), hidden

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


def as_text(value: Any) -> str:
    if isinstance(value, datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    # A further zero keeps a number such as 1.234 from being taken for thousands.
    is_doubtful = isinstance(value, float) and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", repr(value))
    return (
        f"{value!r}0"
        if is_doubtful
        else str(value).removesuffix(".0")
        if isinstance(value, float)
        else str(value)
    )
