"""The few file operations that a cube needs, on a local disk or at an fsspec URL."""

# Chunks are read and written with plain strings: pathlib would hold the GIL for a tenth of a sweep.

import os
import re
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError, require
from ..files.outputs import check_parents


def is_partial(key: str) -> bool:
    """Whether this is a file that `write` had not finished."""
    return bool(re.search(r"(^|/)\.[0-9a-f]{32}\.partial$", key))


@dataclass(frozen=True)
class LocalFolder:
    address: str  # Absolute, since a worker would resolve a relative path against its own folder.
    options = None

    def __str__(self) -> str:
        path = Path(self.address)
        return str(path.relative_to(Path.cwd())) if Path.cwd() in path.parents else self.address

    def read(self, key: str) -> bytes | None:
        try:
            with open(f"{self.address}/{key}", "rb") as file:
                return file.read()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, *pieces: bytes) -> None:
        """Put the whole file in place, or nothing."""
        path = f"{self.address}/{key}"
        parent = path.rpartition("/")[0]
        partial = f"{parent}/.{uuid.uuid4().hex}.partial"
        try:
            if not os.path.isdir(parent):
                os.makedirs(parent, exist_ok=True)
            with open(partial, "wb") as file:
                file.writelines(pieces)
            os.replace(partial, path)
        except BaseException:
            with suppress(OSError):
                os.remove(partial)
            raise

    def remove(self, key: str) -> None:
        path = Path(self.address, key)
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)

    def files(self, under: str = "") -> Iterator[str]:
        """The keys of all files, at any depth."""
        if not under and Path(self.address).is_file():
            yield self.address
        for parent, _, names in os.walk(f"{self.address}/{under}"):
            prefix = parent.removeprefix(self.address).replace(os.sep, "/")
            yield from (f"{prefix}/{name}".lstrip("/") for name in names)

    def free_bytes(self) -> float:
        path = Path(self.address)
        return shutil.disk_usage(next(folder for folder in (path, *path.parents) if folder.exists())).free


@dataclass(frozen=True)
class RemoteFolder:
    address: str
    options: Mapping[str, Any] | None

    def __str__(self) -> str:
        return self.address

    def _locate(self, key: str) -> tuple[Any, str]:
        import fsspec

        system, root = fsspec.url_to_fs(self.address, **(self.options or {}))
        system.invalidate_cache()  # Other processes write here too.
        return system, f"{root.rstrip('/')}/{key}".rstrip("/")

    def read(self, key: str) -> bytes | None:
        system, path = self._locate(key)
        try:
            return system.cat_file(path)
        except FileNotFoundError:
            return None

    def write(self, key: str, *pieces: bytes, mode: str = "overwrite") -> None:
        """Object stores put a whole object or nothing. With mode "create", none may be there yet."""
        system, path = self._locate(key)
        if not system.async_impl:  # The asynchronous systems are object stores, which have no folders.
            system.makedirs(path.rpartition("/")[0], exist_ok=True)
        system.pipe_file(path, b"".join(pieces), mode=mode)

    def remove(self, key: str) -> None:
        system, path = self._locate(key)
        with suppress(FileNotFoundError):
            system.rm(path, recursive=True)

    def files(self, under: str = "") -> Iterator[str]:
        system, root = self._locate("")
        return (path.removeprefix(f"{root}/") for path in system.find(self._locate(under)[1]))

    def free_bytes(self) -> float:
        return float("inf")


Folder = LocalFolder | RemoteFolder


def folder_at(path: str | os.PathLike[str], options: Mapping[str, Any] | None = None) -> Folder:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"{path!r} is not a path. Give a folder, such as cube.zarr, or a URL.")
    address = os.fspath(path).removeprefix("file://")
    if "://" not in address:
        check_parents(Path(address).expanduser())
        return LocalFolder(str(Path(address).expanduser().resolve()))
    if address.startswith("s3://"):
        require("s3fs", "s3")
    folder = RemoteFolder(address.rstrip("/"), options)
    try:
        folder._locate("")
    except (ValueError, ImportError) as error:
        raise InputError(f"Cannot use the URL {address}: {error}") from None
    return folder
