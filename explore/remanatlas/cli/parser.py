"""The commands' flags and help."""

import argparse
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from ..errors import InputError, suggest
from ..model.results import HEADLINE, RESULTS
from ..model.vocabulary import DATA_KEYS, FAMILIES, PARAMETERS, SYMBOLS
from ..version import __version__

AXES_HELP = "A number is fixed. A list (0,5) or a range (start:stop:step, stop included) makes an axis."
SPEC_HELP = "a TOML file, or a bundled study: paper, fixed-demand, universal, washing-machines"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


class _Parameter(argparse.Action):
    """Keeps parameters in the order typed, which is the order of a cube's dimensions."""

    def __call__(self, parser: Any, namespace: Any, value: Any, option_string: Any = None) -> None:
        namespace.parameters = [*namespace.parameters, (self.dest, value)]


def _path(text: str) -> Path:
    return Path(text).expanduser()


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser, commands = _build()
    words: list[str] = []
    for word in arguments:  # argparse would take a value such as -1:1:0.5 for a flag.
        if re.match(r"-(\.?\d|inf)", word) and words and re.fullmatch(r"--[\w-]+", words[-1]):
            words[-1] += f"={word}"
        elif words[-2:-1] in (["--at"], ["--chunks"]) and re.fullmatch(r"\w[\w-]*=[-+\w.,=]*", word):
            words[-1] += f",{word}"  # Further pairs belong to the flag, and a path after them does not.
        else:
            words.append(word)
    options, unknown = parser.parse_known_args(words or ["--help"])
    if unknown:
        flags = [flag for action in commands[options.command]._actions for flag in action.option_strings]
        word = unknown[0].partition("=")[0]
        fix = suggest(word, flags) if word.startswith("-") else f"See remanatlas {options.command} --help."
        raise InputError(f"{options.command} does not take {word}. {fix}")
    return options


def _build() -> tuple[_Parser, dict[str, _Parser]]:
    parser = _Parser(
        prog="remanatlas",
        description="Exact, fast strategy atlases for remanufacturing decisions.",
        epilog="Start with: remanatlas atlas\nExit status: 0 done, 2 bad input, 1 anything else.",
    )
    parser.add_argument("--version", action="version", version=f"remanatlas {__version__}")
    group = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, example: str, takes_cube: bool = False) -> Any:
        description = f"{summary[0].upper()}{summary[1:]}.\n\nExample: remanatlas {name} {example}"
        sub = group.add_parser(name, help=summary, description=description)
        if takes_cube:
            sub.add_argument("cube", metavar="CUBE", help="a cube's folder or URL")
        return sub

    sub = command("atlas", "solve a study into a cube, and draw its atlas", "fixed-demand -o fixed")
    _output(sub, "DIR", "for cube.zarr, the maps and index.html", default="atlas")
    sub.add_argument("--x", metavar="AXIS", help="the maps' horizontal axis")
    sub.add_argument("--y", metavar="AXIS", help="the maps' vertical axis")
    _at(sub, "the value of another axis in the main maps")
    _sweep_options(sub, f"{SPEC_HELP} (default: paper, unless the flags give a whole model)")

    sub = command("sweep", "solve a study into a cube, or resume one", "paper --price 8:12:1 -o cube.zarr")
    _output(sub, "CUBE", "a folder or an fsspec URL", kind=str)
    _sweep_options(sub, SPEC_HELP)

    sub = command(
        "solve",
        "find the best plan for one case, or for a table of cases",
        "--p 10 --c 5 --N 30 --m 5 --D 20 --explain",
    )
    sub.add_argument("--json", action="store_true", help="print one JSON object, keyed by result")
    sub.add_argument(
        "--explain", action="store_true", help="add how safe the plan is, and what drives profit"
    )
    _variables(sub, "all")
    sub.add_argument(
        "--table", type=_path, metavar="FILE", help="a CSV, TSV or xlsx file with a case in each row"
    )
    sub.add_argument("--sheet", help="the table's sheet in a workbook")
    sub.add_argument(
        "--decimal", choices=[".", ","], metavar="MARK", help="the table's decimal mark, where in doubt"
    )
    _output(sub, "FILE", "a CSV file for the table's plans", default=None)
    _parameters(sub, SPEC_HELP, "Flags give parameters, or override those of SPEC.")

    sub = command(
        "map", "draw one map of a cube", "atlas/cube.zarr --x c --y N --at m=1 --at a=5 -o map.pdf", True
    )
    sub.add_argument("--x", metavar="AXIS", required=True, help="the horizontal axis")
    sub.add_argument("--y", metavar="AXIS", help="the vertical axis; without it, a chart along x")
    sub.add_argument(
        "--variable", default="scenario", metavar="RESULT", help="the result to show (default: scenario)"
    )
    _at(sub, "the value of another axis; each needs one")
    _output(sub, "FILE", "a PNG, SVG or PDF file")
    _allow_incomplete(sub)

    sub = command("paper", "reproduce the paper's Tables 5 to 7 and Figures 1 and 2", "-o paper")
    _output(sub, "DIR", "for the tables and figures", default="paper")

    command("info", "describe a cube, and say how much of it is solved", "atlas/cube.zarr", True)

    sub = command(
        "verify", "check every chunk of a cube, and that its plans are optimal", "atlas/cube.zarr", True
    )
    sub.add_argument("--repair", action="store_true", help="solve damaged and missing blocks again")
    _compute_options(sub)

    sub = command(
        "export",
        "write a cube or a slice as CSV, Parquet or netCDF",
        "atlas/cube.zarr --at N=30 -o slice.csv",
        True,
    )
    _at(sub, "hold an axis at this value")
    _variables(sub, None)
    _output(sub, "FILE", "a .csv, .parquet or .nc file")
    _allow_incomplete(sub)

    sub = command("view", "explore a cube in the browser", "atlas/cube.zarr", True)
    sub.add_argument("--port", type=int, default=0, help="on 127.0.0.1 (default: any free one)")
    sub.add_argument("--no-browser", action="store_true", help="only print the address")
    _allow_incomplete(sub)
    return parser, group.choices


