"""Write a user's file whole or not at all, and never over another without leave."""

import re
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError, listing
from .patience import patiently

# What a file manager, or git, leaves in a folder that looks empty.
LITTER = re.compile(r"(?i)\.DS_Store|\._.*|\.localized|Thumbs\.db|desktop\.ini|\.directory|\.gitkeep")


def is_litter(name: str) -> bool:
    return bool(LITTER.fullmatch(name))


def check_output(path: Path, overwrite: bool, suffixes: Collection[str]) -> None:
    """Refuse a path with a wrong suffix, a folder, a path within a file, or a file not to be overwritten."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"Cannot tell the format of {path}. End its name in one of {listing(suffixes)}.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        raise InputError(
            f"{path} exists. Choose another name, or replace it with --overwrite (overwrite=True)."
        )
    check_parents(path)


def check_parents(path: Path) -> None:
    if blocker := next((parent for parent in path.parents if parent.is_file()), None):
        raise InputError(f"{blocker} is a file, so nothing can be written inside it. Choose another path.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that becomes `path` once it is written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield scratch
        patiently(lambda: scratch.replace(path))
    finally:
        scratch.unlink(missing_ok=True)
