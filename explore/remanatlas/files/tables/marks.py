"""Tell which decimal mark a sheet uses."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from ...errors import InputError
from ..cells.notation import PATTERNS, looks_numeric, possible_marks
from ..cells.sheets import Sheet
from ..cells.spans import Cells, Ints


def proven_marks(shapes: Iterable[str]) -> set[str]:
    """The decimal marks that some number requires, as 1,5 requires the comma and 1,500 requires neither."""
    return {marks[0] for shape in shapes if len(marks := possible_marks(shape)) == 1}


def likely_marks(columns: Iterable[Cells]) -> list[str]:
    """The decimal marks under which the columns are worth reading, before their data rows are known."""
    shapes = [x for cells in columns for x in cells.shapes() if looks_numeric(x) and re.search("[.,]", x)]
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

    def is_ambiguous(shape: str) -> bool:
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
    if doubt := example(columns, lambda shape: is_ambiguous(shape) and "," in shape) or example(
        suspect, is_ambiguous
    ):
        raise InputError(
            f"In {sheet.source}, {doubt} could hold a decimal mark or a thousands separator. "
            f"Set {option} to the file's decimal mark, '.' or ','."
        )
    return "."
