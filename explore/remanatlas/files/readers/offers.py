"""Read past offers, the cores that each brought in, and when that was."""

import re
from collections.abc import Mapping
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError, listing
from ..cells.notation import CURRENCY, is_reading
from ..cells.sources import open_sheet
from ..cells.spans import nearest_above
from ..dates.calendars import Calendar, calendar_of
from ..dates.days import ORDERS, repeated_date
from ..reading import warn
from ..tables.columns import has_columns, header_line, numeric_columns, other_columns
from ..tables.filters import Filter, wanted_values
from ..tables.headings import IDENTIFIER, loosely, names_a_measure
from ..tables.rows import Body
from ..tables.sides import on_its_side, turned
from ..tables.table import Table
from ..tables.totals import amounts_of
from ..tables.units import Numbers

# The words that speak for each column. "Offers" may be paid or counted, so the plural speaks for neither.
SIGNS = {
    "offers": re.compile(
        r"(?i)\b(offer|bid|effort|price|paid|pay|payout|payment|incentive|bonus|credit|reward|voucher|rebate)\b"
        rf"|(?-i:{CURRENCY.pattern})"
    ),
    "acquired": re.compile(
        r"(?i)\b(acquired|accepted|bought|taken|cores|units|returns|returned|received|collected|count|quantity"
        r"|qty|number)\b"
    ),
}
# A column with one of these is not the offer for one core, or not the cores of one period.
AGAINST = {
    "offers": re.compile(r"(?i)\b(total|sum|spend|spent|budget|revenue|cumulative|ytd)\b"),
    "acquired": re.compile(r"(?i)\b(cumulative|running|ytd|(serial|order|ticket|part|model|item) number)\b"),
}
NO_DATES = "none"
FEW = 0.1  # The largest share of rows that may lack a date. Those rows are left out.


class Offers(NamedTuple):
    offers: Any  # What was paid for one core, in each record.
    acquired: Any  # The cores that came in.
    times: Any  # Of each, in any unit; None if no column tells.
    calendar: Calendar | None = None  # From which the times come.


def read_offers(path: Path, options: Mapping[str, Any]) -> Offers:
    """The offers in a file, with the cores that each brought in and any times.

    `options` may name any column. Otherwise its heading must tell, or for the dates its cells.
    """
    names = {option: options[option] for option in (*SIGNS, "sum_by") if options.get(option)}
    table = open_offers(path, options, "--", [*names.values(), *wanted_values("--", options)])
    columns = {option: table.find(option.replace("_", "-"), name) for option, name in names.items()}
    where = Filter(table)
    columns |= _guess(table, columns, [*where.columns.values()])
    offer, cores = columns["offers"], columns["acquired"]
    if len(set(columns.values())) < len(columns):
        raise InputError("--offers, --acquired and --sum-by must be different columns.")
    body = Body(table, offer, lambda: table.holds(offer, is_reading), [cores], where.asks_for_totals)
    where.apply()
    body.finish()
    offers, acquired = Numbers(table, {offer: "money", cores: "count"}).all_of_them()
    for position, values in (offer, offers), (cores, acquired):
        table.refuse(~(values >= 0), position, "no number from 0 up", "Correct those rows.")
    if "sum_by" in columns:
        table.read_from(columns["sum_by"], nearest_above(~table.blank(columns["sum_by"])))
    records = with_times(Offers(offers, acquired, None), table, [offer, cores])
    if "sum_by" in columns:
        records = _summed(table, columns, records)
    elif repeat := _repeated(table, records, [offer, cores, *where.columns.values()]):
        warn(
            f"{table.sheet.source}: dates such as {repeat[1]} repeat, yet each row counts as the whole "
            "market in one period. Pick one region or product with --where, "
            f"or add them up with --sum-by {repeat[0]!r}."
        )
    roles = f"{table.heading(offer)} is the offer, and {table.heading(cores)} the cores"
    roles += f", by {table.heading(records.calendar.position)}" if records.calendar else ""
    table.tell(f"{len(records.offers):,} offers{where}: {roles}")
    return records


def _repeated(table: Table, found: Offers, taken: list[int]) -> tuple[str, str] | None:
    """The heading of the column of dates, and a date that several rows share; None if none repeats."""
    if found.calendar is None:
        return repeated_date(table, taken)
    position = found.calendar.position
    repeats = pd.Index(found.times).duplicated()
    if repeats.any():
        return table.heading(position), table.cells(position)[repeats].texts()[0]
    if len(found.calendar.columns) > 1:
        return None
    return repeated_date(table, [k for k in table.sheet.top if k != position])


