"""A table's numbers in the units of the model. A unit in a heading is converted or refused, never dropped."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from ...errors import InputError, listing
from ..cells.notation import CURRENCY, DURATION, is_percentage, looks_numeric
from ..cells.spans import Cells
from ..reading import warn
from .marks import decimal_mark
from .table import Table

# What a column holds. A capacity is a count, but its name is also that of a product's size. A reading may be
# in any unit, and nobody but the user knows that of a name of their own.
Measure = Literal["money", "count", "capacity", "hours", "share", "reading", "own"]

IN_BRACKETS = re.compile(r"\s*[(\[](.*)[)\]]$")
MONEY = re.compile(rf"(?i)euros?|dollars?|pounds?|{CURRENCY.pattern}")
SAME_CURRENCY = dict(eur="€", euro="€", usd="$", dollar="$", gbp="£", pound="£", pln="zł", czk="kč", inr="₹")
MULTIPLES = {
    r"k|tsd|tausend|th|thousands?|mille|milliers|miles|['’]?000s?|x?1[.,]?000s?|x?1e3": 1e3,
    r"m|mn|mm|mio|mln|mill|millions?|millionen|x?1([.,]?000){2}|x?1e6": 1e6,
    r"hundreds?|['’]?00s|x?100s?": 100.0,
    r"tens|x?10s?": 10.0,
    r"dozens?|doz": 12.0,
    r"lakhs?": 1e5,
    r"crores?": 1e7,
    r"ct|cents?|pence|¢": 0.01,
}
HOURS = {
    r"h|hrs?|hours?|std|stunden?|hh?:mm(:ss)?": 1.0,
    r"mins?|minutes?|minuten|mm?:ss|min:sec": 1 / 60,
    r"s|secs?|seconds?": 1 / 3600,
}
PERIODS = {
    "day": r"d|days?|daily|tage?",
    "week": r"w|wk|weeks?|weekly|wochen?",
    "month": r"mo|mth|months?|monthly|monate?",
    "quarter": r"qtr|quarters?|quarterly|quartal",
    "year": r"y|yr|years?|yearly|annual|annum|jahre?|pa",
}
PERCENT = r"%|pct|percent|prozent"
SIZE = r"[kmgt]b|[km]?ah|[km]?wh?|kg|g|t|tonnes?|tons?|lbs?|l|ml|lit(re|er)s?|m[23²³]|cu|ft|inch(es)?|btu"
PLAIN = (
    r"in|of|x|1|#|no|units?|pcs?|pieces?|items?|ea|each|stk?|stück|qty|count|number|cores?|period|net|gross"
    r"|factor|ratio|share|mean|avg|est|plan|planned|forecast|(19|20)\d\d"
)
ALLOWED = dict(money="money", count="", capacity="", hours="time", share="percent")
NOUNS = dict(money="a sum of money", count="a count", capacity="a count", hours="hours", share="a share")


class Unit(NamedTuple):
    factor: float = 1.0
    kinds: frozenset[str] = frozenset()  # Of money, time, percent, size and lot: a price for several.
    currency: str = ""
    period: str = ""  # Of a flow, as in units a week.
    is_known: bool = True


def without_unit(heading: str) -> str:
    return IN_BRACKETS.sub("", heading)


def read_unit(text: str) -> Unit:
    """Parse a unit's text into its factor, kinds, currency and period.

    >>> read_unit("kEUR / week")[::2], read_unit("kEUR / week").period, read_unit("'000 pcs").factor
    ((1000.0, '€', True), 'week', 1000.0)
    """
    text = re.sub(r"(?<=\d) (?=000)|(?<=[x×]) (?=\d)|(?<=p)\.(?=a)", "", text.casefold()).replace("×", "x")
    numerator, *denominators = re.split(r"/|\b(?:per|pro|je|par|an?)\b", text)
    factor = 1.0
    kinds = set()
    currency = ""
    period = ""
    is_known = True
    # Letters that merely end a longer word, as eur does in valeur, name no currency.
    if (
        sign := MONEY.search(numerator)
        if not re.search(rf"[^\W\d_]{{2}}(?:{MONEY.pattern[4:]})", numerator)
        else None
    ):
        kinds.add("money")
        currency = SAME_CURRENCY.get(sign[0].removesuffix("s"), sign[0])
        # Beside a currency, t means a thousand, as in TEUR.
        numerator = re.sub(r"\bt\b", "k", f"{numerator[: sign.start()]} {numerator[sign.end() :]}")
    for in_denominator, words in enumerate([numerator, *denominators]):
        for word in re.findall(r"%|[^\s%()\[\],.]+(?:[.,]\d+)*", words):
            multiple, hours = _look_up(word, MULTIPLES), _look_up(word, HOURS)
            timespan = next((name for name, pattern in PERIODS.items() if re.fullmatch(pattern, word)), "")
            if multiple and in_denominator:
                kinds.add("lot")
            elif multiple:
                factor *= multiple
            elif hours and not in_denominator:
                factor *= hours
                kinds.add("time")
            elif timespan:
                period = timespan
            elif re.fullmatch(PERCENT, word):
                kinds.add("percent")
            elif re.fullmatch(SIZE, word) and not in_denominator:
                kinds.add("size")
            elif not (hours or re.fullmatch(PLAIN, word)):
                is_known = False
    return Unit(factor, frozenset(kinds), currency, period, is_known)


def _look_up(word: str, factors: Mapping[str, float]) -> float | None:
    """The factor whose pattern matches the whole word, if any."""
    return next((factor for pattern, factor in factors.items() if re.fullmatch(pattern, word)), None)


def is_a_unit(text: str) -> bool:
    return bool(text) and read_unit(text).is_known and (not looks_numeric(text) or text == "000")


class Numbers:
    """Some columns of a table, under one decimal mark, by what each holds.

    `key` is the option by which a user says what a column is. Without one, a doubt gets only a warning.
    """

    def __init__(
        self, table: Table, measures: Mapping[int, Measure], key: str = "", period: str = ""
    ) -> None:
        self.table = table
        self.measures = measures
        self.key = key
        self.texts = {position: self._unit_text(position) for position in measures}
        self.units = {position: read_unit(text) for position, text in self.texts.items()}
        written = {k: table.cells(k) for k in measures if table.sheet.typed(k) is None}
        self._refuse_mixed_currencies(written)
        self._refuse_mixed_periods(period)
        decimal = table.options.get("decimal") or decimal_mark(
            [*written.values()], table.lines, table.sheet, f"{table.prefix}decimal"
        )
        self.as_written = {position: self._figures(position, decimal) for position in measures}
        self.values = {k: self._converted(k, values) for k, values in self.as_written.items()}

    def all_of_them(self) -> list[Any]:
        """An array for each column, with NaN where a cell is blank. Any other non-number is refused."""
        table = self.table
        for position, values in self.values.items():
            if (wrong := ~np.isfinite(values)).any() and (wrong := wrong & ~table.blank(position)).any():
                table.refuse(
                    wrong, position, "no plain number", fix_for(table.cells(position)[wrong].shapes())
                )
        return [*self.values.values()]

    def _unit_text(self, position: int) -> str:
        """A column's unit, from brackets in its heading or else from the row of units; blank if overruled."""
        if position in self.table.as_they_stand:
            return ""
        found = IN_BRACKETS.search(self.table.heading(position))
        return found[1] if found else self.table.units.get(position, "").strip("()[]-–")

    def _figures(self, position: int, decimal: str) -> Any:
        """A column's numbers as written, before its unit is applied.

        A percentage is refused among money, counts and hours. In a table of parameters, 1:15 is NaN among
        money and counts.
        """
        table = self.table
        measure = self.measures[position]
        values = table.figures(position, decimal)
        if table.sheet.typed(position) is not None or measure in ("share", "reading", "own"):
            return values
        shapes = table.cells(position).shapes()
        if any(map(is_percentage, shapes)):
            fix = f"It takes {NOUNS[measure]}, so write that."
            table.refuse(table.holds(position, is_percentage), position, "a percentage", fix)
        if self.key and measure != "hours" and any(map(DURATION.fullmatch, shapes)):
            return np.where(table.holds(position, DURATION.fullmatch), np.nan, values)
        return values

    def _converted(self, position: int, values: Any) -> Any:
        """A column's values in the model's unit. A unit that does not fit is refused, or gets a warning."""
        unit = self.units[position]
        measure = self.measures[position]
        text = self.texts[position]
        source = self.table.source(position)
        as_they_stand = (
            f"{source}: its numbers are read as they stand, in {text}. Check that the others agree."
        )
        if measure in ("reading", "own"):
            if measure == "own" and (unit.factor != 1 or "percent" in unit.kinds):
                warn(as_they_stand)
            return values
        if self._does_not_fit(position):
            if self.key and position not in self.table.told:
                raise InputError(
                    f"{source} is in {text}, but stands for {NOUNS[measure]}. {self._fix(position)}"
                )
            warn(as_they_stand)
            return values
        if "size" in unit.kinds or not unit.is_known:
            warn(as_they_stand)
        factor = unit.factor
        if "percent" in unit.kinds:
            # A spreadsheet shows 1.1 as 110 %, and such a cell is a share already.
            is_share = self.table.typed(position) is None and self.table.holds(position, is_percentage)
            # Numbers up to 2 are taken for shares, whatever the heading says.
            if np.nanmax(np.where(is_share, 0, values), initial=0) > 2:
                return np.where(is_share, values, values / 100)
            if not np.all(is_share | np.isnan(values)):
                warn(f"{source}: its numbers are too small for percentages, so 1 is read as 100 %.")
        # A workbook that only shows 12000 as 12 holds the full number already.
        if factor == 1 or (factor >= 1000 and any(k == position for _, k in self.table.sheet.scaled)):
            return values
        warn(f"{source}: its numbers are multiplied by {factor:,.7g}, for the unit {text}.")
        if measure == "hours" and self.table.typed(position) is None:
            # Beneath minutes or seconds, 30:00 is half an hour, and so is 0:30:00.
            colons = np.array([text.count(":") for text in self.table.cells(position).texts()])
            return values * np.select([colons == 2, colons == 1], [1.0, 1 / 60], factor)
        return values * factor

    def _does_not_fit(self, position: int) -> bool:
        """Whether a column's unit is of the wrong kind for what it holds, such as a price in %."""
        unit, measure = self.units[position], self.measures[position]
        if measure == "hours" and unit.period and not unit.kinds:  # In days, which may have 8 hours or 24.
            return not re.search(r"/|\b(per|pro|an?)\b", self.texts[position])
        # A firm may count in tonnes, but then its supply and its demand do too.
        is_alone = [*self.texts.values()].count(self.texts[position]) == 1
        may_be_a_size = measure == "count" or (measure == "capacity" and not is_alone)
        return bool(unit.kinds - {ALLOWED[measure], "size" if may_be_a_size else ""})

    def _fix(self, position: int) -> str:
        heading = self.table.heading(position)
        return (
            f"Convert it, or set {self.key} to '{heading}=none' to pass it by, "
            f"or to '{heading}={without_unit(heading)}' to take its numbers as they stand."
        )

    def _refuse_mixed_currencies(self, written: Mapping[int, Cells]) -> None:
        """Refuse two currencies: anywhere in a table of parameters, and within one column in any other."""
        for positions in [[*self.measures]] if self.key else [[position] for position in self.measures]:
            signs = _signs_in(written[k] for k in positions if k in written)
            for unit in (self.units[k] for k in positions if self.units[k].currency):
                signs.add(unit.currency if unit.factor == 1 else f"{unit.factor:,g} {unit.currency}")
            if len(signs) > 1:
                source = self.table.sheet.source if self.key else self.table.source(positions[0])
                raise InputError(f"{source} mixes currencies: {listing(sorted(signs))}. Convert them to one.")

    def _refuse_mixed_periods(self, period: str) -> None:
        """Refuse a flow that is for another period than `period`, or else than the first flow's.

        It gets only a warning if the user has said what the column is, or has no option to say so.
        """
        flows = {
            k: unit.period for k, unit in self.units.items() if unit.period and self.measures[k] != "own"
        }
        expected = period or next(iter(flows.values()), "")
        for position in (position for position, its_period in flows.items() if its_period != expected):
            words = (
                f"{self.table.source(position)} is for a {flows[position]}, but the rest is for a {expected}."
            )
            if self.key and position not in self.table.told:
                raise InputError(f"{words} {self._fix(position)}")
            warn(f"{words} Its numbers are read as they stand.")


def _signs_in(columns: Iterable[Cells]) -> set[str]:
    """The currencies in which these columns' numbers are written, with one spelling for each."""
    priced = (shape for cells in columns for shape in cells.shapes() if looks_numeric(shape))
    signs = (sign.casefold() for shape in priced for sign in CURRENCY.findall(shape))
    return {SAME_CURRENCY.get(sign, sign) for sign in signs}


def fix_for(cells: list[str]) -> str:
    """What to do about cells that are no numbers."""
    if any(text.startswith("=") for text in cells):
        return "A formula there was never calculated: open the workbook in a spreadsheet, and save it."
    return "Correct or delete those rows."
