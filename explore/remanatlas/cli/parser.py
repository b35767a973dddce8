"""Parse the words of a command line."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from ..errors import InputError, suggest
from ..version import __version__
from .commands import COMMANDS


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """The options of a command line. An unknown flag is refused, with the nearest known ones."""
    parser, commands = _build()
    words: list[str] = []
    for word in arguments:  # argparse would take a value such as -1:1:0.5 for a flag.
        if re.match(r"-(\.?\d|inf)", word) and words and re.fullmatch(r"--[\w-]+", words[-1]):
            words[-1] += f"={word}"
        elif words[-2:-1] in (["--at"], ["--chunks"], ["--level"]) and re.fullmatch(
            r"\w[\w-]*=([-+\w.,=]*|\w+\(.*\))|(site|product)=[^/]*", word
        ):
            words[-1] += f",{word}"  # Further pairs belong to the flag, and a path after them does not.
        else:
            words.append(word)
    options, unknown = parser.parse_known_args(words or ["--help"])
    if unknown:
        shown = (action for action in commands[options.command]._actions if action.help != argparse.SUPPRESS)
        flags = [flag for action in shown for flag in action.option_strings]
        word = unknown[0].partition("=")[0]
        fix = f"See remanatlas {options.command} --help."
        if word.startswith("-"):
            fix = f"{suggest(word, flags)} {fix}"
        raise InputError(f"{options.command} does not take {word}. {fix}")
    return options


def _build() -> tuple[_Parser, dict[str, _Parser]]:
    """The main parser, and the parser of each command by its name."""
    parser = _Parser(
        prog="remanatlas",
        description="Exact, fast strategy atlases for remanufacturing decisions.",
        epilog="Start with: remanatlas atlas\nExit status: 0 done, 2 bad input, 1 anything else.",
    )
    parser.add_argument("--version", action="version", version=f"remanatlas {__version__}")
    parser.set_defaults(verbose=False)
    group = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        summary = command.SUMMARY
        description = f"{summary[0].upper()}{summary[1:]}.\n\nExample: remanatlas {name} {command.EXAMPLE}"
        command.add_flags(group.add_parser(name, help=summary, description=description))
    return parser, group.choices