def open_offers(data: Any, options: Mapping[str, Any], prefix: str, wanted: list[Any]) -> Table:
    """The file's table, from the sheet with the `wanted` headings, and turned if it lies on its side."""

    def is_heading(text: str) -> bool:
        if is_reading(text):
            return False
        is_named = loosely(text) in map(loosely, wanted)
        return is_named or any(sign.search(in_words(text)) for sign in SIGNS.values())

    sheet = open_sheet(data, options, prefix, lambda top: has_columns(top, wanted))
    return Table(turned(sheet, is_heading) if on_its_side(sheet, is_heading) else sheet, prefix, options)


def with_times(found: Offers, table: Table, taken: list[int]) -> Offers:
    """The offers with their times, from the column that the option `dates` names, or else from any.

    A few undated rows may be left out. Dates that cannot be used are refused if their column was named, and
    otherwise the offers come back without times.
    """
    named = table.options.get("dates")
    calendar = _find_calendar(table, taken, named)
    if calendar is None:
        return found
    is_from_a_command = table.prefix == "--"  # A program has no flags to be told of.
    date_fix = order_fix = "Write dates such as 2025-12-31."
    if is_from_a_command:
        date_fix = f"Write dates such as 2025-12-31, or set --dates to {NO_DATES}."
        order_fix = f"Set --date-order to {listing(ORDERS)}."
    if calendar.has_rivals:
        doubt = f"{table.source(calendar.position)} leaves the order of day and month in doubt"
        if named is not None:
            raise InputError(f"{doubt}. {order_fix}")
        warn(f"{doubt}, so no drift is allowed for. {order_fix}")
        return found
    undated = np.isnan(calendar.times)
    # A program's lists are used as they are, and a row that is left out would falsify a sum.
    may_drop_rows = is_from_a_command and not table.options.get("sum_by")
    if may_drop_rows and 0 < undated.mean() <= FEW:
        table.leave_out(undated, "without a date")
        return Offers(found.offers[~undated], found.acquired[~undated], calendar.times[~undated], calendar)
    if named is None and undated.any():
        lines = table.sheet.quote(table.rows[undated])
        warn(
            f"{table.source(calendar.position)} has no date on {lines}, so no drift is allowed for. "
            f"{date_fix}"
        )
        return found
    table.refuse(undated, calendar.position, "no date", date_fix)
    return found._replace(times=calendar.times, calendar=calendar)


def _find_calendar(table: Table, taken: list[int], named: str | None) -> Calendar | None:
    """From the `named` column, or else from any but the `taken` ones, which hold offers and cores."""
    order = table.choice("date_order", *ORDERS)
    if named is None:
        return calendar_of(table, other_columns(table.sheet, taken), order)
    if named.lower() == NO_DATES:
        return None
    position = table.find("dates", named)
    if calendar := calendar_of(table, [position], order, is_asked_for=True):
        return calendar
    times = table.figures(position, ".")  # Any count will do, such as seconds since 1970.
    if not np.isfinite(times).any():
        raise InputError(f"{table.source(position)} does not tell the time. Write dates such as 2025-12-31.")
    return Calendar(position, times, np.diff(times))


def in_words(heading: str) -> str:
    """The heading with spaces between its words, in place of underscores or camel case."""
    return re.sub(r"_|(?<=[a-z])(?=[A-Z][a-z])", " ", heading)


def _guess(table: Table, columns: Mapping[str, int], filtered: list[int]) -> dict[str, int]:
    """Find the columns "offers" and "acquired" where the user has not named them. Returns them by role.

    A heading counts only if it speaks for one role, and no other heading does. The last role may also go to
    the one column that is left. Any other doubt is refused.
    """
    numeric = numeric_columns(table.sheet)
    if table.header is None:
        table.header = max((header_line(table.sheet, k) for k in [*numeric, *columns.values()]), default=0)
    if len(table.sheet.lines) == 1 and not numeric:
        raise InputError(
            f"{table.sheet.source} has no rows under its header. Check that it is the right file."
        )
    spends = _products_among(table, numeric)
    free = [
        k for k in numeric if k not in (*columns.values(), *filtered, *spends) and not _are_labels(table, k)
    ]
    words = {k: in_words(table.heading(k)) for k in free}
    eligible = {role: [k for k in free if not AGAINST[role].search(words[k])] for role in SIGNS}
    roles = {k: [role for role, signs in SIGNS.items() if signs.search(words[k])] for k in free}
    guessed: dict[str, int] = {}
    for role in (role for role in SIGNS if role not in columns):
        guessed |= (
            {role: matches[0]}
            if len(matches := [k for k in eligible[role] if roles[k] == [role]]) == 1
            else {}
        )
    if len(missing := [role for role in SIGNS if role not in (*columns, *guessed)]) == 1:
        remaining = [k for k in eligible[missing[0]] if k not in guessed.values()]
        plural = [
            k
            for k in remaining
            if missing == ["offers"] and re.fullmatch(r"(?i)offers|bids|prices", words[k])
        ]
        fitting = (
            [k for k in remaining if missing[0] in roles[k]]
            or plural
            or [k for k in remaining if not roles[k]]
        )
        is_the_only_one = (
            len(numeric) == len({*columns.values(), *filtered, *guessed.values()} & {*numeric}) + 1
        )
        if len(fitting) == 1 and (is_the_only_one or roles[fitting[0]] or plural):
            return guessed | {missing[0]: fitting[0]}
    if missing:
        raise InputError(
            f"In {table.sheet.source}, name the columns with --offers and --acquired: "
            "what was paid for one core, and how many came in a period. "
            f"The numeric ones are: {listing(map(table.heading, numeric)) or 'none'}."
        )
    return guessed


