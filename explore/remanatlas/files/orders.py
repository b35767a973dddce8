"""An order of several lines, of which only the first may have its date and its status."""

import logging
from collections.abc import Iterable, Iterator

import numpy as np

from .cells import Bools
from .dates import read_dates
from .headings import ORDER
from .table import Table

log = logging.getLogger(__name__)

FEWEST_BLANK = 0.1  # Of the dates. Without an order's number, fewer are more likely slips than a layout.


def fill_in_orders(table: Table, date: int, others: Iterable[int]) -> None:
    """Fill down each column that is blank on every further line of an order."""
    blanks = {position: ~table.holds(position, bool) for position in (date, *others)}
    if not (blanks := {position: blank for position, blank in blanks.items() if blank.any()}):
        return
    layouts = [*_further_lines(table)]
    if date in blanks and not layouts and _is_grouped_by_date(table, date, blanks[date]):
        layouts = [blanks[date]]
    for position, blank in blanks.items():
        fitting = [further for further in layouts if further.any() and blank[further].all()]
        if fitting:
            table.fill_down(position, further := max(fitting, key=np.sum))
            log.info(
                "%s: %s further lines of orders take it from their first.",
                table.source(position),
                f"{further.sum():,}",
            )


def _further_lines(table: Table) -> Iterator[Bools]:
    """By each column that may name the order: the rows where it is blank, or as in the row above."""
    for position in table.sheet.top:
        if ORDER.fullmatch(table.heading(position)):
            codes, blank = table.cells(position).distinct()[0], ~table.holds(position, bool)
            if not blank[0]:
                yield blank | (np.diff(codes.astype(int), prepend=-1) == 0)


def _is_grouped_by_date(table: Table, date: int, blank: Bools) -> bool:
    """Whether many dates are blank, and the others run one way, so that a blank can only be the one above."""
    if blank[0] or blank.sum() < max(2, FEWEST_BLANK * len(blank)):
        return False
    steps = np.diff(read_dates(table, date).days[~blank]).astype(int)
    return bool((steps >= 0).all() or (steps <= 0).all())
