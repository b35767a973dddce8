"""Show on standard error how far the work has come: as a bar on a terminal, and elsewhere in a few lines."""

import io
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from remanatlas_kernels.machine.jobs import Job, running

# All in seconds.
PATIENCE = 2.0  # Quicker work shows nothing.
REFRESH = 0.25
GAPS = 3.0, 120.0  # Between plain lines. A gap is as long as the wait so far, within these limits.
LONG = 600.0  # A job that needs more says so.
TRUSTED_AFTER = 4.0  # The pace of a job is not known well enough before.


class _Display(threading.Thread):
    """Looks at the running jobs now and then, until it is ended."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.began = time.monotonic()
        self.is_ended = threading.Event()
        self.bar: Any = None
        self.next_line = 0.0
        self.has_warned = False

    def run(self) -> None:
        with suppress(OSError, ValueError):  # The stream may be closed, which must not end the work.
            pause = PATIENCE
            while not self.is_ended.wait(pause):
                with _lock:
                    self.show(foremost([*running]), time.monotonic() - self.began)
                pause = REFRESH

    def show(self, job: Job | None, seconds: float) -> None:
        if job and not self.has_warned and (warning := about_a_long_wait(job)):
            self.has_warned = True
            self.clear()
            print(warning, file=sys.stderr, flush=True)
        if sys.stderr.isatty():
            self.draw(job, seconds)
        elif seconds >= self.next_line:
            self.next_line = seconds + min(max(seconds, GAPS[0]), GAPS[1])
            print(f"{in_words(job, seconds)}.", file=sys.stderr, flush=True)

    def draw(self, job: Job | None, seconds: float) -> None:
        from tqdm import tqdm

        if self.bar is None:
            self.bar = tqdm(total=1, leave=False, dynamic_ncols=True, bar_format="{desc}")
        self.bar.bar_format = "{desc} |{bar}|" if job and job.done else "{desc}"
        self.bar.n = min(job.done / job.total, 1) if job and job.done else 0
        self.bar.set_description_str(in_words(job, seconds))

    def clear(self) -> None:
        if self.bar is not None:
            self.bar.close()
            self.bar = None


_display: _Display | None = None
_lock = threading.RLock()


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show the progress of all work within, once it has taken PATIENCE seconds."""
    global _display
    if _display:
        yield
        return
    _display = _Display()
    _display.start()
    try:
        yield
    finally:
        stop_showing_progress()


def stop_showing_progress() -> None:
    global _display
    display, _display = _display, None
    if display:
        display.is_ended.set()
        display.join()
        display.clear()


@contextmanager
def beside_progress() -> Iterator[None]:
    """What is printed within gets lines of its own."""
    with _lock:
        if _display:
            _display.clear()
        yield


def print_out(*texts: Any, **options: Any) -> None:
    """Print to standard output, clear of any bar."""
    with beside_progress():
        print(*texts, **options, flush=True)


def print_in_utf8(text: str) -> None:
    """Print the text of a file. A pipe's own code page may lack the user's letters."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not text.isascii() and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    print_out(text, end="")


def foremost(jobs: list[Job]) -> Job | None:
    """The outermost job whose pace is known, or else the innermost."""
    return next((job for job in jobs if job.seconds_left is not None), jobs[-1] if jobs else None)


def in_words(job: Job | None, seconds: float) -> str:
    """How far a job has come, after a wait of so many seconds in all.

    >>> in_words(None, 2.2)
    'Working: 2 s so far'
    """
    left = job.seconds_left if job else None
    if job is None or left is None:
        return f"{job.label if job else 'Working'}: {duration(seconds)} so far"
    return f"{job.label}: {int(100 * job.done / job.total)} %, about {duration(left)} left"


def about_a_long_wait(job: Job) -> str:
    """A sentence if the job will take LONG, and otherwise an empty string."""
    left = job.seconds_left
    if left is None or job.seconds < TRUSTED_AFTER or job.seconds + left <= LONG:
        return ""
    if job.steps < 3 and job.seconds < 10 * TRUSTED_AFTER:  # Other threads may be about to finish theirs.
        return ""
    return f"{job.label} will take over ten minutes: about {duration(left)} more. Ctrl-C stops it."


def duration(seconds: float) -> str:
    """
    >>> [duration(seconds) for seconds in (0.2, 89, 91, 5399, 5401, 4e5)]
    ['1 s', '89 s', '2 min', '90 min', '1.5 h', '4.6 days']
    """
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 90 * 60:
        return f"{seconds / 60:.0f} min"
    if seconds < 48 * 3600:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 86400:,.1f} days"
