"""Tell which decimal mark and currency a sheet uses."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from ...errors import InputError, listing
from ..cells.notation import CURRENCY, PATTERNS, looks_numeric, possible_marks
from ..cells.sheets import Sheet
from ..cells.spans import Cells, Ints

SAME_CURRENCY = {"EUR": "€", "USD": "$", "GBP": "£", "PLN": "zł", "CZK": "Kč", "INR": "₹"}
SAME_CURRENCY |= {"EURO": "€", "EUROS": "€"}
MULTIPLES = {
    "thousands of ": r"k|t|tsd|'?000s?|1[., ]?000|thousands?",
    "millions of ": r"m|mn|mio|millions?",
    "cents of ": r"ct|cents?",
}


def proven_marks(shapes: Iterable[str]) -> set[str]:
    return {marks[0] for shape in shapes if len(marks := possible_marks(shape)) == 1}


def likely_marks(cells: Cells) -> list[str]:
    """Those under which a column is worth reading before its rows are known."""
    shapes = [shape for shape in cells.shapes() if looks_numeric(shape) and re.search("[.,]", shape)]
    return sorted(proven_marks(shapes) or PATTERNS) if shapes else ["."]


def decimal_mark(columns: Sequence[Cells], lines: Ints, sheet: Sheet, option: str) -> str:
    """The mark that these cells show themselves to use. `option` is how a user settles a doubt."""

    def example(candidates: Iterable[Cells], test: Callable[[str], object]) -> str:
        for cells in candidates:
            if any(map(test, cells.shapes())):
                k = cells.shaped(test).argmax()
                return f"{cells[[k]].texts()[0]!r} on line {lines[k]}"
        return ""

    def proves(mark: str, shape: str) -> bool:
        return possible_marks(shape) == (mark,)

    def is_open(shape: str) -> bool:
        return len(possible_marks(shape)) == 2 and bool(re.search("[.,]", shape))

    proofs = proven_marks(shape for cells in columns for shape in cells.shapes())
    if len(proofs) == 2:
        both = (example(columns, partial(proves, mark)) for mark in PATTERNS)
        raise InputError(f"{sheet.source} mixes decimal marks: {' and '.join(both)}. Use one throughout.")
    if proofs:
        return proofs.pop()
    # 1.234 is what it seems, unless it stands beside 987 or near decimal commas.
    commas_nearby = sheet.delimiter == ";" or "," in proven_marks(set(sheet.top.head(200).values.flat))
    suspect = [
        cells
        for cells in columns
        if commas_nearby or any(re.fullmatch(r"\D*\d{3}\D*", shape) for shape in cells.shapes())
    ]
    if doubt := example(columns, lambda shape: is_open(shape) and "," in shape) or example(suspect, is_open):
        raise InputError(
            f"In {sheet.source}, {doubt} could hold a decimal mark or a thousands separator. "
            f"Set {option} to the file's decimal mark, '.' or ','."
        )
    return "."


def refuse_mixed_currencies(columns: Iterable[Cells], source: str, headings: Iterable[str] = ()) -> None:
    """In the cells, or in the brackets of `headings` such as Price (EUR)."""
    priced = (shape for cells in columns for shape in cells.shapes() if looks_numeric(shape))
    signs = {SAME_CURRENCY.get(sign, sign) for shape in priced for sign in CURRENCY.findall(shape)}
    if len(signs := signs | {*filter(None, map(_currency_of, headings))}) > 1:
        raise InputError(f"{source} mixes currencies: {listing(sorted(signs))}. Convert them to one.")


def _currency_of(heading: str) -> str | None:
    unit = re.search(r"[(\[](.*)[)\]]$", heading)
    if not unit or not (sign := re.search(f"(?i)euros?|{CURRENCY.pattern}", unit[1])):
        return None
    words = re.findall(r"[^\s/]+", f"{unit[1][: sign.start()]} {unit[1][sign.end() :]}".lower())
    multiple = (name for name, word in MULTIPLES.items() if any(re.fullmatch(word, w) for w in words))
    return next(multiple, "") + SAME_CURRENCY.get(sign[0].upper(), sign[0].upper().replace("KR", "kr"))
