"""Keep two runs from corrupting one cube.

A run leaves a ticket in the cube, and every task checks it before writing. That stops the workers of a run
that has been replaced, and exposes a worker that sees some other folder under the same path. On a local
disk a lock, which dies with its process, keeps a second run out altogether.
"""

import json
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from ..errors import RunError
from .folders import Folder, LocalFolder, RemoteFolder
from .layout import Layout

# Zarr ignores stray files within an array's folder, though not within the group's.
LOCK, TICKET = "scenario/.lock", "scenario/.ticket"
RENEW_SECONDS, STALE_SECONDS = 10, 120


@dataclass
class Claim:
    folder: Folder
    run: str
    contents: str  # Runs with equal contents write equal chunks, so they cannot harm each other.
    renewed: float = 0.0

    def ticket(self) -> bytes:
        self.renewed = time.time()
        return json.dumps({"run": self.run, "contents": self.contents, "time": self.renewed}).encode()

    def confirm(self) -> None:
        ticket = self.folder.read(TICKET)
        if ticket is None:
            raise RunError(
                f"A worker cannot see the cube at {self.folder.address}. "
                "Put it on a file system or at a URL that all workers share."
            )
        if self.run.encode() not in ticket:
            raise RunError(f"Another run has taken over {self.folder}. Let it finish.")

    def renew(self) -> None:
        if isinstance(self.folder, RemoteFolder) and time.time() > self.renewed + RENEW_SECONDS:
            self.confirm()
            self.folder.write(TICKET, self.ticket())


@contextmanager
def claimed(folder: Folder, layout: Layout) -> Iterator[Claim]:
    claim = Claim(folder, uuid.uuid4().hex, layout.attributes["checksum"])
    with ExitStack() as held:
        if isinstance(folder, LocalFolder):
            Path(folder.address, LOCK).parent.mkdir(parents=True, exist_ok=True)
            try:
                held.enter_context(FileLock(Path(folder.address, LOCK), timeout=0))
            except Timeout:
                raise RunError(f"Another run is writing {folder}. Wait for it, or stop it first.") from None
            folder.write(TICKET, claim.ticket())
        else:
            _lease(folder, claim)
        try:
            yield claim
        finally:
            with suppress(RunError, OSError):
                claim.confirm()
                folder.remove(TICKET)


def _lease(folder: RemoteFolder, claim: Claim) -> None:
    """With no lock to be had, a fresh ticket for other contents counts as a run that is still going."""
    try:
        folder.write(TICKET, claim.ticket(), mode="create")
    except FileExistsError:
        other = json.loads(folder.read(TICKET) or b"{}")
        wait = other.get("time", 0) + STALE_SECONDS - time.time()
        if other.get("contents") != claim.contents and wait > 0:
            raise RunError(
                f"Another run is writing {folder}. If it has died, try again in {wait:.0f} s."
            ) from None
        folder.write(TICKET, claim.ticket())