def _are_labels(table: Table, position: int) -> bool:
    """Whether a numeric column holds serial numbers or dates. No period brings a billion cores."""
    heading = table.heading(position)
    cells = table.sheet.top[position]
    is_long = cells.str.fullmatch(r"\d{9,}|0\d+|\d\.\d+[eE]\+1\d").mean() > 0.5
    is_counted = names_a_measure(heading) or re.search(
        r"(?i)\b(cores|offers?|number of|no of)\b", in_words(heading)
    )
    is_numbered = IDENTIFIER.search(heading) and not is_counted and loosely(heading) != "number"
    return bool((is_long and not SIGNS["offers"].search(in_words(heading))) or is_numbered)


def _products_among(table: Table, numeric: list[int]) -> set[int]:
    """The columns that are two others multiplied, as the spend is, whatever they are called."""
    if not 2 < len(numeric) <= 20:
        return set()
    values = amounts_of(table, numeric)[0][:200]
    values = values[(values > 0).all(axis=1)]
    varying = [k for k, column in enumerate(values.T) if len(np.unique(column)) > 1]
    found = set()
    for one, other in combinations(varying, 2):
        # A product may be 2 % off, and must hold in over four rows in five.
        agrees = np.isclose(values, values[:, [one]] * values[:, [other]], rtol=0.02).mean(axis=0) > 0.8
        found |= {numeric[k] for k in np.flatnonzero(agrees) if k not in (one, other)}
    return found


def _groups(table: Table, by: int, calendar: Calendar | None) -> Any:
    """A group number for each row, by its value in the column `by`.

    If that column is part of the calendar, its other columns count too, except the finest: the week of one
    year is not that of another.
    """
    columns = {by}
    if calendar and by in calendar.columns:
        columns |= {*calendar.columns} - {calendar.position}
    labels = [table.cells(k).texts()[nearest_above(~table.blank(k))] for k in sorted(columns)]
    groups = pd.MultiIndex.from_arrays(labels).factorize()[0]
    runs = 1 + np.count_nonzero(np.diff(groups))
    if calendar and not calendar.are_days and groups.max() + 1 < runs <= len(groups) / 2:
        warn(
            f"{table.source(by)} starts again, and equal values are added up. "
            "If years differ, add a column of them."
        )
    return groups


def _summed(table: Table, columns: Mapping[str, int], found: Offers) -> Offers:
    """One offer for each value in the column `sum_by`, with the cores of all its rows."""
    by = columns["sum_by"]
    offers = found.offers
    table.refuse(table.blank(by), by, "no value", "Give the first row one.")
    groups = _groups(table, by, found.calendar)
    firsts = np.unique(groups, return_index=True)[1]
    fault = f"another offer than the first row of its {table.heading(by)}"
    table.refuse(offers != offers[firsts][groups], columns["offers"], fault, "Fit each apart, with --where.")
    if np.ptp(sizes := np.bincount(groups)):
        warn(
            f"{table.source(by)}: the sums have from {sizes.min()} to {sizes.max()} rows, "
            "so some may lack a part of the market."
        )
    times = None if found.times is None else found.times[firsts]
    return found._replace(offers=offers[firsts], acquired=np.bincount(groups, found.acquired), times=times)


def times_of(dates: Any) -> Any:
    """Times on a numeric scale, from a list of dates or labels of periods that is given in Python."""
    frame = pd.DataFrame({"dates": pd.Series(dates).reset_index(drop=True)})
    table = Table(open_sheet(frame, {}, ""), "", {"dates": "dates"})
    table.sheet.source = "The list (counted from line 2)"
    table.leave_out(table.lines == table.header, "as the header", warns=False)
    return with_times(Offers(None, None, None), table, []).times
