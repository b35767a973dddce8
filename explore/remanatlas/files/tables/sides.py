"""A table may lie on its side, with its headings down a column. It is turned, and read like any other."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..cells.notation import is_reading
from ..cells.sheets import FrameSheet, Sheet
from ..reading import warn


def headings_over_numbers(side: pd.DataFrame, is_heading: Callable[[str], object]) -> int:
    """The largest count, in any one row, of headings with a number beneath them before the next heading."""
    are_headings = side.map(lambda text: bool(text and is_heading(text))).to_numpy(bool)
    counts = np.zeros(len(side), int)
    for row, column in zip(*np.nonzero(are_headings), strict=True):
        beneath = side.iloc[row + 1 :, column]
        before_the_next = beneath[~np.maximum.accumulate(are_headings[row + 1 :, column])]
        counts[row] += any(map(is_reading, before_the_next))
    return int(counts.max(initial=0))


def on_its_side(sheet: Sheet, is_heading: Callable[[str], object]) -> bool:
    """Whether the headings run down a column. A table that can be read as it stands never counts as such."""
    top = sheet.top.head(200)
    if len(sheet.lines) > len(sheet.top) or headings_over_numbers(top, is_heading):
        return False
    return headings_over_numbers(top.T, is_heading) > 0


def turned(sheet: Sheet, is_heading: Callable[[str], object]) -> Sheet:
    """The sheet transposed, without its titles and footers: the rows with one cell, which is no heading."""
    top = sheet.top
    is_lone = np.array(
        [(row != "").sum() == 1 and not any(map(is_heading, filter(None, row))) for row in top.values]
    )
    if is_lone.any():
        warn(f"{sheet.source}: left out {sheet.quote(np.flatnonzero(is_lone))}, as a note.")
    cells = top[~is_lone].T
    cells = cells[(cells != "").any(axis=1)].set_axis(range(1, cells.shape[1] + 1), axis=1)
    upright = FrameSheet(f"{sheet.source} (turned, so that a line is a column)", cells)
    upright.delimiter, upright.epoch = sheet.delimiter, sheet.epoch
    positions = {line: position for position, line in enumerate(top.index[~is_lone], 1)}
    upright.scaled = [(position, positions[line]) for line, position in sheet.scaled if line in positions]
    return upright
