"""The few file operations that a cube needs, on a local disk or at an fsspec URL."""

# Chunks are read and written with plain strings: pathlib would hold the GIL for a tenth of a sweep.

import os
import re
import shutil
import sys
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ..errors import InputError, RunError, require
from ..files.outputs import check_parents
from ..files.patience import causes_of, patiently

NOT_THERE = (403, 404, 410)  # A bucket that lets nobody list it answers 403 for a missing file.
# A reader trusts a look at a remote cube's root for so long, and a writer that replaces it waits as long.
TRUSTED_SECONDS = 1.0


class StoreError(RunError, OSError):
    """A store that does not answer, or refuses."""


def is_partial(key: str) -> bool:
    """Whether this is a file that `write` had not finished."""
    return bool(re.search(r"(^|/)\.[0-9a-f]{32}\.partial$", key))


@dataclass(frozen=True)
class LocalFolder:
    address: str  # Absolute, since a worker would resolve a relative path against its own folder.

    def __str__(self) -> str:
        path = Path(self.address)
        return str(path.relative_to(Path.cwd())) if Path.cwd() in path.parents else self.address

    def read(self, key: str) -> bytes | None:
        try:
            with patiently(lambda: open(f"{self.address}/{key}", "rb")) as file:
                return file.read()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def stamp(self, key: str) -> Any:
        """Something small that changes when the file does; None if it is not there."""
        try:
            status = os.stat(f"{self.address}/{key}")
        except (FileNotFoundError, NotADirectoryError):
            return None
        return status.st_ino, status.st_mtime_ns, status.st_size

    def write(self, key: str, *pieces: bytes, sync: bool = False) -> None:
        """Put the whole file in place, or nothing. With `sync`, that holds through a power cut."""
        path = f"{self.address}/{key}"
        parent = path.rpartition("/")[0]
        partial = f"{parent}/.{uuid.uuid4().hex}.partial"
        try:
            if not os.path.isdir(parent):
                os.makedirs(parent, exist_ok=True)
            with open(partial, "wb") as file:
                file.writelines(pieces)
                if sync:
                    file.flush()
                    _sync(file.fileno())
            patiently(lambda: os.replace(partial, path))
        except BaseException:
            with suppress(OSError):
                os.remove(partial)
            raise
        if sync and key == "zarr.json":  # Any other file that goes missing can be made again.
            _sync_folder(parent)

    def remove(self, key: str) -> None:
        path = Path(self.address, key)
        if path.is_dir():
            patiently(lambda: shutil.rmtree(path))
            _sync_folder(str(path.parent))  # Old blocks must not come back under a new spec.
        else:
            patiently(lambda: path.unlink(missing_ok=True))

    def files(self, under: str = "") -> Iterator[tuple[str, int]]:
        """The key and size of the file `under`, or of all files below it."""
        path = f"{self.address}/{under}".rstrip("/")
        with suppress(FileNotFoundError, NotADirectoryError):
            if not os.path.isdir(path):
                yield under, os.path.getsize(path)
                return
            for name in os.listdir(path):
                yield from self.files(f"{under}/{name}".lstrip("/"))

    def free_bytes(self) -> float:
        path = Path(self.address)
        return shutil.disk_usage(next(folder for folder in (path, *path.parents) if folder.exists())).free


def _sync(handle: int) -> None:
    """Flush an open file or folder to the disk itself."""
    if sys.platform == "darwin":  # There, fsync goes no further than the drive's own cache.
        import fcntl

        with suppress(OSError):  # Not every file system offers more.
            fcntl.fcntl(handle, fcntl.F_FULLFSYNC)
            return
    os.fsync(handle)


def _sync_folder(path: str) -> None:
    """Make the creation or removal of a folder's files last through a power cut."""
    with suppress(OSError):  # Not every system can.
        handle = os.open(path, os.O_RDONLY)
        try:
            _sync(handle)
        finally:
            os.close(handle)


