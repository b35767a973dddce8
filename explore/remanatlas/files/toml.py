"""Read a TOML file, and say how to mend one that is broken."""

import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError
from .text import decode, read_bytes


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(read_bytes(path), path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_fix(str(error))}") from None


def _fix(problem: str) -> str:
    if "overwrite" in problem:
        return "Give each key once."
    if "\\" in problem or "hex" in problem:
        return "Put a Windows path in single quotes."
    return 'Write each line as key = value, with text and ranges in quotes: supply = "5:100:5".'
