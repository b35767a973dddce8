"""The two ways in which remanatlas fails on purpose, and help with their messages."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from typing import Any


class InputError(ValueError):
    """Something given is wrong. The message names it and the fix; the exit status is 2."""


class RunError(RuntimeError):
    """The input is sound but the work cannot be done, as with a damaged cube; the exit status is 1."""


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word."""
    names = {name.casefold(): name for name in known}
    if close := get_close_matches(str(word).casefold(), names, n=1):
        return f"Did you mean {names[close[0]]}?"
    return f"Choose from {listing(names.values(), limit=40)}."


def listing(items: Iterable[object], limit: int = 8) -> str:
    words = [str(item) for item in items]
    return ", ".join(words[:limit]) + (f" and {len(words) - limit:,} more" if len(words) > limit else "")


def require(module: str, extra: str) -> Any:
    """Import an optional library."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs {module}, which comes with the extra remanatlas[{extra}]. "
            f'In the remanatlas folder, run: pip install ".[{extra}]"'
        ) from error
