"""Read past offers, and the cores that each brought in."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, listing
from .columns import numeric_columns
from .notation import is_reading
from .records import Records, refuse_lines
from .rows import TOTAL_LABEL, header_line

log = logging.getLogger(__name__)

HEADINGS = {
    "offers": re.compile(r"(?i)offer|effort|price|bid|paid|pay|incentive|bonus"),
    "acquired": re.compile(r"(?i)acquired|cores|units|return|receiv|collect|count|quantity|qty"),
}


def read_offers(path: Path, options: Mapping[str, Any]) -> tuple[pd.Series, pd.Series]:
    """`options` may name either column. Otherwise its heading must tell."""
    given = {role: options[role] for role in HEADINGS if options.get(role)}
    records = Records.open(path, "--", options, given.values())
    columns = {role: records.find(role, name) for role, name in given.items()}
    numeric = [column for column in numeric_columns(records.sheet) if column not in columns.values()]
    records.header = records.header or max(
        (header_line(records.sheet, column) for column in numeric), default=None
    )
    for role in (role for role in HEADINGS if role not in given):
        free = [column for column in numeric if column not in columns.values()]
        fitting = [column for column in free if HEADINGS[role].search(records.heading(column))] or free
        if len(fitting) != 1:
            raise InputError(
                f"In {records.sheet.source}, name the columns with --offers and --acquired. "
                f"The numeric ones are: {listing(map(records.heading, numeric)) or 'none'}."
            )
        columns[role] = fitting[0]
    cells = records.read(columns.values(), columns["offers"], is_reading)
    if len(cells) > 1 and records.sheet.cells.loc[cells.index[-1]].map(TOTAL_LABEL.fullmatch).any():
        log.warning("%s: left out %s.", records.sheet.source, records.sheet.quote(cells.index[-1:]))
        cells = cells.iloc[:-1]
    offers, acquired = (records.numbers(cells[columns[role]], columns[role]) for role in HEADINGS)
    for role, values in zip(HEADINGS, (offers, acquired), strict=True):
        refuse_lines(
            records.source(columns[role]),
            cells[columns[role]][~(values >= 0)],
            "no number from 0 up",
            "Correct those rows.",
        )
    headings = (records.heading(columns[role]) for role in HEADINGS)
    log.info(
        "Read %s offers from %s: %s is the offer, and %s the cores.",
        len(offers),
        records.sheet.source,
        *headings,
    )
    return offers, acquired
