"""An order of several lines, of which only one may have its date and its status."""

import re
from collections.abc import Iterable

import numpy as np

from ..cells.spans import Bools, Ints, nearest_above
from ..dates.days import read_dates
from ..reading import tell, warn
from ..tables.headings import OF_A_LINE, OF_AN_ORDER, ORDER, loosely
from ..tables.sums import adds_up
from ..tables.table import Table
from ..tables.totals import amounts_of

FEWEST_BLANK = 0.1  # A share of the dates. Without order numbers, fewer blanks are likely mistakes.
TICK = re.compile(r"(?i)[x✓✔☑√*+•1yjt]|yes|true|ja|oui|s[iíì]|wahr|1\.0")


def fill_in_orders(table: Table, date: int, amounts: int | None, others: Iterable[int]) -> None:
    """Fill the blanks in the column `date`, and in the `others`, from another line of the same order.

    A column is filled only if no order has it twice, and it is about the whole order.
    """
    blanks = {
        position: blank for position in (date, *others) if (blank := ~table.holds(position, bool)).any()
    }
    if not blanks or (date in blanks and _are_subtotals(table, amounts, blanks[date])):
        return
    # A layout is one way to group the rows: it gives each row the number of its order.
    layouts = [_orders_by(table, k) for k in table.sheet.top if ORDER.fullmatch(table.heading(k))]
    is_numbered = bool(layouts)
    if date in blanks and not is_numbered and _is_grouped_by_date(table, date, amounts, blanks[date]):
        layouts = [np.cumsum(~blanks[date])]
    for position, blank in blanks.items():
        for orders in (orders for orders in layouts if np.bincount(orders[~blank], minlength=1).max() == 1):
            # For each order, this is the row that has the value, or -1 if none has.
            holder = np.full(orders.max() + 1, -1)
            holder[orders[~blank]] = np.flatnonzero(~blank)
            if not (fillable := blank & (holder[orders] >= 0)).any():
                continue
            words = f"{table.source(position)} is blank on {table.sheet.quote(table.rows[fillable])}."
            is_blank_like_dates = date in blanks and np.array_equal(blank, blanks[date])
            if position != date and not _is_of_the_order(
                table, position, is_blank_like_dates, blank, fillable
            ):
                if "fill" not in table.options and not OF_A_LINE.search(table.heading(position)):
                    warn(f"{words} If it holds for all lines of an order, name it in {table.prefix}fill.")
                break
            table.read_from(position, np.where(fillable, holder[orders], np.arange(len(blank))))
            is_sure = is_numbered if position == date else "fill" in table.options
            fix = "" if is_sure or position == date else f" If not, set {table.prefix}fill to none."
            (tell if is_sure else warn)(
                f"{words} Each is a further line of an order, and takes it from there.{fix}"
            )
            break


def _are_subtotals(table: Table, amounts: int | None, undated: Bools) -> bool:
    """Whether most of the undated rows are sums of other rows, and so no lines of an order."""
    readings = amounts_of(table, [amounts] if amounts else [])
    return any(2 * adds_up(values, undated).sum() > undated.sum() for values in readings)


def _is_of_the_order(table: Table, position: int, is_laid_out_so: bool, blank: Bools, filled: Bools) -> bool:
    """Whether a column is about the whole order, by the option `fill` or else by its heading and values.

    A tick, or a lone word, is there to tell some lines from the others. A status is not. `is_laid_out_so`
    says that the column is blank just where the date is, and `filled` marks the blanks that could be filled.
    """
    heading = table.heading(position)
    if (named := table.options.get("fill")) is not None:
        names = named.split(",") if isinstance(named, str) else np.atleast_1d(named)
        return position in [table.find("fill", name) for name in names if loosely(name) != "none"]
    values = {loosely(text) for text in table.cells(position).distinct()[1]} - {""}
    if OF_A_LINE.search(heading) or all(map(TICK.fullmatch, values)):
        return bool(OF_AN_ORDER.search(heading)) and is_laid_out_so
    every_order_has_one = np.array_equal(blank, filled)
    return bool(OF_AN_ORDER.search(heading)) or is_laid_out_so or (len(values) > 1 and every_order_has_one)


def _orders_by(table: Table, position: int) -> Ints:
    """A number for each row's order. One that names none belongs to the order above."""
    return table.cells(position).distinct()[0].astype(int)[nearest_above(table.holds(position, bool))]


def _is_grouped_by_date(table: Table, date: int, amounts: int | None, blank: Bools) -> bool:
    """Whether many dates are blank, the others run one way, and no column makes each row an order."""
    if blank[0] or blank.sum() < max(2, FEWEST_BLANK * len(blank)):
        return False
    rows = table.sheet.texts(table.rows[:1000]).drop(columns=[date, amounts], errors="ignore")
    if any(column.is_unique for _, column in rows.items()):
        return False
    steps = np.diff(read_dates(table, date).days[~blank]).astype(int)
    return bool((steps >= 0).all() or (steps <= 0).all())
