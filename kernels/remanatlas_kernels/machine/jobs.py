"""Work that takes a while: how far it has come, and a way to call it off.

A long loop opens a `Job` and advances it. Whoever shows progress looks at `running`, from a thread of its
own, so the loops need know nothing of terminals.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar, copy_context
from typing import Any, Self, TypeVar

Item = TypeVar("Item")

NEARLY_DONE = 0.9  # Work whose size is only a guess stays at this share, once it outlasts the guess.
OVERDUE = 3  # Times a usual step, or as many seconds.

running: list["Job"] = []  # Outer jobs come before those within them.
_innermost: ContextVar["Job | None"] = ContextVar("job", default=None)


class CalledOff(BaseException):
    """Ends a thread's work, since the job that it belongs to has failed or was interrupted."""


class Job:
    """A context for `total` units of work, of which some may be `done` already.

    If it ends by an exception, the work within it is called off in every thread.
    """

    def __init__(self, label: str, total: float, done: float = 0, is_a_guess: bool = False) -> None:
        self.label = label
        self.total = total
        self.done = self._done_before = done
        self.steps = 0
        self._is_a_guess = is_a_guess
        self._is_called_off = False

    def __enter__(self) -> Self:
        heed_a_stop()
        self._outer = _innermost.get()
        self._token = _innermost.set(self)
        self._began = self._advanced = self._clock()
        running.append(self)
        return self

    def __exit__(self, kind: Any, *_: Any) -> None:
        self._is_called_off = kind is not None
        running.remove(self)
        _innermost.reset(self._token)

    def advance(self, units: float = 1) -> None:
        self.done += units
        self.steps += 1
        self._advanced = self._clock()
        if self._is_a_guess:
            self.total = max(self.total, self.done / NEARLY_DONE)
        heed_a_stop()

    def each(self, items: Iterable[Item]) -> Iterator[Item]:
        """The items, of which each counts as one unit once the loop has dealt with it."""
        for item in items:
            yield item
            self.advance()

    @property
    def seconds(self) -> float:
        return self._clock() - self._began

    @property
    def seconds_left(self) -> float | None:
        """At the pace so far; None before anything is done, and while a step takes far longer than that."""
        if self.done <= self._done_before:
            return None
        pace = (self._advanced - self._began) / (self.done - self._done_before)
        left = max(self.total - self.done, 0)
        a_step = (self._advanced - self._began) / self.steps
        waited = self._clock() - self._advanced
        if waited > OVERDUE * max(a_step, 1.0):
            return None
        return pace * left - min(waited, a_step / 2, pace * left / 2)

    def _clock(self) -> float:
        """It stands still during compiling, which says nothing of the pace of the work."""
        return time.monotonic() - Compiling.seconds_in_all()


class Compiling(Job):
    """Only one runs at a time, under the compiler's lock."""

    _seconds_before = 0.0
    _current: "Compiling | None" = None

    @classmethod
    def seconds_in_all(cls) -> float:
        current = cls._current
        return cls._seconds_before + (current.seconds if current else 0.0)

    def __enter__(self) -> Self:
        Compiling._current = super().__enter__()
        return self

    def __exit__(self, *details: Any) -> None:
        Compiling._seconds_before, Compiling._current = Compiling.seconds_in_all(), None
        super().__exit__(*details)

    def _clock(self) -> float:
        return time.monotonic()


def heed_a_stop() -> None:
    """Raise CalledOff if any job around this code has ended by an exception."""
    job = _innermost.get()
    while job:
        if job._is_called_off:
            raise CalledOff
        job = job._outer


def within_this_job(task: Callable[..., Item]) -> Callable[..., Item]:
    """The task, such that other threads run it as a part of the job that is open here."""
    context = copy_context()
    return lambda *arguments: context.copy().run(task, *arguments)
