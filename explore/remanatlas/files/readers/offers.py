"""Read past offers, and the cores that each brought in."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, listing
from ..cells.notation import CURRENCY, is_reading
from ..cells.sources import open_sheet
from ..cells.spans import nearest_above
from ..dates.days import repeated_date
from ..tables.columns import has_columns, header_line, numeric_columns
from ..tables.filters import Filter, wanted_values
from ..tables.rows import Body
from ..tables.table import Table

log = logging.getLogger(__name__)

# The words that speak for each column. "Offers" may be paid or counted, so the plural speaks for neither.
SIGNS = {
    "offers": re.compile(
        rf"(?i)\b(offer|bid|effort|price|paid|pay|payout|payment|incentive|bonus|credit|reward|voucher)\b"
        rf"|(?-i:{CURRENCY.pattern})"
    ),
    "acquired": re.compile(
        r"(?i)\b(acquired|accepted|bought|taken|cores|units|returns|returned|received|collected|count|quantity"
        r"|qty|number)\b"
    ),
}


def read_offers(path: Path, options: Mapping[str, Any]) -> tuple[Any, Any]:
    """`options` may name either column. Otherwise its heading must tell."""
    names = {option: options[option] for option in (*SIGNS, "sum_by") if options.get(option)}
    wanted = [*names.values(), *wanted_values("--", options)]
    table = Table(open_sheet(path, options, "--", lambda top: has_columns(top, wanted)), "--", options)
    columns = {option: table.find(option.replace("_", "-"), name) for option, name in names.items()}
    where = Filter(table)
    columns |= _guess(table, columns, [*where.columns.values()])
    offer, cores = columns["offers"], columns["acquired"]
    if len(set(columns.values())) < len(columns):
        raise InputError("--offers, --acquired and --sum-by must be different columns.")
    body = Body(table, offer, lambda: table.holds(offer, is_reading), cores, where.asks_for_totals)
    where.apply()
    body.finish()
    offers, acquired = table.numbers(offer, cores)
    for position, values in (offer, offers), (cores, acquired):
        table.refuse(~(values >= 0), position, "no number from 0 up", "Correct those rows.")
    log.info("%s", table.account())
    if "sum_by" in columns:
        offers, acquired = _summed(table, columns, offers, acquired)
    elif repeat := repeated_date(table, [offer, cores, *where.columns.values()]):
        log.warning(
            "%s: dates such as %s repeat, yet each row counts as the whole market in one period. "
            "Pick one region or product with --where, or add them up with --sum-by %r.",
            *(table.sheet.source, repeat[1], repeat[0]),
        )
    log.info(
        "Read %s offers from %s%s: %s is the offer, and %s the cores.",
        *(f"{len(offers):,}", table.sheet.source, where, table.heading(offer), table.heading(cores)),
    )
    return offers, acquired


def _guess(table: Table, columns: Mapping[str, int], filtered: list[int]) -> dict[str, int]:
    """The columns that were not named. A heading counts only if it speaks for one role, and no other does."""
    numeric = numeric_columns(table.sheet)
    if table.header is None:
        table.header = max((header_line(table.sheet, k) for k in [*numeric, *columns.values()]), default=0)
    if len(table.sheet.lines) == 1 and not numeric:
        raise InputError(
            f"{table.sheet.source} has no rows under its header. Check that it is the right file."
        )
    free = [k for k in numeric if k not in (*columns.values(), *filtered)]
    words = {k: re.sub(r"_|(?<=[a-z])(?=[A-Z][a-z])", " ", table.heading(k)) for k in free}
    roles = {k: [role for role, signs in SIGNS.items() if signs.search(words[k])] for k in free}
    found: dict[str, int] = {}
    for role in (role for role in SIGNS if role not in columns):
        found |= {role: own[0]} if len(own := [k for k in free if roles[k] == [role]]) == 1 else {}
    if len(missing := [role for role in SIGNS if role not in (*columns, *found)]) == 1:
        left = [k for k in free if k not in found.values()]
        plural = [
            k for k in left if missing == ["offers"] and re.fullmatch(r"(?i)offers|bids|prices", words[k])
        ]
        fitting = [k for k in left if missing[0] in roles[k]] or plural or [k for k in left if not roles[k]]
        if len(fitting) == 1 and (len(left) == 1 or roles[fitting[0]] or plural):
            return found | {missing[0]: fitting[0]}
    if missing:
        raise InputError(
            f"In {table.sheet.source}, name the columns with --offers and --acquired. "
            f"The numeric ones are: {listing(map(table.heading, numeric)) or 'none'}."
        )
    return found


def _summed(table: Table, columns: Mapping[str, int], offers: Any, acquired: Any) -> tuple[Any, Any]:
    """One offer for each value in the column `sum_by`, with the cores of all its rows."""
    by = columns["sum_by"]
    table.read_from(by, nearest_above(~table.blank(by)))
    table.refuse(table.blank(by), by, "no value", "Give the first row one.")
    groups = pd.factorize(table.cells(by).texts())[0]
    firsts = np.unique(groups, return_index=True)[1]
    fault = f"another offer than the first row of its {table.heading(by)}"
    table.refuse(offers != offers[firsts][groups], columns["offers"], fault, "Fit each apart, with --where.")
    if np.ptp(sizes := np.bincount(groups)):
        log.warning(
            "%s: the sums have from %s to %s rows, so some may lack a part of the market.",
            *(table.source(by), sizes.min(), sizes.max()),
        )
    return offers[firsts], np.bincount(groups, acquired)
