"""Write remanatlas/keywords.pyi from the vocabulary, so that editors complete the names of parameters."""

import inspect
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import remanatlas as ra
from remanatlas.schema.keys import KEYS

STUB = Path(__file__).with_name("remanatlas") / "keywords.pyi"


def declared(function: Callable[..., Any], before: str, returns: str, indent: str = "") -> str:
    keys = textwrap.fill(" ".join(f"{key}:\0Any\0=\0...," for key in KEYS), 100).replace("\0", " ")
    summary = (inspect.getdoc(function) or "").partition("\n")[0]
    inside = textwrap.indent(f"{before}\n{keys}\n**symbols: Any,", "    ")
    body = f'\n    """{summary} `help()` tells what each parameter means."""'
    return textwrap.indent(f"def {function.__name__}(\n{inside}\n) -> {returns}:{body}", indent)


def stub() -> str:
    return f"""# Made by explore/write_keywords.py. Run that, and do not edit this.
# fmt: off
# ruff: noqa
from os import PathLike
from typing import Any, Self

from pandas import DataFrame

from . import sweep
from .schema.names import Variables
from .plans import Plan

{declared(ra.solve, "spec: str | PathLike[str] | None = ..., /, *, variables: Variables = ...,", "Plan")}

{declared(ra.backtest, "spec: str | PathLike[str] | None = ..., /, *,", "DataFrame")}

{declared(ra.stability, "*,", "dict[str, tuple[float, float]]")}

class Sweep(sweep.Sweep):
{declared(ra.Sweep.__init__, "self, *,", "None", "    ")}
    @classmethod
{declared(ra.Sweep.from_file, "cls, path: str | PathLike[str], *,", "Self", "    ")}
"""


if __name__ == "__main__":
    STUB.write_text(stub(), encoding="utf-8")
