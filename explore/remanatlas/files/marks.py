"""Tell which decimal mark and currency a sheet uses."""

import pandas as pd

from ..errors import InputError, listing
from .notation import CURRENCY, looks_numeric, possible_marks
from .sheets import Sheet


def decimal_mark(cells: pd.DataFrame, sheet: Sheet, option: str) -> str:
    """The mark that these cells of a sheet show themselves to use. `option` is how a user settles a doubt."""
    source, proofs, doubt = sheet.source, dict[str, str](), None
    commas_nearby = sheet.delimiter == ";" or any(
        possible_marks(text) == (",",) for text in sheet.cells.head(200).values.flat
    )
    for _, column in cells.items():
        # 1.234 is what it seems, unless it stands beside 987 or near decimal commas.
        points_are_suspect = commas_nearby or column.str.fullmatch(r"\D*\d{3}\D*").any()
        for line, text in column[column.str.contains("[.,]")].drop_duplicates().items():
            if len(fits := possible_marks(text)) == 1:
                proofs.setdefault(fits[0], f"{text!r} on line {line}")
            elif fits and ("," in text or points_are_suspect):
                doubt = doubt or f"{text!r} on line {line}"
    if len(proofs) == 2:
        raise InputError(
            f"{source} mixes decimal marks: {' and '.join(proofs.values())}. Use one throughout."
        )
    if doubt and not proofs:
        raise InputError(
            f"In {source}, {doubt} could hold a decimal mark or a thousands separator. "
            f"Set {option} to the file's decimal mark, '.' or ','."
        )
    return next(iter(proofs), ".")


def refuse_mixed_currencies(cells: pd.DataFrame, source: str) -> None:
    priced = (
        text for text in pd.unique(cells.to_numpy().ravel()) if CURRENCY.search(text) and looks_numeric(text)
    )
    same = {"EUR": "€", "USD": "$", "GBP": "£", "PLN": "zł", "CZK": "Kč"}
    signs = {same.get(sign, sign) for text in priced for sign in CURRENCY.findall(text)}
    if len(signs) > 1:
        raise InputError(f"{source} mixes currencies: {listing(sorted(signs))}. Convert them to one.")
