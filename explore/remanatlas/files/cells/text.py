"""Read a file in whichever encoding it was saved."""

import codecs
import os
import re
from pathlib import Path

from ...errors import InputError
from ..reading import warn

MAX_FILE_BYTES = 1_000_000_000
MAX_VALUES = 5_000_000
MAX_CELLS = 50_000_000  # Where each becomes a Python string.


def read_bytes(name: str | os.PathLike[str]) -> bytes:
    """The contents of a file or a pipe. One that is unreadable, or over MAX_FILE_BYTES, is refused."""
    path = Path(name).expanduser()
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            raw = b"" if size > MAX_FILE_BYTES else file.read(size + 1)
            raw += file.read(MAX_FILE_BYTES + 1 - len(raw)) if len(raw) > size else b""  # A pipe has no size.
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"Cannot read {str(path)!r}: {cause}. Check the path.") from None
    if max(size, len(raw)) > MAX_FILE_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {MAX_FILE_BYTES // 10**6:,} MB. Keep what you need."
        )
    return raw


def decode(raw: bytes, path: object, encoding: str | None = None, remedy: str = "save it as UTF-8") -> str:
    """The text, with plain line ends. `remedy` says how a user settles a doubt about the encoding."""
    for attempt in [str(encoding)] if encoding else _likely_encodings(raw):
        try:
            text = raw.decode(attempt)
        except LookupError:
            raise InputError(
                f"There is no encoding {encoding!r}. Give one such as cp1251 or utf-8."
            ) from None
        except UnicodeError:
            continue
        if "\0" in text:
            continue
        if not encoding and not attempt.startswith("utf"):
            word = re.search(r"[^\0-\x7f][^\s,;]{0,20}", text)
            warn(
                f"{path} is not UTF-8, so it is read as Western European ({attempt}), "
                f"as in {word and word[0]!r}. If that is wrong, {remedy}."
            )
        text = text.lstrip("\ufeff").rstrip("\x1a")
        return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    kind = f"{encoding} text" if encoding else "a text file"
    raise InputError(f"{path} is not {kind}, or is cut short. Save it again as UTF-8.")


def _likely_encodings(raw: bytes) -> tuple[str, ...]:
    """The encodings to try in turn, going by a byte order mark or by the pattern of zero bytes."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ("utf-32",)
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ("utf-16",)
    even, odd = raw[:2000:2].count(0), raw[1:2000:2].count(0)
    if max(even, odd) > len(raw[:2000]) / 4:  # UTF-16 without its mark.
        return ("utf-16-be" if even > odd else "utf-16-le",)
    return "utf-8", "cp1252", "latin-1"
