"""The two ways in which remanatlas fails on purpose, and help with their messages."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import SequenceMatcher
from importlib import import_module
from typing import Any

FEW_NAMES = 12  # So many can be read at a glance.


class InputError(ValueError):
    """Something that was given is wrong. The message names the cause and the fix.

    It is a `ValueError`. A command that meets it ends with the exit status 2.
    """


class RunError(RuntimeError):
    """The input is sound, but the work cannot be done: a cube is damaged, or an answer cannot be proved.

    It is a `RuntimeError`. A command that meets it ends with the exit status 1.
    """


def suggest(word: object, known: Iterable[str], few: int = FEW_NAMES) -> str:
    """The end of a message about an unknown word: the likely spelling, all the choices, or the nearest."""
    known = list(known)
    if close := likely_meant(str(word), known):
        return f"Did you mean {close[0]}?"
    if len(known) <= few:
        return f"Choose from {listing(known, few)}."

    def nearness(name: str) -> float:
        typed, meant = (re.findall(r"[^\W_]+", text.casefold()[:100]) for text in (str(word), name))
        shared = sum(len(part) > 2 and any(other.startswith(part) for other in meant) for part in typed)
        return shared + SequenceMatcher(None, " ".join(typed), " ".join(meant)).ratio()

    return f"The nearest are {listing(sorted(known, key=nearness, reverse=True)[:3])}."


def likely_meant(word: str, known: Iterable[str]) -> list[str]:
    """The names of which this may be a misspelling, the likeliest first."""

    def likeness(name: str) -> float:
        typed, meant = (re.findall(r"[^\W_]+", text.casefold()) for text in (word, name))
        if "".join(typed) == "".join(meant):
            return 2  # Only letter case or punctuation differs, which beats any ratio.
        # Words that both have, as in holding_cost and grading_cost, make them no more alike.
        a, b = "".join(w for w in typed if w not in meant), "".join(w for w in meant if w not in typed)
        # The same letters in another order pass. Otherwise, a long word must fit a little better.
        return (
            0.9 if sorted(a) == sorted(b) else SequenceMatcher(None, a[:100], b).ratio() - 0.02 * (len(b) > 5)
        )

    return sorted((name for name in known if likeness(name) >= 0.8), key=likeness, reverse=True)


def listing(items: Iterable[object], limit: int = 8, count: int | None = None) -> str:
    """The first `limit` items with commas, and how many more there are.

    `count` is the total, where `items` holds only the first of them.
    """
    words = [str(item) for item in items]
    more = (len(words) if count is None else count) - limit
    return ", ".join(words[:limit]) + (f" and {more:,} more" if more > 0 else "")


def require(module: str, extra: str) -> Any:
    """Import an optional library."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs {module}, which comes with the extra remanatlas[{extra}]. "
            f'In the remanatlas folder, run: pip install ".[{extra}]"'
        ) from error


def library_fault(subject: object, error: Exception) -> RunError:
    """The error for a failed read that a check has traced to a library, and not to the file."""
    return RunError(
        f"Reading {subject} failed within a library, and not for a fault in it ({type(error).__name__}: "
        f"{error}). Upgrade remanatlas, or go back to the libraries that it worked with."
    )


_quiet = ContextVar("quiet", default=False)


class _WhileQuiet(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return category is cls or _quiet.get()


class _Hushed(Warning, metaclass=_WhileQuiet):
    """Every warning is one of these, but only within `quietly` and in that thread."""


@contextmanager
def quietly() -> Iterator[None]:
    """Ignore a library's warnings. `catch_warnings` would do so in every thread, at times for good."""
    warnings.simplefilter("ignore", _Hushed)
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)
