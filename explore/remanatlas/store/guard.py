"""The cube as a Zarr store that never gives another cube's chunk, or a fill value for a lost one."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from typing import Any

from zarr.abc.store import Store

from ..errors import RunError
from .cube import Cube
from .folders import TRUSTED_SECONDS, RemoteFolder
from .layout import DISCARDED, ROOT
from .metadata import parse, part

SMALL_ROOT = 2**18  # Bytes. A larger root file is read again only when its stamp has changed.


class GuardedStore(Store):
    supports_writes = supports_deletes = supports_partial_writes = supports_listing = False

    def __init__(self, cube: Cube, allow_incomplete: bool) -> None:
        super().__init__(read_only=True)
        self.folder = cube.folder
        self.allow_incomplete = allow_incomplete
        self.checksum = cube.attributes["checksum"]
        self.variables = cube.layout.columns
        # A web server's stamp can be the size alone.
        self.trust_stamp = (
            not isinstance(cube.folder, RemoteFolder) or len(cube.attributes["spec"]) > SMALL_ROOT
        )
        self.stamp = None
        self.trusted_until = 0.0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GuardedStore) and self.__dask_tokenize__() == other.__dask_tokenize__()

    def __dask_tokenize__(self) -> Any:
        return self.folder.address, self.checksum, self.folder.stamp(ROOT)

    def read(self, key: str) -> bytes | None:
        """A file's bytes, or None. Raises RunError if the cube was replaced, or a needed chunk is missing."""
        data = self.folder.read(key)
        self._confirm(urgent=not data and key.partition("/")[0] in self.variables)
        name, _, rest = key.partition("/")
        if not data and name in self.variables and rest.startswith("c/") and not self.allow_incomplete:
            raise RunError(f"{self.folder} has lost {key}. Run: remanatlas verify --repair {self.folder}")
        return data or None

    def _confirm(self, urgent: bool) -> None:
        """Raise RunError if the cube has been replaced since it was opened.

        A new cube's root is written before its chunks, so a look at it after a read settles whose they are.
        For a remote cube one look holds for a short while, unless this call is `urgent`.
        """
        if (now := time.monotonic()) < self.trusted_until and not urgent:
            return
        stamp = self.folder.stamp(ROOT) if self.trust_stamp else None
        if stamp is None or stamp != self.stamp:
            attributes = part(parse(self.folder.read(ROOT)), "attributes")
            if attributes.get("checksum") != self.checksum:
                raise RunError(
                    f"{self.folder} has been replaced or removed since it was opened. Open it again."
                )
            if DISCARDED in attributes:  # Another cube is on its way.
                return
            self.stamp = stamp
        if isinstance(self.folder, RemoteFolder):
            self.trusted_until = now + TRUSTED_SECONDS

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | dict(trusted_until=0.0)  # Another machine has another clock.

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        if (data := await asyncio.to_thread(self.read, key)) is None:
            return None
        if hasattr(byte_range, "suffix"):  # Parts are asked for only of sharded arrays, which a user may add.
            data = data[-byte_range.suffix :]
        elif byte_range is not None:
            data = (
                data[byte_range.offset :]
                if hasattr(byte_range, "offset")
                else data[byte_range.start : byte_range.end]
            )
        return prototype.buffer.from_bytes(data)

    async def get_partial_values(self, prototype: Any, key_ranges: Iterable[tuple[str, Any]]) -> Any:
        return [await self.get(key, prototype, byte_range) for key, byte_range in key_ranges]

    async def exists(self, key: str) -> bool:
        return await asyncio.to_thread(self.folder.stamp, key) is not None

    async def set(self, key: str, value: Any) -> None:
        self._check_writable()

    async def set_partial_values(self, key_start_values: Any) -> None:
        """Refuse to write. Zarr up to 3.1.2 requires this method."""
        self._check_writable()

    async def delete(self, key: str) -> None:
        self._check_writable()

    def list(self, prefix: str = "") -> AsyncIterator[str]:
        raise NotImplementedError("The metadata is consolidated, so nothing needs listing.")

    list_prefix = list_dir = list
