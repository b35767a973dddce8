"""Read a TOML file, and say how to mend one that is broken."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from ..errors import InputError
from .cells.text import decode, read_bytes

MAX_KEY_PARTS = 32  # The parser's memory grows with their square.
TEXT_OR_COMMENT = re.compile(
    r'''("""(?:[^\\]|\\[\s\S])*?"{3,5}|"(?:[^"\\\n]|\\.)*+"|'{3}[\s\S]*?'{3,5}|'[^'\n]*+'|#.*)'''
)
# What a web page or a word processor puts in place of plain characters.
PASTED = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u2060\ufeff\u00ad", "")
    | {"−": "-", "“": '"', "”": '"', "„": '"', "‘": "'", "’": "'"}
)


def read_toml(path: Path) -> dict[str, Any]:
    """The file's contents. Outside strings and comments, typographic signs count as plain ones."""
    # The odd pieces are the strings and comments, and the even ones are all the rest.
    pieces = TEXT_OR_COMMENT.split(decode(read_bytes(path), path))
    pieces[::2] = [piece.translate(PASTED) for piece in pieces[::2]]
    if re.search(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_KEY_PARTS}}}", "s".join(pieces[::2])):
        raise InputError(f"{path} has a key of more than {MAX_KEY_PARTS} dotted parts. Write key = value.")
    text = "".join(pieces)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_fix(str(error), text)}") from None


def _fix(problem: str, text: str) -> str:
    """Advice on how to mend the text, going by the parser's message."""
    if place := re.search(r"line (\d+), column (\d+)", problem):
        culprit = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1]
        if not culprit.isascii():
            return f"There is a {unicodedata.name(culprit, 'stray character').lower()} there; replace it."
    if "overwrite" in problem:
        return "Give each key once."
    if "\\" in problem or "hex" in problem:
        return "Put a Windows path in single quotes."
    return 'Write each line as key = value, with text and ranges in quotes: supply = "5:100:5".'
