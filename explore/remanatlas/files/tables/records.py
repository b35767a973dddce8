"""A table of parameters: columns are known by their headings, and a row is a member, a period or a case."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError, listing
from ..cells.notation import is_reading, looks_numeric
from ..cells.sheets import Sheet
from ..cells.sources import open_sheet
from ..cells.spans import Bools
from ..cells.text import MAX_CELLS
from ..reading import warn
from .columns import other_columns
from .filters import as_table
from .headings import loosely
from .labels import Labels
from .rows import FOOTNOTE, Body
from .sides import on_its_side, turned
from .table import Table
from .units import Measure, Numbers, is_a_unit, without_unit

PASSED_BY, NAMES = "none", "name"  # What the option `columns` may say of one, besides a parameter.
SENTENCE = re.compile(r"^\W|[:;!?]|\.\s|(\S+ ){5}")
ABOUT_THE_TABLE = re.compile(
    r"(?i)\b(in|as of|rows?|prices|figures|values|exported|printed|page|end|alle?)\b"
)

IsKnown = Callable[[str], object]


class Vocabulary(NamedTuple):
    """What the model makes of a table's headings."""

    name_of: Callable[[str], str | None]  # The model's name for a heading; None if it has none.
    measure_of: Callable[[str], Measure | None]  # Of a name; None if it takes no number.
    period: str = ""  # For which all flows are meant, if that is known.


