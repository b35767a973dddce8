"""A cube as the TOML spec that makes it again."""

import json
import re
from contextlib import suppress
from decimal import Decimal
from typing import Any

from remanatlas_kernels.names import HEADLINE

from ..errors import InputError
from ..grid.axes import parse_axis
from .layout import Layout

SHORTEST_RANGE = 5  # Values. A shorter axis reads better as a list.


def as_toml(layout: Layout) -> str:
    """Tables are written inline, since the order of the keys is that of the cube's dimensions."""
    study = layout.study
    axes = study.axes.keys() - study.problem.labels.keys()

    def with_ranges(table: dict[str, Any]) -> dict[str, Any]:
        return {name: _as_a_range(name, value) if name in axes else value for name, value in table.items()}

    keys: dict[str, Any] = {"title": study.title}
    if study.problem.currency:
        keys["currency"] = study.problem.currency
    keys |= with_ranges(study.spec)
    if "define" in keys:
        keys["define"] = with_ranges(keys["define"])
    lines = [f"{_key(key)} = {_value(value)}" for key, value in keys.items()]
    storage = {key: value for key, value in layout.storage.items() if key != "sequence"}
    if storage["variables"] == HEADLINE:
        del storage["variables"]
    return "\n".join([*lines, "", "[cube]", *(f"{key} = {_value(value)}" for key, value in storage.items())])


def _as_a_range(name: str, values: Any) -> Any:
    """The text start:stop:step if that gives just these values, and otherwise the values themselves."""
    if isinstance(values, list) and len(values) >= SHORTEST_RANGE:
        first, second, last = (Decimal(repr(values[k])) for k in (0, 1, -1))
        text = ":".join(f"{number.normalize():f}" for number in (first, last, second - first))
        is_as_long = abs((last - first) / (second - first) + 1 - len(values)) < 1
        with suppress(InputError):
            if is_as_long and parse_axis(name, text).tolist() == values:
                return text
    return values


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {_value(item)}' for key, item in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    # TOML's text and truth values are JSON's, except that it must escape DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
