"""Every key that a model takes: the parameters, and the keys that hold no single number."""

import re
from collections.abc import Mapping
from typing import Any

from remanatlas_kernels.names import EFFORT_BOUNDS

from .dimensions import MEMBERS
from .families import FAMILIES, family_of
from .parameters import PARAMETERS

_DATA_OPTIONS = {
    "data": "values, or a CSV, TSV or xlsx file of them",
    "weights": "a weight for each value, or the file's column of weights",
    "column": "the file's column, by name or by position from 1",
    "sheet": "the workbook's sheet",
    "decimal": "the file's decimal mark, '.' or ',', where its numbers leave doubt",
    "encoding": "the file's code page, such as cp1251, if it is not Unicode or Western European",
    "where": "keep the rows with these values, as in product=washer,site=north",
    "totals": "skip or keep the rows that add up others, where that is in doubt",
}
TABLE_OPTIONS = {  # Of a table of parameters.
    **{key: _DATA_OPTIONS[key] for key in ("sheet", "decimal", "encoding", "totals")},
    "columns": "what a column stands for, by its heading, as in Cores=supply,Size=none,Town=name",
}
NOTES = "skip or keep the rows that have a name and no value"
DATA_KEYS = {
    **{f"{kind}_{key}": meaning for kind in ("demand", "quality") for key, meaning in _DATA_OPTIONS.items()},
    "demand_date": "the file's column of dates, if each row is an order",
    "demand_period": "day, week, month, quarter or year: the orders are summed in each",
    "demand_date_order": "dmy, mdy or ymd, where the dates leave doubt",
    "demand_since": "use the orders from this date on, such as 2025-01-31",
    "demand_until": "use the orders up to this date, and on it",
    "demand_fill": "the columns of demand_where that hold for all lines of an order, or none",
    "demand_forecast": "true: demand follows the history's trend and season, and its errors give the spread",
    "quality_date": "the file's column of dates; offers_date by default, if it is the same file",
    "quality_date_order": "dmy, mdy or ymd, where those dates leave doubt",
    "offers_tried": "the lowest and highest effort ever paid; a plan outside them gets a warning",
    "quality_grades": "the wear of each grade, as in A=0.1,B=0.4,C=0.9",
    "quality_best": "the reading that counts as wear 0",
    "quality_worst": "the reading that counts as wear 1",
}
OFFER_KEYS = {
    "offers_data": "past offers, a row for each core or period, in place of the curve and supply",
    "offers_column": "its column of what was paid for one core",
    "offers_acquired": "its column of the cores that came; without one, each row is a core",
    "offers_date": "its column of dates: rows are summed by demand_period, and a drift is allowed for",
    "offers_reference": "its column with the going price, against which the offers are measured",
    "offers_by": "a column such as the grade, each of whose values becomes a source",
    **{f"offers_{key}": _DATA_OPTIONS[key] for key in ("where", "sheet", "decimal", "encoding", "totals")},
    "offers_date_order": DATA_KEYS["demand_date_order"],
    "offers_since": "use the offers from this date on",
    "offers_until": "use the offers up to this date, and on it",
}
# Past offers take the place of these.
CURVE_KEYS = ("acquisition", "supply", "effort_scale", "acquisition_exponent", "core_price", "offers_tried")
HORIZON_KEYS = {
    "periods": "how many to plan, or a table with a row for each",
    **{f"periods_{key}": meaning for key, meaning in TABLE_OPTIONS.items()},
    "periods_where": _DATA_OPTIONS["where"],
    "periods_order": "rows or reversed, whatever the labels say; or dmy, mdy or ymd, for their dates",
}
MEMBER_KEYS = {
    **{key: f"a table with a row for each {name}" for key, name in MEMBERS.items()},
    **{f"{key}_{option}": meaning for key in MEMBERS for option, meaning in TABLE_OPTIONS.items()},
    **{f"{key}_notes": NOTES for key in MEMBERS},
}
CHOOSING_KEYS = {
    "choose": "parameters whose best values are to be found, each with its bounds",
    "maximise": "the formula over the results that choose makes greatest; the profit by default",
}
COMPARING_KEYS = {
    "uncertain": "numbers that turn out after the offer is set, each with one of SciPy's distributions",
    "variants": "named sets of keys that override the others; a formula reads their results as NAME.profit",
    "labels": "what pictures call a defined name or a variant",
    "units": "the unit of a defined name, for pictures",
}
SAMPLING_KEYS = {
    "samples": "sample the axes at so many points, in place of crossing them",
    "seed": "a whole number that picks the points; 0 by default",
}
MEANINGS = {
    **{name: entry.meaning for name, entry in PARAMETERS.items()},
    **{kind: ", ".join(families).replace(",", " (default),", 1) for kind, families in FAMILIES.items()},
    **HORIZON_KEYS,
    **MEMBER_KEYS,
    **CHOOSING_KEYS,
    **COMPARING_KEYS,
    **SAMPLING_KEYS,
    **DATA_KEYS,
    **OFFER_KEYS,
    "currency": "a code or a sign, such as EUR or $, for words and pictures",
    "define": "names of your own, each a number, an axis or a formula",
}
KEYS = tuple(MEANINGS)
# A program may have used any of these words for its own ends before it became a key, and it keeps working.
SINCE_FORMAT_2 = {
    *(name for name, parameter in PARAMETERS.items() if parameter.since == 2),
    *("demand_encoding", "demand_where", "demand_date", "demand_period", "demand_date_order"),
    *("quality_encoding", "quality_where", "quality_grades", "offers_tried"),
}
OF_RECORDS = {*OFFER_KEYS, "demand_forecast", "quality_date", "quality_date_order"}
SINCE_FORMAT_3 = {
    *OF_RECORDS,
    *(name for name, parameter in PARAMETERS.items() if parameter.since >= 3),
    *("demand_since", "demand_until", "demand_totals", "quality_totals", "demand_fill", "currency"),
    *HORIZON_KEYS,
    *CHOOSING_KEYS,
    *COMPARING_KEYS,
    *MEMBER_KEYS,
    *SAMPLING_KEYS,
}
RESERVED = frozenset(KEYS) - SINCE_FORMAT_3  # `define` may take any other name.


def keys_of(kind: str, family: str) -> set[str]:
    """The keys that a family accepts."""
    keys = set(family_of(kind, family).parameters)
    if "demand_high" in keys:
        keys.add("demand_width")
    if f"{kind}_data" in keys:
        keys |= {key for key in DATA_KEYS if key.startswith(kind)}
    if kind == "demand" and family != "fixed":
        keys.add("salvage_value")
    if kind == "acquisition" and family != "fixed":
        keys |= {"effort_scale", *EFFORT_BOUNDS}
    return keys


def kind_of(key: str) -> str | None:
    """The kind (demand, quality or acquisition) whose family decides whether a key applies, or None."""
    return _KINDS.get(key)


_KINDS = {key: kind for kind in FAMILIES for family in FAMILIES[kind] for key in keys_of(kind, family)}


def is_table_of_yields(value: Any) -> bool:
    """Whether a value has one for each grade: a mapping, a Series with names, or text such as A=0.9,B=0.8."""
    if isinstance(value, str):
        return bool(re.fullmatch(r"[^=,<>!()]+=[^=,]+(,[^=,]+=[^=,]+)*", value))
    is_series = hasattr(value, "to_frame") and hasattr(value, "iloc")
    return isinstance(value, Mapping) or (is_series and value.index.inferred_type == "string")
