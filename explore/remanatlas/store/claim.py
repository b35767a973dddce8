"""Keep two runs from corrupting one cube.

A run leaves a ticket in the cube, and every task checks it before writing. That stops the workers of a run
that has been replaced, and exposes a worker that sees some other folder under the same path. On a local
disk a lock, which dies with its process, keeps a second run out altogether. Where there are no locks, the
ticket is a lease.
"""

import json
import os
import platform
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..errors import RunError
from .folders import Folder, LocalFolder, RemoteFolder, erase
from .layout import Layout
from .metadata import parse

# Zarr ignores stray files within an array's folder, though not within the group's.
LOCK, TICKET = "scenario/.lock", "scenario/.ticket"
RENEW_SECONDS, STALE_SECONDS = 10, 120


@dataclass
class Claim:
    folder: Folder
    run: str
    contents: str  # Runs with equal contents write equal chunks, so they cannot harm each other.
    locked: bool = False
    renewed: float = 0.0

    def ticket(self) -> bytes:
        self.renewed = time.time()
        facts = dict(run=self.run, contents=self.contents, time=self.renewed)
        return json.dumps(facts | dict(host=platform.node(), process=os.getpid())).encode()

    def confirm(self) -> None:
        ticket = self.folder.read(TICKET)
        if not ticket:
            raise RunError(
                f"A worker cannot see the cube at {self.folder.address}. "
                "Put it on a file system or at a URL that all workers share."
            )
        if self.run.encode() not in ticket:
            raise RunError(f"Another run has taken over {self.folder}. Let it finish.")

    def renew(self) -> None:
        if not self.locked and time.time() > self.renewed + RENEW_SECONDS:
            self.confirm()
            self.folder.write(TICKET, self.ticket())


@contextmanager
def claimed(folder: Folder, layout: Layout) -> Iterator[Claim]:
    claim = Claim(folder, uuid.uuid4().hex, layout.attributes["checksum"])
    with ExitStack() as held:
        claim.locked = isinstance(folder, LocalFolder) and _lock(folder, held)
        if claim.locked:
            folder.write(TICKET, claim.ticket())
        else:
            _lease(folder, claim)
        try:
            yield claim
        finally:
            with suppress(RunError, OSError):
                claim.confirm()
                erase(folder, TICKET)


def _lock(folder: LocalFolder, held: ExitStack) -> bool:
    Path(folder.address, LOCK).parent.mkdir(parents=True, exist_ok=True)
    try:
        # The library's stand-in for a lock is a file, which would outlive a kill.
        held.enter_context(FileLock(Path(folder.address, LOCK), timeout=0, fallback_to_soft=False))
    except Timeout:
        raise RunError(f"Another run is writing {folder}. Wait for it, or stop it first.") from None
    except (OSError, NotImplementedError):
        return False
    return True


def _lease(folder: Folder, claim: Claim) -> None:
    """With no lock to be had, a fresh ticket for other contents counts as a run that is still going."""
    ticket = folder.read(TICKET)  # First, since some stores and libraries ignore the mode "create".
    if ticket is None and isinstance(folder, RemoteFolder):
        with suppress(FileExistsError):
            return folder.write(TICKET, claim.ticket(), mode="create")
        ticket = folder.read(TICKET)
    other = parse(ticket)
    wait = other.get("time", 0) + STALE_SECONDS - time.time()
    if other.get("contents") != claim.contents and wait > 0 and not _has_died(other):
        raise RunError(f"Another run is writing {folder}. If it has died, try again in {wait:.0f} s.")
    folder.write(TICKET, claim.ticket())


def _has_died(ticket: dict[str, Any]) -> bool:
    """Only a process on this machine can be known to be gone."""
    on_this_machine = ticket.get("host") == platform.node() and Path("/proc/self").exists()
    return on_this_machine and not Path(f"/proc/{ticket.get('process')}").exists()