@dataclass(frozen=True)
class RemoteFolder:
    address: str
    options: Mapping[str, Any] | None

    def __str__(self) -> str:
        return self.address

    def connect(self) -> tuple[Any, str]:
        """The fsspec file system, and this folder's path within it."""
        import fsspec

        return fsspec.url_to_fs(self.address, **(self.options or {}))

    def _do(self, action: Callable[[Any, str], Any], key: str) -> Any:
        """Return `action(file system, path of the key)`, or None if there is no such file."""

        def attempt() -> Any:
            system, root = self.connect()
            system.invalidate_cache()  # Other processes write here too.
            try:
                return action(system, f"{root.rstrip('/')}/{key}".rstrip("/"))
            except FileNotFoundError as error:
                *_, cause = causes_of(error)
                is_absent = isinstance(cause, FileNotFoundError) or getattr(cause, "status", 0) in NOT_THERE
                if self.is_web_page and not is_absent:
                    raise cause from None  # fsspec calls every failure to ask a server "not found".
                return None

        try:
            return patiently(attempt)
        except FileExistsError:
            raise
        except Exception as error:  # Each protocol's library has errors of its own.
            raise StoreError(f"Cannot use {self}: {str(error) or type(error).__name__}") from error

    def read(self, key: str) -> bytes | None:
        return self._do(lambda system, path: system.cat_file(path), key)

    def stamp(self, key: str) -> Any:
        """Something small that changes when the file does; None if it is not there."""
        return self._do(lambda system, path: repr(system.info(path)), key)

    def write(self, key: str, *pieces: bytes, sync: bool = False, mode: str = "overwrite") -> None:
        """Put the whole file in place, or nothing.

        Object stores do so by themselves. With mode "create", the file must not be there yet.
        """

        def put(system: Any, path: str) -> bool:
            if not system.async_impl:  # The asynchronous systems are object stores, which have no folders.
                system.makedirs(path.rpartition("/")[0], exist_ok=True)
            system.pipe_file(path, b"".join(pieces), mode=mode)
            return True

        if not self._do(put, key):
            raise StoreError(f"Cannot write to {self}: there is no such bucket or folder.")

    def remove(self, key: str) -> None:
        def delete(system: Any, path: str) -> None:
            if re.search(r"[*?\[]", path):  # `rm` would take this for a pattern.
                for file in system.find(path):
                    system.rm_file(file)
            else:
                system.rm(path, recursive=True)

        self._do(delete, key)

    def files(self, under: str = "") -> Iterator[tuple[str, int]]:
        """The key and size of the file `under`, or of all files below it. A web server yields none."""

        def listed(system: Any, path: str) -> list[tuple[str, int]]:
            root = path.removesuffix(under).rstrip("/")
            found = system.find(path, detail=True)
            return [(file.removeprefix(f"{root}/"), facts.get("size", 1)) for file, facts in found.items()]

        yield from () if self.is_web_page else self._do(listed, under) or ()

    @property
    def is_web_page(self) -> bool:
        """Whether this is on a web server, which may list no folders, or list them wrongly."""
        return self.address.lower().startswith(("http://", "https://"))

    def free_bytes(self) -> float:
        return float("inf")


Folder = LocalFolder | RemoteFolder


def erase(folder: Folder, key: str) -> None:
    """Remove a file or folder. A store may accept that and keep the files, which are then made empty."""
    folder.remove(key)
    for kept, size in list(folder.files(key)):
        if size:
            folder.write(kept, b"")


def folder_at(path: str | os.PathLike[str], options: Mapping[str, Any] | None = None) -> Folder:
    """The local or remote folder at a path or URL. The `options` go to fsspec."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"{path!r} is not a path. Give a folder, such as cube.zarr, or a URL.")
    address = _without_file_scheme(os.fspath(path))
    if "://" not in address:
        if re.match(r"[a-z][a-z0-9]+:/", address) and not Path(address).exists():
            raise InputError(f"{address} looks like a URL that has lost a slash. Give it as text, with ://.")
        check_parents(Path(address).expanduser())
        return LocalFolder(str(Path(address).expanduser().resolve()))
    folder = RemoteFolder(address.rstrip("/"), options)
    if address.startswith("s3://"):
        require("s3fs", "s3")
    if folder.is_web_page:
        require("aiohttp", "http")
    try:
        folder.connect()
    except (ValueError, ImportError, TypeError) as error:
        raise InputError(f"Cannot use the URL {address}: {error}") from None
    except Exception as error:
        raise StoreError(f"Cannot use {folder}: {error}") from error
    return folder


def _without_file_scheme(address: str) -> str:
    """The local path that a file: URL names. Any other address is returned as it is."""
    if not (file_url := re.fullmatch(r"(?is)file:(?://(?:localhost(?=/))?|(?=/))(.*)", address)):
        return address
    path = file_url[1]
    if sys.platform == "win32":
        path = re.sub(r"^/(?=[A-Za-z]:)", "", path)  # As in file:///C:/cube.
    # In file://name/cube, the name is a host, unless a local folder is called so.
    if not re.match(r"[/.~]|[A-Za-z]:|[^/]*$", path) and not Path(path.partition("/")[0]).is_dir():
        raise InputError(
            f"{address} names another host. Write file:///, with three slashes, or a plain path."
        )
    return path if Path(path).exists() else unquote(path)