def _output(
    sub: Any, metavar: str, words: str, default: Any = ..., kind: Callable[[str], Any] = _path
) -> None:
    """Without a default, the output is required."""
    words += f" (default: {default})" if isinstance(default, str) else ""
    sub.add_argument(
        "-o", "--output", type=kind, metavar=metavar, required=default is ..., default=default, help=words
    )
    sub.add_argument("--overwrite", action="store_true", help="replace an earlier output")


def _at(sub: Any, words: str) -> None:
    sub.add_argument("--at", action="append", default=[], metavar="AXIS=VALUE", help=words)


def _allow_incomplete(sub: Any) -> None:
    sub.add_argument("--allow-incomplete", action="store_true", help="read an unfinished cube as it is")


def _variables(sub: Any, default: str | None) -> None:
    words = f"results, with commas: all, {', '.join(RESULTS)} (default: {default or 'the stored ones'})"
    sub.add_argument("--variables", default=default, metavar="NAMES", help=words)


def _compute_options(sub: Any) -> None:
    where = sub.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="local threads (default: one for each core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask distributed cluster")


def _sweep_options(sub: Any, spec_help: str) -> None:
    _variables(sub, ",".join(HEADLINE))
    sub.add_argument("--dtype", default="float64", help="float64 (default) or float32")
    sub.add_argument("--compression", default="lz4", help="lz4 (default), zstd or none")
    sub.add_argument(
        "--chunks",
        action="append",
        default=[],
        metavar="AXIS=LENGTH",
        help="block lengths, in place of the automatic ones",
    )
    _compute_options(sub)
    _parameters(sub, spec_help, f"Flags give parameters, or override those of SPEC.\n{AXES_HELP}")


def _parameters(sub: Any, spec_help: str, description: str) -> None:
    sub.add_argument("spec", nargs="?", metavar="SPEC", help=spec_help)
    sub.set_defaults(parameters=[])
    sub.usage = "%(prog)s [SPEC] [options] [parameters]"
    group = sub.add_argument_group("parameters", description)
    meanings = {
        **{name: entry.meaning for name, entry in PARAMETERS.items()},
        **{kind: ", ".join(families).replace(",", " (default),", 1) for kind, families in FAMILIES.items()},
        **DATA_KEYS,
    }
    for name, meaning in meanings.items():
        flags = [name, *(symbol for symbol, meant in SYMBOLS.items() if meant == name)]
        spellings = [f"--{flag.replace('_', '-')}" for flag in flags]
        group.add_argument(*spellings, dest=name, action=_Parameter, metavar="X", help=meaning)
        if underscored := [f"--{flag}" for flag in flags if "_" in flag]:
            group.add_argument(*underscored, dest=name, action=_Parameter, help=argparse.SUPPRESS)
