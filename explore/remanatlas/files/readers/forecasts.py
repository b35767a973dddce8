"""A table with a row for each period, in order and without a gap. Or one for each product in each period."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import InputError, listing
from ..cells.notation import looks_numeric
from ..cells.spans import Bools
from ..dates.calendars import Calendar, calendar_of
from ..dates.days import ORDERS
from ..reading import warn
from ..tables.filters import Filter, as_table
from ..tables.headings import plain
from ..tables.records import NAMES, Records, Vocabulary
from ..tables.rows import FOOTNOTE
from ..tables.table import Table

AS_THEY_STAND = "or set periods_order to rows to take them as they stand"
SEVERAL_SERIES = (
    "For several products, name one in every row of a column called product. Or keep one series with "
    f"periods_where, {AS_THEY_STAND}."
)


Columns = list[tuple[str, NDArray[np.float64]]]  # Each by its name.


class Forecast(NamedTuple):
    periods: int
    columns: dict[str, Columns]  # By product. Those that hold for all have no name.
    unused: list[str]  # The other headings over numbers.


def read_forecast(
    data: Any,
    options: Mapping[str, Any],
    vocabulary: Vocabulary,
    products: Sequence[str],
    most: int,
    most_rows: int,
) -> Forecast:
    """`products` are those of the model, if it lists any. There may be up to `most` periods."""
    if isinstance(data, pd.DataFrame) and not data.index.name and _are_years(data.index):
        data = data.rename_axis("year")
    records = Records(data, _with_product_as_name(options, vocabulary), "periods_", vocabulary, bare="period")
    table = records.table
    order = table.choice("order", "rows", "reversed", *ORDERS)
    way = -1 if order == "reversed" else 1
    row_filter = Filter(table)
    of_products = _column_of_products(records, products)
    has_series = of_products is not None or bool(row_filter.columns)
    records.keep_rows("periods", most_rows if has_series else most, None)
    row_filter.apply()
    labels = [position for position in records.others if position != of_products]
    if 1 not in (*records.others, *records.names, *records.told) and _are_years(table.cells(1).texts()):
        labels = [1, *labels]  # They stand under no heading, like the numbers of rows.

    series = _series(table, of_products, labels, products, is_as_it_stands=order == "rows")
    first = table.part(next(iter(series.values())))
    if len(first.rows) > most:
        raise InputError(f"{table.sheet.source} has {len(first.rows):,} periods. Give from 1 to {most:,}.")
    if "" in series and of_products is not None:
        labels = sorted([*labels, of_products])
    calendar = calendar_of(first, labels, order if order in ORDERS else None, way)
    numbers = records.numbers(calendar.unit if calendar and calendar.is_in_order else "")
    columns = dict(zip(numbers.values, numbers.all_of_them(), strict=True))
    for position, values in columns.items():
        table.refuse(np.isnan(values), position, "a gap", "Give every period a number.")
    how = "in the order of the rows" if order == "rows" else _check_order(first, labels, calendar, way)
    if calendar:
        _refuse_other_periods(table, series, calendar.columns or (calendar.position,))

    if not products:
        series = _without_a_sum(table, series, [*columns.values()])
    whose = "" if "" in series else f" for each of {len(series):,} products"
    table.tell(
        f"{len(first.rows):,} periods of {records.in_words() or 'no parameter'}{whose}{row_filter}, {how}"
    )
    nothing = np.full(len(table.rows), np.nan)  # For a key that takes no number, which the model refuses.
    by_product = {
        product: [
            (name, columns.get(position, nothing)[rows][::way]) for position, name in records.names.items()
        ]
        for product, rows in series.items()
    }
    known = of_products, *row_filter.columns.values(), *(calendar.columns if calendar else ())
    return Forecast(len(first.rows), by_product, records.unused(*known))


def _with_product_as_name(options: Mapping[str, Any], vocabulary: Vocabulary) -> Mapping[str, Any]:
    """The option `columns` may call the column of names `product` too."""
    if options.get("columns") is None or vocabulary.name_of("product"):
        return options
    told = as_table("periods_columns", options["columns"], 'Stock="opening_stock", Model="product"')
    return {**options, "columns": {heading: NAMES if x == "product" else x for heading, x in told.items()}}


def _without_a_sum(table: Table, series: dict[str, Bools], columns: list[Any]) -> dict[str, Bools]:
    """A series that adds up all the others in some column is more likely their total than a product."""
    choice = table.choice("totals", "skip", "keep")
    if len(series) < 3 or choice == "keep":
        return series
    for values in columns:
        whole = sum(values[rows] for rows in series.values())
        for name, rows in series.items():
            if not (values[rows].any() and np.allclose(2 * values[rows], whole, rtol=1e-9, atol=0)):
                continue
            if choice is None:
                raise InputError(
                    f"In {table.sheet.source}, the rows of {name!r} add up those of the other products. "
                    "Set periods_totals to skip, or to keep if it is a product."
                )
            return {other: own for other, own in series.items() if other != name}
    return series


def _column_of_products(records: Records, products: Sequence[str]) -> int | None:
    """The position of the column that names each row's product, if there is one.

    The user may have said which it is. Or its heading says so, or it holds the names of several products.
    """
    for position, told in records.told.items():
        if told.lower() == NAMES:
            return position
    for position in records.others:
        if re.fullmatch(r"(?i)products?([\W_]?name)?", records.headings.get(position, "")):
            return position
    named = {plain(name) for name in products if not looks_numeric(name)}
    for position in records.others if len(named) > 1 else ():
        if named <= {*map(plain, records.table.cells(position).distinct()[1])}:
            return position
    return None


def _series(
    table: Table, position: int | None, labels: list[int], products: Sequence[str], is_as_it_stands: bool
) -> dict[str, Bools]:
    """The rows of each product. Where all rows are one series, it has no name."""
    as_one = {"": np.ones(len(table.rows), bool)}
    if position is None:
        return as_one
    names = np.array([" ".join(text.split()) for text in table.cells(position).texts()], object)
    if not products:
        # Such a column may be a mere remark. It lists products only if they go through the same periods.
        first_spellings = {plain(name): name for name in names[::-1]}
        names = np.array([first_spellings[plain(name)] for name in names], object)
        series = {name: names == name for name in dict.fromkeys(names)}
        texts = [table.cells(label).texts() for label in labels]
        starts = [rows.argmax() for rows in series.values()]
        start_alike = any(len({*own[starts]}) == 1 < len({*own}) for own in texts)
        if is_as_it_stands or len(series) < 2 or "" in series or not start_alike:
            return as_one
    else:
        spellings = {plain(name): name for name in products} | {name: name for name in products}
        known = {name: spellings.get(name) or spellings.get(plain(name), "") for name in {*names}}
        names = np.array([known[name] for name in names], object)
        fix = (
            f"The products are {listing(products)}. Name one of them in each row, "
            "or pick rows with periods_where."
        )
        table.refuse(names == "", position, "no known product", fix)
        series = {name: names == name for name in products}
    counts = {name: int(rows.sum()) for name, rows in series.items()}
    fewest = min(counts, key=counts.__getitem__)
    longest = max(counts, key=counts.__getitem__)
    if counts[fewest] < counts[longest]:
        raise InputError(
            f"{table.sheet.source} has {counts[longest]:,} rows for {longest!r}, and {counts[fewest]:,} for "
            f"{fewest!r}. Give each product one row in each period."
        )
    return series


def _refuse_other_periods(table: Table, series: Mapping[str, Bools], positions: Sequence[int]) -> None:
    """Every product must go through the periods of the first."""
    (name, first), *others = series.items()
    for position in positions if others else ():
        texts = table.cells(position).texts()
        differs = np.zeros(len(texts), bool)
        for _, rows in others:
            differs[rows] = texts[rows] != texts[first]
        fix = f"Give each product the periods of {name!r}, in the same order."
        table.refuse(differs, position, "a period out of step", fix)


def _are_years(labels: Iterable[Any]) -> bool:
    return all(re.fullmatch(r"(19|20)\d\d", str(label)) for label in labels)


def _check_order(table: Table, others: list[int], calendar: Calendar | None, way: int) -> str:
    """Returns in words how the order is known. The `others` are the columns that stand for no parameter."""
    if len(table.rows) == 1:
        return "which needs no order"
    if calendar is None:
        return _without_a_calendar(table, others, way)
    fix = f"Name it like the others, or delete the row, {AS_THEY_STAND}."
    table.refuse(np.isnan(calendar.times)[::way], calendar.position, "no period", fix)
    fix = f"Give each period one row, from the earliest on, {AS_THEY_STAND}."
    if np.nanmax(np.diff(calendar.times)) < 0:
        fix = f"The rows seem to run backwards. Set periods_order to reversed, {AS_THEY_STAND}."
    elif 2 * np.unique(calendar.times).size <= len(calendar.times):
        fix = f"The periods repeat. {SEVERAL_SERIES}"
    elif table.holds(calendar.position, lambda shape: shape[:1].isdigit() and shape.count("1") > 3).any():
        fix += " To settle the order of day and month, set it to dmy, mdy or ymd."
    table.refuse(
        np.append(False, calendar.steps != 1)[::way], calendar.position, "a gap or a step out of order", fix
    )
    _refuse_several_series(table, others, calendar, way)
    if calendar.doubt:
        warn(f"{table.source(calendar.position)} {calendar.doubt}.")
    return f"in the order of {table.heading(calendar.position)}"


def _refuse_several_series(table: Table, others: list[int], calendar: Calendar, way: int) -> None:
    """The same labels may come again in a later year, but not in the same year, or for another product."""
    labels = calendar.labels or []
    firsts: dict[Any, int] = {}
    earlier = np.array([firsts.setdefault(label, row) for row, label in enumerate(labels)], int)
    if not (repeats := earlier < np.arange(len(labels))).any():
        return
    is_dated = any(1900 < field < 2200 for field in labels[0])
    for position in (position for position in others if position not in calendar.columns):
        texts = table.cells(position).texts()[::way]
        changes = np.flatnonzero(texts[1:] != texts[:-1]) + 1
        is_dated |= len(changes) > 0 and bool((earlier[changes] == 0).all())
    if is_dated:
        table.refuse(repeats[::way], calendar.position, "a period that came before", SEVERAL_SERIES)


def _without_a_calendar(table: Table, others: list[int], way: int) -> str:
    labels = [k for k in others if table.holds(k, lambda shape: shape.strip("01.,- ")).any()]
    for position in labels[:1]:
        is_summary = table.cells(position).matching(FOOTNOTE.fullmatch)
        table.refuse(
            is_summary, position, "a summary among its periods", f"Delete such rows, {AS_THEY_STAND}."
        )
    _refuse_empty_lines(table)
    taken = "in the order of the rows" if way == 1 else "from the last row up"
    if labels and way == 1:
        warn(
            f"{table.sheet.source}: the order of the periods cannot be told from {table.heading(labels[0])}, "
            f"so they are taken {taken}. Set periods_order to rows if that is right."
        )
    return f"{taken}, as no column tells their order"


def _refuse_empty_lines(table: Table) -> None:
    """Some programs put an empty line after every row, the header too."""
    if not table.sheet.empty:
        return
    lines = table.sheet.lines
    steps = np.diff(lines)[np.maximum(table.rows[0] - 1, 0) : table.rows[-1]]
    if (wide := steps[1:] > steps.min()).any():
        line = lines[table.rows[0] + wide.argmax()] + 1
        raise InputError(
            f"{table.sheet.source} has a gap on line {line}. Fill it, or delete that row, {AS_THEY_STAND}."
        )
