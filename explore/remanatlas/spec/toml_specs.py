"""Spec files, and the studies that ship with the package."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import InputError, suggest
from ..files.toml import read_toml
from .keys import full_names, with_paths

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the data inside the package; a checkout keeps it at the top.
DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parents[1] / "data"


@dataclass(frozen=True)
class Spec:
    parameters: dict[str, Any] = field(default_factory=dict)
    title: str = ""
    view: dict[str, Any] = field(default_factory=dict)  # The [atlas] table.
    storage: dict[str, Any] = field(default_factory=dict)  # The [cube] table.


def bundled_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted((DATA / "studies").glob("*.toml"))}


def read_spec(source: str | os.PathLike[str]) -> Spec:
    """Read a TOML file, or the bundled study of that name."""
    if not isinstance(source, str | os.PathLike):
        raise InputError("A spec is the path of a TOML file, or a study's name. Give parameters as keywords.")
    path = Path(source).expanduser()
    bundled = bundled_studies()
    if not path.is_file():
        if str(source) not in bundled:
            raise InputError(
                f"There is no spec file {str(source)!r}. "
                f"Give a TOML file, or a bundled study. {suggest(source, bundled, len(bundled))}"
            )
        path = bundled[str(source)]
    table = read_toml(path)
    title = table.pop("title", path.stem)
    view = table.pop("atlas", {})
    storage = table.pop("cube", {})
    if not isinstance(storage, dict) or storage.keys() - {"variables", "chunks", "dtype", "compression"}:
        raise InputError(
            f"In {path}, [cube] takes only variables, chunks, dtype and compression. Parameters go above it."
        )
    if not isinstance(title, str):
        raise InputError(f"In {path}, title must be text. Put it in quotes.")
    if (
        not isinstance(view, dict)
        or view.keys() - {"x", "y", "at", "variable", "condition"}
        or not isinstance(view.get("at", {}), dict)
    ):
        raise InputError(
            f"In {path}, [atlas] takes only x, y, variable, condition and the table at. "
            "Parameters go above it."
        )
    parameters = with_paths(full_names(table), path.parent, is_ours=path in bundled.values())
    return Spec(parameters, title, view, storage)
