"""A stored cube as it stands: its layout, the state of its metadata, and which of its blocks are there."""

import json
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, RunError, library_fault
from ..grid.study import NamesAFile
from .codecs import codec_works, decode
from .folders import Folder, RemoteFolder
from .layout import DISCARDED, FORMAT, ROOT, Block, Layout
from .metadata import essence, is_vouched_for, listed_arrays, outline, parse, part, salvage

BROKEN = (ValueError, KeyError, TypeError, AttributeError, RecursionError)


class LostSpec(RunError):
    """A cube of which nobody can say any more what it holds."""


@dataclass(frozen=True)
class Cube:
    folder: Folder
    layout: Layout
    root: dict[str, Any]

    @classmethod
    def find(cls, folder: Folder) -> Self | None:
        """The cube in a folder, or None if what is there is not ours."""
        root = parse(raw := folder.read(ROOT))
        stated_format = part(root, "attributes").get("remanatlas_format")
        if isinstance(stated_format, int) and stated_format > FORMAT:
            raise RunError(
                f"{folder} has cube format {stated_format}, and this remanatlas reads up to format {FORMAT}. "
                "Upgrade remanatlas."
            )
        try:
            layout = Layout.from_root(root)
        except BROKEN as error:
            # A spec that matches its checksum is as it was written, so the fault is not in the file.
            if is_vouched_for(part(root, "attributes")) and not isinstance(error, NamesAFile):
                raise library_fault(folder, error) from error
            try:
                layout = Layout.from_root(
                    root | {"attributes": part(root, "attributes") | salvage(raw or b"")}
                )
            except BROKEN:
                has_arrays = folder.stamp(f"scenario/{ROOT}") is not None
                if stated_format is None and (root or not (has_arrays and was_ours(folder))):
                    return None
                raise LostSpec(
                    f"The metadata in {folder}/{ROOT} is damaged ({error if root else 'unreadable'}). "
                    "Sweep again with --overwrite (overwrite=True)."
                ) from None
        # A slice that xarray has saved inherits our attributes, but describes other arrays.
        stored = part(listed_arrays(root), "scenario"), parse(folder.read(f"scenario/{ROOT}"))
        if outline(layout.arrays["scenario"]) not in map(outline, stored):
            return None
        added = {name: array for name, array in layout.added_arrays.items() if folder.read(f"{name}/{ROOT}")}
        return cls(folder, replace(layout, added_arrays=added), root)

    @classmethod
    def open(cls, folder: Folder) -> Self:
        """The cube in a folder. Raises InputError if there is none."""
        if cube := cls.find(folder):
            return cube
        advice = (
            f"{folder}/cube.zarr"
            if folder.read(f"cube.zarr/{ROOT}")
            else "a folder that remanatlas sweep made"
        )
        advice += ", or open this Zarr group with xarray.open_zarr" if folder.read(ROOT) else ""
        raise InputError(f"{folder} is not a remanatlas cube. Give {advice}.")

    @property
    def attributes(self) -> dict[str, Any]:
        return part(self.root, "attributes")

    @property
    def marked_complete(self) -> bool:
        return self.attributes.get("complete") == 1

    @property
    def discarded(self) -> bool:
        """Whether an overwrite has begun to remove this cube."""
        return DISCARDED in self.attributes and not self.marked_complete

    @property
    def is_listed(self) -> bool:
        """Whether the folder's files can be listed, which a web server's cannot."""
        return not (isinstance(self.folder, RemoteFolder) and self.folder.is_web_page)

    def changed_files(self) -> list[str]:
        """The metadata and coordinates that are not as the spec has them. Descriptions may differ."""
        changed = [] if self._root_is_sound() else [ROOT]
        for key, expected in self.layout.fixed_files().items():
            found = self.folder.read(key)
            if found != expected and not (
                key.endswith(ROOT) and essence(parse(found)) == essence(parse(expected))
            ):
                changed.append(key)
        return changed

    def _root_is_sound(self) -> bool:
        """Whether the root file is what the layout would write, but for captions, versions and additions."""

        def comparable(root: dict[str, Any]) -> str:
            ours = {key: part(root, "attributes").get(key) for key in self.layout.attributes}
            ours["title"] = ours["currency"] = ""
            ours["remanatlas_version"] = isinstance(ours["remanatlas_version"], str)
            arrays = {name: essence(part(listed_arrays(root), name)) for name in self.layout.arrays}
            listed = part(root, "consolidated_metadata") | {"metadata": arrays}
            return json.dumps(root | {"attributes": ours, "consolidated_metadata": listed}, sort_keys=True)

        return comparable(self.root) == comparable(parse(self.layout.root_file(complete=True)))

    def present(self, column: str) -> NDArray[np.bool_]:
        """Which blocks have a chunk of this column. An empty file counts as missing."""
        found = np.zeros(self.layout.grid, bool)
        if not self.is_listed:
            for block in np.ndindex(found.shape):
                found[block] = self.folder.stamp(self.layout.key(column, block)) is not None
        for key, size in self.folder.files(f"{column}/c"):
            index = key.split("/")[2:]
            within = (
                k.isdecimal() and int(k) < length for k, length in zip(index, found.shape, strict=False)
            )
            if size and len(index) == len(self.layout.own(column, found.shape)) and all(within):
                found[tuple(map(int, index))] = True
        return found

    def done(self) -> NDArray[np.bool_]:
        """Which blocks have all their chunks."""
        return np.logical_and.reduce([self.present(name) for name in self.layout.columns])

    def read(self, column: str, block: Block) -> NDArray[Any]:
        """One column's values in a block, without the padding beyond the grid's edge.

        Raises ValueError, which says whether the chunk is missing or damaged.
        """
        layout = self.layout
        dtype = layout.dtype_of(column)
        if (data := self.folder.read(layout.key(column, block))) is None:
            raise ValueError("missing")
        try:
            padded = decode(data, layout.compression, dtype, layout.own(column, layout.chunks))
        except ValueError as error:
            if not codec_works(layout.compression, dtype):
                raise library_fault(self.folder, error) from error
            raise ValueError("truncated or corrupted") from None
        return padded[layout.own(column, layout.extent(block))]

    def progress(self) -> str:
        done = int(self.done().sum())
        blocks = self.layout.blocks
        return f"{done:,} of {blocks:,} blocks ({100 * done // blocks} %)"

    def damage(self, what: str) -> RunError:
        """The error for a damaged cube. `what` continues a sentence that starts with the folder's name."""
        return RunError(f"{self.folder} {what}. Run: remanatlas verify --repair {self.folder}")

    def refuse_unsound(self, allow_incomplete: bool) -> None:
        """Raise RunError if the cube is damaged, or is unfinished without `allow_incomplete`."""
        if not (self.marked_complete or allow_incomplete) and self._root_is_sound():
            raise RunError(
                f"{self.folder} is unfinished: it has {self.progress()}. Run the command that began it again "
                "to finish it, or read it as it is with --allow-incomplete (allow_incomplete=True)."
            )
        if changed := self.changed_files():
            raise self.damage(f"has lost files or had them changed, such as {changed[0]}")
        if not allow_incomplete and self.is_listed and not self.done().all():
            raise self.damage("has lost files")


def was_ours(folder: Folder) -> bool:
    """Whether we wrote this folder, going by anything but its root file."""
    scenario = parse(folder.read(f"scenario/{ROOT}"))
    if not scenario:
        return any(folder.stamp(f"scenario/.{mark}") for mark in ("lock", "ticket"))
    # The Zarr library would have added its storage transformers.
    return "acquire_some" in str(part(scenario, "attributes")) and "storage_transformers" not in scenario