class Records:
    """The table, with its header found, and the name for which each column stands."""

    def __init__(
        self,
        data: Any,
        options: Mapping[str, Any],
        prefix: str,
        vocabulary: Vocabulary,
        *preferred: IsKnown,
        bare: str | None = None,
    ) -> None:
        """Open the table, turn it if it lies on its side, find its header, and match headings to names.

        A sheet with `preferred` headings goes before one with others.

        The heading `bare` makes a header even where no other does.
        """
        self.vocabulary = vocabulary
        self.key = f"{prefix}columns"
        given = options.get("columns")
        told = {} if given is None else as_table(self.key, given, 'Stock="opening_stock", Size="none"')
        self._told = {loosely(heading): str(name).strip() for heading, name in told.items()}
        if isinstance(data, pd.DataFrame) and (data.index.name or data.index.dtype.kind not in "iu"):
            data = data.reset_index(allow_duplicates=True)
        tests = *preferred, self._name_of, lambda heading: heading.lower() == bare
        fits = [*(partial(_has_records, test) for test in tests), partial(_is_turned, self._name_of)]
        sheet = open_sheet(data, options, prefix, *fits)
        if _is_turned(self._name_of, sheet):
            sheet = turned(sheet, self._name_of)
        self.table = table = Table(sheet, prefix, options)
        table.header = _header_line(sheet, tests)
        self.headings: dict[int, str] = sheet.top.loc[table.header].to_dict()
        for heading in told:
            if not any(loosely(heading) in _spellings(own) for own in self.headings.values()):
                known = listing(filter(None, self.headings.values()), 100)
                raise InputError(f"{self.key} names {heading!r}, but {sheet.source} has the columns {known}.")
        self.told = {k: name for k, x in self.headings.items() if (name := self._told_of(x)) is not None}
        table.told = {*self.told}
        table.as_they_stand = {
            k
            for k, name in self.told.items()
            if vocabulary.name_of(name) == vocabulary.name_of(self.headings[k])
        }
        self.names = {k: name for k, heading in self.headings.items() if (name := self._name_of(heading))}

    def _told_of(self, heading: str) -> str | None:
        """What the option `columns` says of this heading, if anything."""
        return next((self._told[x] for x in _spellings(heading) if x in self._told), None)

    def _name_of(self, heading: str) -> str | None:
        """The model's name for a heading, by the option `columns` or else by itself; None if it has none."""
        told = self._told_of(heading)
        if told is None:
            return self.vocabulary.name_of(heading) if heading else None
        if told.lower() in (PASSED_BY, NAMES):
            return None
        if not (name := self.vocabulary.name_of(told)):
            raise InputError(
                f"{self.key} takes {heading!r} for {told!r}, which is no parameter, and no formula uses it. "
                f"Give one, or {PASSED_BY}."
            )
        return name

    @property
    def others(self) -> list[int]:
        """The columns that stand for no name, and are not passed by."""
        passed = [k for k, name in self.told.items() if name.lower() == PASSED_BY]
        return other_columns(self.table.sheet, [*self.names, *passed])

    def keep_rows(self, noun: str, most: int, label: int | None, are_linked: bool = True) -> None:
        """Leave out the rows that are no records, and refuse more than `most`.

        `noun` names the records in messages, and `label` is the column of their names. Unless they
        `are_linked`, one too many harms no other, so a possible total gets only a warning.
        """
        table = self.table
        if len(table.rows) > 2 * most + 1000:  # Before any work is done on them.
            raise InputError(f"{table.sheet.source} has over {most:,} {noun}. Give from 1 to {most:,}.")
        RecordRows(self, noun, label, are_linked).finish(may_refuse=are_linked)
        if label:
            self._refuse_a_second_table(label)
        if len(table.rows) > most:
            raise InputError(f"{table.sheet.source} has {len(table.rows):,} {noun}. Give from 1 to {most:,}.")
        if len(table.rows) * len(self.headings) > MAX_CELLS:
            raise InputError(
                f"{table.sheet.source} has more than {MAX_CELLS:,} cells. Keep those that you need."
            )

    def _refuse_a_second_table(self, label: int) -> None:
        """Refuse a row that repeats the heading of the `label` column and names a parameter."""
        table = self.table
        heading = loosely(self.headings[label])
        if table.choice("notes", "skip", "keep") == "keep":
            return
        is_header = table.cells(label).matching(lambda text: loosely(text) == heading)
        is_header &= np.any([table.cells(k).matching(self._name_of) for k in self.names or [label]], axis=0)
        fix = f"Give each table a sheet of its own, or set {table.prefix}notes to keep if that row is data."
        table.refuse(is_header, label, "the header of a second table", fix)

    @property
    def measures(self) -> dict[int, Measure]:
        """What each column holds, such as money or a count, for the columns that take numbers."""
        found = {position: self.vocabulary.measure_of(name) for position, name in self.names.items()}
        return {position: measure for position, measure in found.items() if measure}

    def numbers(self, period: str = "") -> Numbers:
        """The numeric columns in the model's units, with a warning of a discount that looks like a rebate.

        Flows are meant for the vocabulary's period, or else for `period`.
        """
        numbers = Numbers(self.table, self.measures, self.key, self.vocabulary.period or period)
        for position, values in numbers.values.items():
            is_discount = self.names[position] == "discount" and self.measures[position] == "share"
            if is_discount and position not in self.told and (values < 0.5).any():
                heading = self.headings[position]
                warn(
                    f"{self.table.source(position)}: discount is what next period's money is worth, "
                    f"such as 0.99, and is {np.nanmin(values):g} here. "
                    f"If it is a rebate, set {self.key} to '{heading}=none'."
                )
        return numbers

    def unused(self, *known: int | None) -> list[str]:
        """The headings of the columns that hold numbers but have no effect, except the `known` ones."""
        others = (k for k in self.others if k not in known and self.headings[k])
        return [self.headings[k] for k in others if self.table.holds(k, looks_numeric).any()]

    def in_words(self) -> str:
        """The names, each with its heading where that has a unit, or the user has said what it is."""

        def words(position: int, name: str) -> str:
            heading = self.headings[position]
            return f"{name} from {heading!r}" if position in self.told or heading[-1] in ")]" else name

        return listing((words(position, name) for position, name in self.names.items()), 100)


