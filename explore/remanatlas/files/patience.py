"""Try again where a failure is likely to pass: a busy server, or a file that another program holds."""

import sys
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

Result = TypeVar("Result")

PAUSES = (0.05, 0.15, 0.4, 1.0, 2.0, 4.0)  # Seconds.
LONGEST_WAIT = 30.0  # In all, however long a server asks for.
HELD_OPEN = (5, 32, 33)  # Windows' codes: access denied, a sharing violation, a lock violation.
CUT_OFF = ("ServerDisconnectedError", "ClientPayloadError")  # Of aiohttp, which is optional.


def patiently(attempt: Callable[[], Result]) -> Result:
    """The result of `attempt`, retried after transient failures. The last failure is raised as it is."""
    waited = 0.0
    for pause in PAUSES:
        try:
            return attempt()
        except Exception as error:
            wait_asked_for = next(
                (wait for cause in causes_of(error) if (wait := _wait_for(cause)) is not None), None
            )
            if wait_asked_for is None or (waited := waited + max(wait_asked_for, pause)) > LONGEST_WAIT:
                raise
        time.sleep(max(wait_asked_for, pause))
    return attempt()


def causes_of(error: BaseException | None) -> Iterator[BaseException]:
    """The error itself, and then its chain of causes."""
    while error is not None:
        yield error
        error = error.__cause__


def http_status(error: BaseException) -> int | None:
    """The HTTP status in an error of aiohttp or botocore; None if it has none."""
    response = getattr(error, "response", None)
    by_boto = (
        response.get("ResponseMetadata", {}).get("HTTPStatusCode") if isinstance(response, dict) else None
    )
    return getattr(error, "status", by_boto)


def _wait_for(error: BaseException) -> float | None:
    """The seconds that the error asks for; None if waiting will not help."""
    if (status := http_status(error)) is not None:
        after = str((getattr(error, "headers", None) or {}).get("Retry-After"))
        return (float(after) if after.isdecimal() else 0.0) if status in (408, 429) or status >= 500 else None
    is_cut_off = isinstance(error, ConnectionResetError) or type(error).__name__ in CUT_OFF
    return 0.0 if is_cut_off or _is_held_open(error) else None


def _is_held_open(error: BaseException) -> bool:
    """Whether another program may be holding the file.

    `open` gives no Windows error code, so on Windows any PermissionError counts.
    """
    return isinstance(error, PermissionError) and (
        sys.platform == "win32" or getattr(error, "winerror", None) in HELD_OPEN
    )
