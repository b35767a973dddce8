"""What a heading says of its column, and when two spellings are the same."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from ..cells.notation import CURRENCY

# Each as the last word of a heading.
IDENTIFIER = re.compile(
    r"(?i)(^|[\W_])(id|no|nr|num|number|nummer|#|code|key|ref|reference|serial|sn|sku|ean|imei|zip|index|row|line|job"
    r"|order|ticket|invoice|batch|lot|case|part|item|customer|site|store|machine|asset|auftrag"
    r"|date|datum|day|week|wk|kw|woche|month|monat|quarter|year|jahr|period|timestamp)\W*$|(?-i:[a-z](Id|ID|No))$|#"
)
MEASURE = re.compile(
    r"(?i)(^|[\W_])(units|sold|sales|demand|orders|qty|quantity|count|amount|volume|pieces|pcs|menge|absatz|stück"
    r"|wear|hours|duration|repair|labou?r|health|soh|cost|weight|value|per|of)([\W_]|$)"
)
LABEL_ENDING = re.compile(r"(?i)[\W_](id|no|nr|number|#|code|date)\W*$")
GRADE = re.compile(
    r"(?i)grad(e|ing)|quali|condition|class|categor|state|status|rating|wear|zustand|klasse|note"
)
ORDER = re.compile(
    r"(?i)(sales[\W_]?)?(order|invoice|receipt|transaction|ticket|bestell(ung)?|auftrags?|beleg|rechnungs?)"
    r"[\W_]*(id|no|nr|num|number|nummer|name|ref|reference)?\W*|name|id|#"
)
OF_A_LINE = re.compile(
    r"(?i)sku|product|item|variant|arti[ck]|model|categor|brand|vendor|type|kind|ean|title"
)
OF_AN_ORDER = re.compile(
    r"(?i)stat(us|e)|pa(id|yment)|zahlung|channel|kanal|source|customer|kunde|country|land|region|site|store|shop"
)
PERIOD = re.compile(r"(?i)(^|[\W_])(date|datum|day|week|wk|kw|woche|month|monat|quarter|period)([\W_]|$)")
WEEK = re.compile(r"(?i)week|woche|(^|[\W_])(wk|kw|cw)([\W_]|$)")
UNIT = re.compile(
    rf"(?i)[(\[][^\d]*[)\]]|(in )?({CURRENCY.pattern}|pcs?|pieces|units?|items|ea|each|stk?|stück|qty"
    r"|count|number|cores|kg|h|hrs|hours|min|%|#|date"
    r"|[dmyjtw]{2,4}([-./ ]?[dmyjtw]{2,4})+)\.?( ?(/|per |a )\w+)?"
)


def plain(text: Any) -> str:
    """The text for comparing, in lower case with single spaces. 7.0 is 7, but Hub 3.0 is not Hub 3."""
    folded = " ".join(unicodedata.normalize("NFC", str(text)).split()).casefold()
    return re.sub(r"^(-?\d+)\.0+$", r"\1", folded)


def loosely(text: Any) -> str:
    """The text as in `plain`, but underscores are spaces too, and Hub 3.0 is Hub 3."""
    return re.sub(r"(?<=\d)\.0+$", "", plain(str(text).replace("_", " ")))


def names_a_measure(heading: str) -> bool:
    """Whether a heading names a quantity, as Units sold does and Sales ID does not."""
    return bool(MEASURE.search(heading)) and not LABEL_ENDING.search(heading)


def looks_like_labels(heading: str, cells: pd.Series, alone: bool) -> bool:
    """Whether these numbers seem to name their rows. `alone`: the sheet has no other column."""
    if names_a_measure(heading):
        return False
    if IDENTIFIER.search(heading) or cells.str.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])([0-3]\d)?|0\d+").all():
        return True
    if alone or len(cells) < 3 or not cells.str.fullmatch(r"\d{1,18}").all():
        return False
    steps = np.diff(cells.astype(np.int64))
    widths = set(cells.str.len())
    one_way = (steps > 0).all() or (steps < 0).all()
    digits = min(widths) if len(widths) == 1 else 0
    # Identifiers count up by 1, or have one width and are sorted, or are very long and all differ.
    return bool((steps == 1).all() or (one_way and digits >= 4) or (cells.is_unique and digits >= 9))