def _spellings(heading: str) -> tuple[str, str]:
    """The forms in which a heading is compared: with its unit, and without."""
    return loosely(heading), loosely(without_unit(heading))


def _has_records(is_known: IsKnown, sheet: Sheet) -> bool:
    """Whether any column has a number at or below a known heading."""
    names = sheet.top.map(lambda text: bool(text and is_known(text)))
    return bool((names.cummax().to_numpy(bool) & sheet.top.map(looks_numeric).to_numpy(bool)).any())


def _is_turned(is_known: IsKnown, sheet: Sheet) -> bool:
    """Whether the table lies on its side, with its headings down a column.

    The symbols a, b and c are too often the names of members to speak for either way.
    """
    return on_its_side(sheet, lambda text: text not in ("a", "b", "c") and is_known(text))


def _header_line(sheet: Sheet, tests: tuple[IsKnown, ...]) -> int:
    """The line with the most headings that pass any of the tests. A sheet with none is refused."""
    top = sheet.top.head(1 if sheet.is_headed else 200)
    known = top.map(lambda text: bool(text) and any(is_known(text) for is_known in tests)).sum(axis=1)
    has_numbers = top.map(looks_numeric).any(axis=1)
    known[has_numbers & (known.cumsum() > known)] = 0  # Below a heading, a row with numbers is data.
    if not known.any():
        raise InputError(
            f"{sheet.source} has no column named after a parameter. Add a header, such as price,supply."
        )
    return int((known - 0.5 * has_numbers).idxmax())  # Of two, the one with a number is a line of the title.


