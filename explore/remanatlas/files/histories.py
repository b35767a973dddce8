"""A firm's records as values: a log of orders, a list of grades, or a DataFrame's column."""

import logging
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, listing, suggest
from .columns import warn_if_dates_repeat
from .dates import read_dates
from .filters import as_table, matching, plain
from .headings import names_a_measure
from .periods import PERIODS, totals_by_period
from .records import Records, refuse_lines
from .rows import MISSING

log = logging.getLogger(__name__)

Reading = tuple[str, pd.Series, pd.Series | None]  # The source, the values and their weights.


class _Request:
    """The records, with the columns that the options name."""

    def __init__(self, prefix: str, options: Mapping[str, Any]) -> None:
        where = as_table(f"{prefix}where", options["where"], 'product="washer"') if "where" in options else {}
        names = {option: options[option] for option in ("date", "column", "weights") if option in options}
        headings = [
            name for name in (*names.values(), *where) if isinstance(name, str) and not name.isdecimal()
        ]
        self.records = Records.open(options["data"], prefix, options, headings)
        self.columns = {option: self.records.find(option, name) for option, name in names.items()}
        self.where = {self.records.find("where", name): (name, value) for name, value in where.items()}
        if len(set(self.columns.values())) < len(self.columns):
            raise InputError(f"{listing(prefix + option for option in names)} must be different columns.")

    def read(self, key: str, is_entry: Any) -> tuple[pd.DataFrame, Any]:
        """The cells, and which rows pass the filter."""
        cells = self.records.read([*self.columns.values(), *self.where], self.columns[key], is_entry)
        if cells.empty:
            raise InputError(f"{self.records.sheet.source} has no rows.")
        return cells, matching(cells, self.where, self.records.sheet.source)

    def source(self, option: str) -> str:
        picked = " and ".join(f"{name} = {value}" for name, value in self.where.values())
        return self.records.source(self.columns[option]) + (f", where {picked}" if picked else "")

    def numbers(self, cells: pd.DataFrame, option: str) -> pd.Series:
        return self.records.numbers(cells[self.columns[option]], self.columns[option])

    def between_blanks(self, cells: pd.DataFrame, blank: Any, order: Any) -> Any:
        """Blank cells may only come before the series starts, or after it ends. Returns which do not."""
        source, column = self.source("column"), cells[self.columns["column"]]
        if blank.all():
            raise InputError(f"{source} holds no values. Check that it is the right column.")
        inside = (order >= order[~blank].min()) & (order <= order[~blank].max())
        refuse_lines(
            source, column[blank & inside], "no value", "Write 0 where that is meant, or delete those rows."
        )
        if blank.any():
            log.warning(
                "%s: left out %s blank or NA cells before the series starts or after it ends.",
                source,
                f"{blank.sum():,}",
            )
        return ~blank

    def weights(self, cells: pd.DataFrame) -> pd.Series | None:
        return self.numbers(cells, "weights") if "weights" in self.columns else None


def read_orders(prefix: str, options: Mapping[str, Any]) -> Reading:
    """The values are indexed by period."""
    period = str(options.get("period")).strip().lower()
    if "date" not in options or "period" not in options:
        raise InputError(f"{prefix}date and {prefix}period go together. The periods are {listing(PERIODS)}.")
    if period not in PERIODS:
        raise InputError(
            f"{prefix}period = {options['period']!r} is not a choice. {suggest(period, PERIODS)}"
        )
    if "weights" in options:
        raise InputError(
            f"{prefix}weights does not go with {prefix}date. Name the quantities with {prefix}column."
        )
    request = _Request(prefix, options)
    cells, kept = request.read("date", re.compile(r"(?i)(?!.*(total|sum|source|:\s))(?=.*\d).{4,40}$").match)
    stamps, source = cells[request.columns["date"]], request.records.source(request.columns["date"])
    dates = read_dates(stamps, options.get("date_order"), source, f"{prefix}date_order")
    refuse_lines(source, stamps[np.isnat(dates.days)], "no date", "Write dates such as 2025-12-31.")
    if "column" in request.columns:
        own = cells if kept.all() else cells[kept]
        amounts, what = request.numbers(own, "column").to_numpy(), request.source("column")
        refuse_lines(
            what, own[request.columns["column"]][np.isinf(amounts)], "no finite number", "Correct those rows."
        )
        request.between_blanks(own, np.isnan(amounts), dates.days[kept])
    else:
        amounts, what = np.ones(kept.sum()), f"{request.source('date')}, counting rows"
        if measures := [*filter(names_a_measure, map(request.records.heading, request.records.sheet.cells))]:
            log.warning(
                "Each row counts as one unit. To sum %s instead, name it with %scolumn.", measures[0], prefix
            )
    return what, totals_by_period(dates, kept, amounts, period, request.records.sheet.source), None


def read_grades(prefix: str, options: Mapping[str, Any], grades: Mapping[str, float]) -> Reading:
    request, wear = _Request(prefix, options), {plain(name): value for name, value in grades.items()}
    if "column" not in request.columns:
        top = request.records.sheet.cells.head(200).drop(columns=[*request.columns.values(), *request.where])
        counts = top.map(lambda text: plain(text) in wear).sum()
        if len(found := counts.index[2 * counts >= counts.max()]) != 1:
            raise InputError(
                f"In {request.records.sheet.source}, name the column of grades with {prefix}column."
            )
        request.columns["column"] = int(found[0])
    cells, kept = request.read("column", lambda text: plain(text) in wear)
    column = (cells := cells[kept])[request.columns["column"]]
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    values = pd.Series(np.array([wear.get(plain(text), np.nan) for text in distinct])[codes], cells.index)
    blank = (
        np.array([pd.isna(text) or bool(re.fullmatch(MISSING, str(text).strip())) for text in distinct])[
            codes
        ]
        & values.isna()
    )
    fix = f"{prefix}grades has {listing(grades, 20)}; add it there, or correct those rows."
    refuse_lines(request.source("column"), column[values.isna() & ~blank], "an unknown grade", fix)
    inside = request.between_blanks(cells, blank.to_numpy(), cells.index.to_numpy())
    return request.source("column"), values[inside], request.weights(cells[inside])


def read_frame(prefix: str, options: Mapping[str, Any]) -> Reading:
    request = _Request(prefix, options)
    if "column" not in request.columns:
        request.columns["column"] = request.records.find_numeric(*request.columns.values(), *request.where)
    cells, kept = request.read("column", bool)
    values = request.numbers(cells := cells[kept], "column")
    inside = request.between_blanks(cells, values.isna().to_numpy(), cells.index.to_numpy())
    top = request.records.sheet.cells
    warn_if_dates_repeat(prefix, top[top.index.isin(cells.index)], request.source("column"))
    return request.source("column"), values[inside], request.weights(cells[inside])
