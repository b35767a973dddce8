"""Notes and warnings on standard error. Warnings stand out, and notes on files are kept short."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ..files.progress import beside_progress

MOST_ON_FILES = 3  # Notes, unless all are asked for.
BOLD_YELLOW, FAINT, RESET = "\x1b[1;33m", "\x1b[2m", "\x1b[0m"


class _Messages(logging.Handler):
    def __init__(self, is_verbose: bool, holds_warnings: bool) -> None:
        super().__init__()
        self.is_verbose = is_verbose
        self.holds_warnings = holds_warnings
        self.warnings: list[str] = []
        self.on_files = 0

    def emit(self, record: logging.LogRecord) -> None:
        words = record.getMessage()
        if record.levelno >= logging.WARNING:
            self.warnings.append(f"{_styled('Warning:', BOLD_YELLOW)} {words}")
            if not self.holds_warnings:
                self.release_warnings()
            return
        if record.name == "remanatlas.files.reading" and not self.is_verbose:
            self.on_files += 1
            if self.on_files == MOST_ON_FILES + 1:
                _show(_styled("More was read. --verbose tells all of it.", FAINT))
            if self.on_files > MOST_ON_FILES:
                return
        _show(_styled(words, FAINT))

    def release_warnings(self) -> None:
        if self.warnings and self.holds_warnings:
            _show("")
        while self.warnings:
            _show(self.warnings.pop(0))


@contextmanager
def showing_messages(is_verbose: bool, holds_warnings: bool) -> Iterator[None]:
    """Show the log within. Warnings that are held come last, where no long answer hides them."""
    logs = [*map(logging.getLogger, ("remanatlas", "remanatlas_kernels"))]
    handler = _Messages(is_verbose, holds_warnings)
    for log in logs:
        log.addHandler(handler)
        log.setLevel(logging.INFO)
    try:
        yield
    finally:
        for log in logs:
            log.removeHandler(handler)
        handler.release_warnings()


def _styled(text: str, style: str) -> str:
    """The old console of Windows would show the codes as text."""
    knows_codes = os.environ.get("TERM", "dumb") != "dumb" or "WT_SESSION" in os.environ
    if knows_codes and sys.stderr.isatty() and not os.environ.get("NO_COLOR"):
        return f"{style}{text}{RESET}"
    return text


def _show(line: str) -> None:
    with beside_progress():
        print(line, file=sys.stderr, flush=True)
