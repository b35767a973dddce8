"""A stored cube as it stands: its layout, and which of its blocks are there."""

import json
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, RunError
from .folders import Folder
from .layout import FORMAT, ROOT, Layout, essence, listed_arrays


@dataclass(frozen=True)
class Cube:
    folder: Folder
    layout: Layout
    attributes: dict[str, Any]

    @classmethod
    def find(cls, folder: Folder) -> Self | None:
        """The cube in a folder, or None if what is there is not ours."""
        root = folder.read(ROOT) or b"{}"
        try:
            attributes = json.loads(root).get("attributes", {})
            if "remanatlas_format" not in attributes:
                return None
            if attributes["remanatlas_format"] > FORMAT:
                raise RunError(
                    f"{folder} has cube format {attributes['remanatlas_format']}, and this remanatlas reads "
                    f"up to format {FORMAT}. Upgrade remanatlas."
                )
            layout = Layout.from_root(json.loads(root))
            # A slice that xarray has saved inherits our attributes, but describes other arrays.
            stored = listed_arrays(json.loads(root)).get("scenario"), folder.read(f"scenario/{ROOT}")
            is_ours = essence(layout.arrays["scenario"]) in map(essence, stored)
            return cls(folder, layout, attributes) if is_ours else None
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            if b"remanatlas_format" not in root and folder.read(f"scenario/{ROOT}") is None:
                return None
            raise RunError(
                f"The metadata in {folder}/{ROOT} is damaged ({error}). Delete the cube and sweep again."
            ) from None

    @classmethod
    def open(cls, folder: Folder) -> Self:
        if cube := cls.find(folder):
            return cube
        inner = (
            f"{folder}/cube.zarr"
            if folder.read(f"cube.zarr/{ROOT}")
            else "a folder that remanatlas sweep made"
        )
        inner += ", or open this Zarr group with xarray.open_zarr" if folder.read(ROOT) else ""
        raise InputError(f"{folder} is not a remanatlas cube. Give {inner}.")

    @property
    def marked_complete(self) -> bool:
        return bool(self.attributes.get("complete"))

    def present(self, variable: str = "scenario") -> NDArray[np.bool_]:
        """Which blocks have a chunk of this variable. The scenario's chunk marks a block as done."""
        found = np.zeros(self.layout.grid, bool)
        for key in self.folder.files(f"{variable}/c"):
            index = key.split("/")[2:]
            within = (
                part.isdecimal() and int(part) < size for part, size in zip(index, found.shape, strict=False)
            )
            if len(index) == found.ndim and all(within):
                found[tuple(map(int, index))] = True
        return found

    def done(self) -> NDArray[np.bool_]:
        """Which blocks have all their chunks."""
        return np.logical_and.reduce([self.present(name) for name in self.layout.variables])

    def progress(self) -> str:
        done, blocks = int(self.done().sum()), self.layout.blocks
        return f"{done:,} of {blocks:,} blocks ({100 * done // blocks} %)"

    def refuse_unfinished(self) -> None:
        if not self.marked_complete:
            raise RunError(
                f"{self.folder} is unfinished: it has {self.progress()}. Run the command that began it again "
                "to finish it, or read it as it is with --allow-incomplete (allow_incomplete=True)."
            )
        if not self.done().all() or any(self.folder.read(key) is None for key in self.layout.fixed_files()):
            raise RunError(f"{self.folder} has lost files. Run: remanatlas verify --repair {self.folder}")