class RecordRows(Body):
    """The data rows of a table of parameters.

    A row's entry is a value in any column that is used. A blank may take a value that all rows share.
    """

    def __init__(self, records: Records, noun: str, label: int | None, are_linked: bool) -> None:
        self.records = records
        self.noun = noun
        self.label = label
        self.are_linked = are_linked
        self.a_total = f"a summary, and no {noun.removesuffix('s')}"
        table = records.table
        measures = records.measures
        counts = [position for position, measure in measures.items() if measure in ("count", "capacity")]
        texts = records.names.keys() - measures.keys()
        super().__init__(
            table, min(records.names, default=1), self._have_a_value, counts or [*measures], texts
        )

    @property
    def is_log(self) -> bool:
        return False

    @property
    def used(self) -> list[int]:
        return [*self.records.names]

    def _have_a_value(self) -> Bools:
        """Which rows have a value in a column that is used, and do not seem to repeat the header."""
        table = self.table
        has_any = np.any([table.holds(position, bool) for position in self.used or [self.key]], axis=0)
        if table.typed(self.key) is not None:
            return has_any
        return has_any & ~table.holds(self.key, lambda text: _is_like(text, table.heading(self.key)))

    def _find_labels(self) -> Labels:
        return Labels(self.table, self.used, self.label)

    def _names_units(self, row: pd.Series) -> bool:
        """Whether this is a row of units: all are in brackets, or all are known and the row has no name."""
        units = [text for text in row[row.index.isin([*self.records.measures])] if text.strip("-–")]
        is_named = not re.fullmatch(r"(?i)\W*(units?|einheit)?\W*", row.get(self.label, ""))
        in_brackets = all(text[0] in "([" and text[-1] in ")]" and not is_reading(text) for text in units)
        return bool(units) and (in_brackets or (all(map(is_a_unit, units)) and not is_named))

    def _is_footer(self, row: pd.Series, is_entry: bool) -> bool:
        """Whether a closing row is a remark, though it has a value in a column that is used.

        Rows without a value are left to `_leave_out_notes`, wherever they stand.
        """
        filled = row[row != ""]
        if not is_entry:
            return False
        if filled.iloc[0].endswith(":") and self._has_colons_only_at_the_end():
            return self.table.options.get("notes") != "keep" and self.noun != "periods"  # As in Rows: 2.
        if len(filled) == 1 and filled.index[0] == row.index[0] and filled.index[0] in self.records.measures:
            text = filled.iloc[0]
            return len(row) > 1 and not (is_reading(text) or text.startswith("="))
        return False

    def _has_colons_only_at_the_end(self) -> bool:
        """Whether the labels that end in a colon, if any, all come after those that do not.

        Such labels further up may be those of subtotals, which must be judged together.
        """
        colons = [label.endswith(":") for label in self.labels.texts(self.table.rows) if label]
        return not any(colons[:1]) and colons == sorted(colons)

    def _leave_out_notes(self) -> None:
        """Leave out the rows without a value, except those that look like records, which take shared values.

        The option `notes` overrules that: "keep" keeps all that have a name, and "skip" none.
        """
        table = self.table
        is_bare = ~self.is_entry
        choice = table.choice("notes", "skip", "keep")
        if not is_bare.any():
            return
        names = self.labels.texts(table.rows)
        kept = np.zeros(len(names), bool)
        if choice == "keep":
            kept = is_bare & np.array([*map(bool, names)])
        elif choice is None:
            kept = self._look_like_records(names, is_bare)
        if (doubted := kept & (choice is None) & (self.noun != "periods")).any():
            warn(
                f"{table.sheet.source}: {table.sheet.quote(table.rows[doubted])} has no value of its own, "
                f"and counts among the {self.noun}, with the shared values. "
                f"Set {table.prefix}notes to skip, or to keep."
            )
        if (notes := is_bare & ~kept).all():
            raise InputError(
                f"{table.sheet.source} has no {self.noun} with a value. Check that it is the right file."
            )
        fix = "" if self.noun == "periods" or choice else f" (if not, set {table.prefix}notes to keep)"
        table.leave_out(notes, "as a note", fix=fix)

    def _look_like_records(self, names: list[str], is_bare: Bools) -> Bools:
        """Which of the rows without a value, `is_bare`, seem to be records and not notes.

        That goes by the row's label in `names`, its place, and how many cells it fills.
        """
        table = self.table
        places = np.flatnonzero(is_bare)
        record_names = [name for name, bare in zip(names, is_bare, strict=True) if not bare][:1000]
        last_record = np.flatnonzero(~is_bare & ~self._totals.words.leading_label[table.rows]).max(initial=-1)
        heads_a_group = is_bare & np.append(~is_bare[1:], False)
        are_headings = heads_a_group[0] and heads_a_group.sum() > 1
        filled_counts = (table.sheet.texts(table.rows[places]) != "").sum(axis=1)
        kept = np.zeros(len(names), bool)
        for place, filled_count in zip(places, filled_counts, strict=True):
            name = names[place]
            if not self.are_linked:
                kept[place] = place < last_record or filled_count > 1 or is_reading(name)
            elif self.labels.series:
                kept[place] = self.labels.continues_the_series(name)
            elif self.noun == "periods":
                kept[place] = place < last_record or filled_count > 1
            elif name and not FOOTNOTE.fullmatch(name) and not (are_headings and heads_a_group[place]):
                kept[place] = filled_count > 1 or _is_named_like(name, record_names)
        return kept


def _is_like(shape: str, heading: str) -> bool:
    """Whether a cell may repeat its heading. Only its shape is at hand."""
    return re.sub(r"\d", "", shape.lstrip("\ufeff")) == re.sub(r"\d", "", heading) and not is_reading(shape)


def _is_named_like(name: str, others: list[str]) -> bool:
    """Whether a name resembles the others in its number of words, its capitals and its punctuation."""

    def style(text: str) -> tuple[bool, bool, bool]:
        return text[:1].isupper(), text.isupper(), bool(SENTENCE.search(text))

    longest = max((len(other.split()) for other in others), default=5)
    is_styled = style(name) in map(style, others) if others else not SENTENCE.search(name)
    return is_styled and len(name.split()) <= longest and not ABOUT_THE_TABLE.search(name)
