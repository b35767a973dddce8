"""One reading of a user's inputs: each file is opened once, and each doubt is told once and kept.

The doubts go to the log, and stay with the problem, so that its page and its words can repeat them.
"""

import logging
import os
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from ..errors import InputError, listing

log = logging.getLogger(__name__)

Opened = TypeVar("Opened")


@dataclass(frozen=True)
class NamedPath:
    """Where a file lies, and what the user called it."""

    path: Path
    name: str

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return self.name


@dataclass
class _Reading:
    opened: dict[Hashable, Any] = field(default_factory=dict)
    told: set[str] = field(default_factory=set)
    names: set[str] = field(default_factory=set)  # Of the files.


_reading: ContextVar[_Reading | None] = ContextVar("reading", default=None)
# Each doubt with the members that it is about, as their dimension and their name.
_doubts: ContextVar[dict[str, dict[tuple[str, str], None]] | None] = ContextVar("doubts", default=None)
_member: ContextVar[tuple[str, str] | None] = ContextVar("member", default=None)


@contextmanager
def _set(variable: ContextVar[Any], value: Any) -> Iterator[Any]:
    """A context in which the variable has this value."""
    token = variable.set(value)
    try:
        yield value
    finally:
        variable.reset(token)


def one_reading() -> Any:
    """A context in which each file is opened once, and each message is logged once.

    A nested context shares the outer one's files and messages.
    """
    return _set(_reading, _reading.get() or _Reading())


def for_member(dimension: str, name: str | None) -> Any:
    """A context whose warnings are about this site or product. Without a name, they are about all."""
    return _set(_member, None if name is None else (dimension, name))


@contextmanager
def collecting_doubts() -> Iterator[list[str]]:
    """A context that holds back warnings, and yields a list for them.

    They are logged and listed at the end, when all the members that share a warning are known.
    """
    collected: list[str] = []
    with one_reading() as reading, _set(_doubts, {}) as doubts:
        try:
            yield collected
        finally:
            for words, members in doubts.items():
                doubt = about_members([*members], words)
                _tell_once(logging.WARNING, doubt)
                collected.append(_without_folders(doubt, reading.names))


def about_members(members: list[tuple[str, str]], words: str) -> str:
    """The words, led by the members that they concern. Each member is a dimension and a name."""
    if not members:
        return words
    noun = members[0][0] if len(members) == 1 else f"{members[0][0]}s"
    return f"The {noun} {listing((repr(name) for _, name in members), 5)}: {words}"


def _without_folders(words: str, names: set[str]) -> str:
    """The words, with each absolute path among `names` cut to its file name.

    A page that is passed on should not show the writer's folders.
    """
    for name in sorted(filter(os.path.isabs, names), key=len, reverse=True):
        words = words.replace(name, Path(name).name)
    return words


def warn(words: str) -> None:
    """Log a warning about the inputs, or hold it back within `collecting_doubts`."""
    doubts, member = _doubts.get(), _member.get()
    if doubts is None:
        _tell_once(logging.WARNING, words)
        return
    members = doubts.setdefault(words, {})
    if member:
        members[member] = None


def tell(words: str) -> None:
    """Log what was read, at level INFO."""
    _tell_once(logging.INFO, words)


def _tell_once(level: int, words: str) -> None:
    reading = _reading.get() or _Reading()
    if words not in reading.told:
        reading.told.add(words)
        log.log(level, "%s", words)


def opened_once(file: str | os.PathLike[str], how: Hashable, open_it: Callable[[], Opened]) -> Opened:
    """The result of `open_it`, cached by file and by `how` for the current reading."""
    (_reading.get() or _Reading()).names.add(str(file))
    return once((os.fspath(file), how), open_it)


def once(key: Hashable, make: Callable[[], Opened]) -> Opened:
    """The result of `make`, cached for the current reading. Each caller gets the warnings that came up."""
    reading = _reading.get() or _Reading()
    if key not in reading.opened:
        doubts: dict[str, Any] = {}
        try:
            with _set(_doubts, doubts):
                reading.opened[key] = make(), [*doubts]
        except InputError:
            for words in doubts:  # They may explain the error.
                warn(words)
            raise
    opened, its_doubts = reading.opened[key]
    for words in its_doubts:
        warn(words)
    return opened
