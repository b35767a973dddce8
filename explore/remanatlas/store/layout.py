"""What a cube holds and where: as docs/reference/cube-format.md describes it."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from remanatlas_kernels.names import CATEGORIES, HOUR_KEYS, UNSOLVED, WIDER

from ..engine.batch import Answers
from ..engine.solving import solve
from ..errors import InputError, listing
from ..grid.blocks import choose_chunks, count_blocks
from ..grid.study import Study
from ..schema.families import FAMILIES
from ..schema.keys import SINCE_FORMAT_3
from ..schema.names import Variables
from ..schema.parameters import PARAMETERS
from ..spec.datasets import as_labels
from ..spec.distributions.tabled import Tabled
from ..spec.keys import is_spelling
from ..spec.problem import Problem
from ..version import __version__, libraries
from .codecs import COMPRESSIONS, codec_metadata, encode
from .metadata import checksum, listed_arrays

FORMAT = 4  # The newest. A cube states the oldest that can hold it.
ROOT = "zarr.json"
DISCARDED = "remanatlas_discarded"  # Marks a cube whose replacement has begun.
DTYPES = ("float64", "float32")

Block = tuple[int, ...]
Item = TypeVar("Item")


def check_dtype(dtype: Any) -> str:
    """The name of a float type that is given by its name or as a type. Any other is refused."""
    for name in DTYPES:
        if dtype in (name, getattr(np, name)) or (dtype is float and name == "float64"):
            return name
    raise InputError(f"dtype = {dtype!r} is not offered. Choose from {listing(DTYPES)}.")


@dataclass(frozen=True, eq=False)
class Layout:
    study: Study
    variables: tuple[str, ...]  # The scenario comes first.
    chunks: tuple[int, ...]
    dtype: str
    compression: str
    # Root attributes and arrays that a user has added to the cube, which resuming and repair keep.
    added_attributes: dict[str, Any] = field(default_factory=dict)
    added_arrays: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def choose(
        cls,
        study: Study,
        variables: Variables,
        chunks: Mapping[str, int] | None,
        dtype: Any,
        compression: str,
    ) -> Self:
        """The layout for a user's options. The scenario and the chosen names are always stored."""
        if not isinstance(compression, str) or compression not in COMPRESSIONS:
            raise InputError(
                f"compression = {compression!r} is not offered. Choose from {listing(COMPRESSIONS)}."
            )
        block = choose_chunks(study, chunks)
        names = tuple(
            dict.fromkeys(["scenario", *study.problem.select(variables), *study.problem.choosing.bounds])
        )
        return cls(study, names, block, check_dtype(dtype), compression)

    @classmethod
    def from_root(cls, root: Mapping[str, Any]) -> Self:
        """The layout that a cube's root metadata describes, with whatever a user has added to it."""
        attributes = root["attributes"]
        study = Study.from_attributes(attributes)
        storage = json.loads(attributes["storage"])
        if study.sampling:
            study = replace(study, sampling=replace(study.sampling, stored=storage.pop("sequence")))
        layout = cls.choose(study, **storage)
        if attributes["checksum"] != checksum(attributes["spec"], attributes["storage"]):
            raise ValueError("its spec does not match its checksum")
        added = {name: entry for name, entry in listed_arrays(root).items() if name not in layout.arrays}
        return replace(
            layout,
            added_attributes={key: attributes[key] for key in attributes if key != DISCARDED},
            added_arrays=added,
        )

    @property
    def storage(self) -> dict[str, Any]:
        """How the results are stored, as the root attribute of this name records it."""
        return {
            "variables": self.variables,
            "chunks": dict(zip(self.study.dimensions, self.chunks, strict=True)),
            "dtype": self.dtype,
            "compression": self.compression,
        } | ({"sequence": self.study.sampling.sequence} if self.study.sampling else {})

    @property
    def columns(self) -> tuple[str, ...]:
        """The arrays that have a chunk in each block: the results and the sampled axes."""
        return *self.variables, *self.study.sampled

    def own(self, column: str, whole: tuple[Item, ...]) -> tuple[Item, ...]:
        """Cut a tuple with an entry for each dimension, such as a shape, to the column's own dimensions.

        A result has them all. A sampled axis has only the first, `sample`.
        """
        return whole[:1] if column in self.study.sampled else whole

    def key(self, column: str, block: Block) -> str:
        return chunk_key(column, self.own(column, block))

    @cached_property
    def grid(self) -> tuple[int, ...]:
        """The number of blocks along each axis."""
        return count_blocks(self.study.shape, self.chunks)

    @property
    def blocks(self) -> int:
        return math.prod(self.grid)

    def block(self, number: int) -> Block:
        return tuple(map(int, np.unravel_index(number, self.grid)))

    def positions(self, block: Block) -> list[NDArray[np.intp]]:
        """Where a block lies on each axis. Zarr wants whole chunks, so the last value repeats at an edge."""
        spans = zip(block, self.chunks, self.study.shape, strict=True)
        return [np.minimum(np.arange(k * length, (k + 1) * length), size - 1) for k, length, size in spans]

    def extent(self, block: Block) -> tuple[slice, ...]:
        """The part of a chunk that lies within the grid."""
        spans = zip(block, self.chunks, self.study.shape, strict=True)
        return tuple(slice(0, min(length, size - k * length)) for k, length, size in spans)

    def dtype_of(self, column: str) -> str:
        """A column's stored type. Chosen values keep all digits, since the results are verified at them."""
        if column in FAMILIES:
            return "string"
        is_exact = column in (*self.study.problem.choosing.bounds, *self.study.sampled)
        return self.study.problem.names.dtype_of(column, "float64" if is_exact else self.dtype)

    def solve(self, block: Block) -> Answers:
        """The values of every column in one block, as they are stored."""
        part = self.study.part(self.positions(block))
        return self.as_stored(solve(part, self.variables)) | self.sampled_in(part)

    def sampled_in(self, part: Problem) -> Answers:
        """The values or labels of each sampled axis in this part of the study."""
        return {name: as_labels(part, name, part.numbers[name].ravel()) for name in self.study.sampled}

    def as_stored(self, answers: Answers) -> Answers:
        """The answers cast to their stored types. An overflow is refused."""
        try:
            with np.errstate(over="raise"):
                return {
                    name: values.astype(self.dtype_of(name), copy=False) for name, values in answers.items()
                }
        except FloatingPointError:
            raise InputError("The results are too large for float32. Use float64, or larger units.") from None

    @property
    def format(self) -> int:
        """The oldest cube format that can hold this study and its results."""
        problem = self.study.problem
        limits_hours = problem.has("workshop_hours")
        periods_with_members_or_hours = problem.periods and (
            problem.members or any(map(problem.has, HOUR_KEYS))
        )
        keys_format = max(problem.names.parameter(name).since for name in problem.keys)
        results_format = max(problem.names.result(name).since for name in self.variables)
        if (
            periods_with_members_or_hours
            or (limits_hours and problem.has("given_offered"))
            or problem.source_names
            or problem.has_states
            or problem.features
            or problem.names.labels
            or problem.names.units
            or 4 in (keys_format, results_format)
        ):
            return 4
        newer_keys = {*problem.names.ours(problem.keys)} & {*SINCE_FORMAT_3, *problem.linked}
        if (
            newer_keys
            or self.study.sampling
            or problem.choosing.bounds
            or problem.shapes
            or any(isinstance(option, Tabled) for options in problem.options.values() for option in options)
            or any(x.is_newer or x.names & {*CATEGORIES} for x in problem.formulas.every.values())
            or results_format == 3
        ):
            return 3
        needs_format_2 = (
            any(name in WIDER or name not in PARAMETERS for name in problem.numbers)
            or problem.names.own
            or np.any(problem.numbers.get("acquisition_exponent", 1) > 1)
            or problem.formulas.every
            or any(map(is_spelling, problem.choices.values()))
            or results_format == 2
        )
        return 2 if needs_format_2 else 1

    @cached_property
    def attributes(self) -> dict[str, Any]:
        own = {"remanatlas_format": self.format, "remanatlas_version": __version__}
        attributes: dict[str, Any] = {**own, **self.study.attributes, "storage": json.dumps(self.storage)}
        return attributes | {"checksum": checksum(attributes["spec"], attributes["storage"])}

    @property
    def libraries(self) -> str:
        """The versions of the libraries in each run that has written to the cube, with "; " between runs."""
        earlier = str(self.added_attributes.get("remanatlas_libraries", "")).split("; ")
        return "; ".join(dict.fromkeys(filter(None, [*earlier, libraries()])))

    def root_file(self, complete: bool, discarded: bool = False) -> bytes:
        """The contents of the root zarr.json: the attributes, and the consolidated metadata of all arrays."""
        attributes = self.added_attributes | self.attributes | {"complete": int(complete)}
        attributes["remanatlas_libraries"] = self.libraries
        attributes |= {DISCARDED: 1} if discarded else {}
        listed = {"kind": "inline", "must_understand": False, "metadata": self.added_arrays | self.arrays}
        group = {
            "zarr_format": 3,
            "node_type": "group",
            "attributes": attributes,
            "consolidated_metadata": listed,
        }
        return json.dumps(group).encode()

    def fixed_files(self) -> dict[str, bytes]:
        """Every file but the root and the blocks: the metadata of each array, and the coordinates."""
        files = {f"{name}/{ROOT}": json.dumps(metadata).encode() for name, metadata in self.arrays.items()}
        for name, values in self.study.coordinates.items():
            files[chunk_key(name, (0,) * values.ndim)] = b"".join(encode(values, "none"))
        return files

    @cached_property
    def arrays(self) -> dict[str, dict[str, Any]]:
        """The Zarr metadata of each coordinate and column, by name."""
        study = self.study
        arrays = {}
        auxiliary_coordinates = " ".join(
            name for name in (*study.sampled, *study.coordinates) if name not in study.dimensions
        )
        for name, values in study.coordinates.items():
            dtype = "string" if values.dtype == object else "float64"
            arrays[name] = _array([name] * values.ndim, values.shape, values.shape, dtype, "none")
            arrays[name]["attributes"] = study.attributes_of(name)
        for name in self.columns:
            shape, chunks = self.own(name, study.shape), self.own(name, self.chunks)
            arrays[name] = _array(
                [*study.dimensions][: len(shape)], shape, chunks, self.dtype_of(name), self.compression
            )
            coordinates_attribute = (
                {"coordinates": auxiliary_coordinates}
                if auxiliary_coordinates and name in self.variables
                else {}
            )
            arrays[name]["attributes"] = study.attributes_of(name) | coordinates_attribute
        return arrays


def chunk_key(variable: str, block: Block) -> str:
    return "/".join([variable, "c", *map(str, block)])


def _array(
    dimensions: list[str], shape: Block, chunks: Block, dtype: str, compression: str
) -> dict[str, Any]:
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": shape,
        "data_type": dtype,
        "dimension_names": dimensions,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunks}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": {"uint8": UNSOLVED, "string": ""}.get(dtype, "NaN"),
        "codecs": codec_metadata(compression, dtype),
    }
