"""An order of several lines, of which only one may have its date and its status."""

import logging
from collections.abc import Iterable

import numpy as np

from ..cells.spans import Bools, Ints, nearest_above
from ..dates.days import read_dates
from ..tables.headings import OF_A_LINE, ORDER
from ..tables.table import Table
from ..tables.totals import adds_up

log = logging.getLogger(__name__)

FEWEST_BLANK = 0.1  # Of the dates. Without an order's number, fewer are more likely slips than a layout.


def fill_in_orders(table: Table, date: int, amounts: int | None, others: Iterable[int]) -> None:
    """Spread a column over each order's lines, if no order has it twice. A product belongs to its line."""
    columns = [date, *(position for position in others if not OF_A_LINE.search(table.heading(position)))]
    blanks = {position: blank for position in columns if (blank := ~table.holds(position, bool)).any()}
    if not blanks or (
        date in blanks and 2 * adds_up(table, amounts, blanks[date]).sum() > blanks[date].sum()
    ):
        return  # Rows without a date that add up the ones above are subtotals.
    layouts = [_orders_by(table, k) for k in table.sheet.top if ORDER.fullmatch(table.heading(k))]
    is_numbered = bool(layouts)
    if date in blanks and not is_numbered and _is_grouped_by_date(table, date, amounts, blanks[date]):
        layouts = [np.cumsum(~blanks[date])]
    for position, blank in blanks.items():
        for orders in (orders for orders in layouts if np.bincount(orders[~blank], minlength=1).max() == 1):
            holder = np.full(orders.max() + 1, -1)
            holder[orders[~blank]] = np.flatnonzero(~blank)
            if (filled := blank & (holder[orders] >= 0)).any():
                table.read_from(position, np.where(filled, holder[orders], np.arange(len(blank))))
                log.log(
                    logging.INFO if is_numbered and position == date else logging.WARNING,
                    "%s is blank on %s. Each counts as a further line of an order, and takes it from there.",
                    *(table.source(position), table.sheet.quote(table.rows[filled])),
                )
                break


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
