"""Flags that many commands share, and how to read them."""

from argparse import ArgumentParser
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..schema.dimensions import MEMBERS
from ..schema.families import FAMILIES
from ..schema.parameters import SYMBOLS
from ..schema.results import RESULTS
from ..spec.keys import full_names, split_at_commas


def as_path(text: str) -> Path:
    return Path(text).expanduser()


def add_output(
    parser: ArgumentParser, metavar: str, words: str, default: Any = ..., kind: Callable[[str], Any] = as_path
) -> None:
    """Add --output and --overwrite. Without a default, the output is required."""
    words += f" (default: {default})" if isinstance(default, str) else ""
    parser.add_argument(
        "-o", "--output", type=kind, metavar=metavar, required=default is ..., default=default, help=words
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier output")


def add_file_options(parser: ArgumentParser) -> None:
    parser.add_argument("--sheet", help="the table's sheet in a workbook")
    parser.add_argument(
        "--decimal", choices=[".", ","], metavar="MARK", help="the table's decimal mark, where in doubt"
    )
    parser.add_argument("--encoding", help="the table's code page, such as cp1251, if it is not Unicode")
    parser.add_argument(
        "--totals", choices=["skip", "keep"], help="the rows that add up others, where in doubt"
    )


def add_at(parser: ArgumentParser, words: str) -> None:
    parser.add_argument("--at", action="append", default=[], metavar="AXIS=VALUE", help=words)


def add_variables(parser: ArgumentParser, default: str | None) -> None:
    words = f"results, with commas: all, {', '.join(RESULTS)} (default: {default or 'the stored ones'})"
    parser.add_argument("--variables", default=default, metavar="NAMES", help=words)


def pairs(flag: str, items: Sequence[str], kind: type = float) -> dict[str, Any]:
    """Read NAME=VALUE items, given apart or with commas between."""
    entries = []
    pieces = [piece for item in items for piece in split_at_commas(item)]
    for k in reversed(range(1, len(pieces))):  # The name of a member may have commas of its own.
        last_pair = next((piece for piece in reversed(pieces[:k]) if "=" in piece), "")
        if "=" not in pieces[k] and last_pair.partition("=")[0].strip() in MEMBERS.values():
            pieces[k - 1] += f",{pieces.pop(k)}"
    for item in pieces:
        name, _, value = item.partition("=")
        try:
            entries.append(
                (
                    axis_key(name),
                    value
                    if kind is float and name.strip() in (*FAMILIES, *MEMBERS.values())
                    else kind(value),
                )
            )
        except ValueError:
            raise InputError(
                f"Cannot read {flag} {item!r}. Write an axis and one number, as in supply=30."
            ) from None
    return full_names(entries, any_name=True)


def axis_key(name: str) -> str:
    """The full name of an axis that is typed with hyphens, or by its symbol."""
    key = name.strip().replace("-", "_")
    return SYMBOLS.get(key, key)
