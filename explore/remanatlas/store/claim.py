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
    """One run's right to write a cube. `locked` says whether it holds a lock, and not just a lease."""

    folder: Folder
    run: str
    contents: str  # Runs with equal contents write equal chunks, so they cannot harm each other.
    locked: bool = False
    renewed: float = 0.0

    def ticket(self) -> bytes:
        """The contents of a fresh ticket file. Making them counts as a renewal."""
        self.renewed = time.time()
        facts = dict(run=self.run, contents=self.contents, time=self.renewed)
        return json.dumps(facts | dict(host=platform.node(), process=os.getpid())).encode()

    def confirm(self) -> None:
        """Raise RunError unless the ticket in the cube is this run's."""
        ticket = self.folder.read(TICKET)
        if not ticket:
            raise RunError(
                f"A worker cannot see the cube at {self.folder.address}. "
                "Put it on a file system or at a URL that all workers share."
            )
        if self.run.encode() not in ticket:
            raise RunError(f"Another run has taken over {self.folder}. Let it finish.")

    def renew(self) -> None:
        """Extend the lease, if that is due. A lock needs no renewal."""
        if not self.locked and time.time() > self.renewed + RENEW_SECONDS:
            self.confirm()
            self.folder.write(TICKET, self.ticket())


@contextmanager
def claimed(folder: Folder, layout: Layout) -> Iterator[Claim]:
    """Hold the cube for this run, by a lock or else by a lease, and remove the ticket afterwards."""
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
    """Take the cube's lock until `held` closes. Returns False if the file system has no locks."""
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
    """Write this run's ticket, unless a run with other contents has a fresh one and may still be going."""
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
    """Whether the ticket's process is known to be gone, which can be told only on this machine."""
    on_this_machine = ticket.get("host") == platform.node() and Path("/proc/self").exists()
    return on_this_machine and not Path(f"/proc/{ticket.get('process')}").exists()
