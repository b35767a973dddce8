"""Pair up Series, DataFrames and DataArrays by their labels, which `numpy.asarray` would drop."""

import sys
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, listing
from ..schema.keys import DATA_KEYS, RESERVED, is_table_of_yields
from ..schema.numeric import as_floats
from .formulas.definitions import flatten


@dataclass(eq=False)
class LabelledAxis:
    name: Hashable
    labels: Any  # A pandas Index, or None.
    size: int
    owner: str  # The key whose value has this axis.


def aligned(given: Mapping[str, Any]) -> tuple[dict[str, Any], list[LabelledAxis]]:
    """The parameters, with the labelled ones as plain arrays that broadcast, and their dimensions."""
    if all(type(value) in (float, int, str) for value in given.values()):
        return dict(given), []
    no_axes = RESERVED & DATA_KEYS.keys()
    if "quality_grades" in given and is_table_of_yields(given.get("repair_yield")):
        no_axes |= {"repair_yield"}
    arrays, dimensions = align({key: value for key, value in flatten(given).items() if key not in no_axes})
    if "given_threshold" in arrays and np.asarray(given.get("given_threshold")).dtype.kind in "iu":
        arrays["given_threshold"] = arrays["given_threshold"].astype(int)  # These may be names of grades.
    plain = {key: arrays.get(key, value) for key, value in given.items()}
    defined = {name: arrays.get(name, value) for name, value in (given.get("define") or {}).items()}
    return plain | ({"define": defined} if defined else {}), dimensions


def align(given: Mapping[str, Any]) -> tuple[dict[str, Any], list[LabelledAxis]]:
    """The labelled values as arrays over shared dimensions, and those dimensions."""
    axes = {key: found for key, value in given.items() if (found := _axes_of(key, value))}
    shared, homes = _shared_dimensions(axes, given)
    arrays = {}
    for key in axes:
        values = as_floats(key, given[key])
        for place, (axis, home) in enumerate(zip(axes[key], homes[key], strict=True)):
            if (order := _order(axis, home)) is not None:
                values = values.take(order, axis=place)
        values = values.transpose(np.argsort([shared.index(home) for home in homes[key]]))
        arrays[key] = values[tuple(slice(None) if home in homes[key] else None for home in shared)]
    return arrays, shared


def _shared_dimensions(
    axes: dict[str, list[LabelledAxis]], given: Mapping[str, Any]
) -> tuple[list[LabelledAxis], dict[str, list[LabelledAxis]]]:
    """All dimensions, and for each key the *home* of each of its axes: the dimension that it lies along."""
    dimensions: list[LabelledAxis] = []
    homes: dict[str, list[LabelledAxis]] = {}
    # DataArrays go first, and then the values with most axes, since they leave least in doubt.
    for key in sorted(axes, key=lambda key: (not _is_xarray(given[key]), -len(axes[key]))):
        homes[key] = []
        for axis in axes[key]:
            home = _home_of(
                axis, [dimension for dimension in dimensions if dimension not in homes[key]], given
            )
            if home is None:
                home = LabelledAxis(axis.name, None, axis.size, key)
                dimensions.append(home)
            if home.labels is None:
                home.labels = axis.labels
            homes[key].append(home)
    # The first key that the user gave with labels sets their order, so it is written last.
    for key in reversed(axes):
        for axis, home in zip(axes[key], homes[key], strict=True):
            if axis.labels is not None:
                home.labels = axis.labels
                home.owner = key
    return dimensions, homes


def _is_xarray(value: Any) -> bool:
    xarray = sys.modules.get("xarray")
    return bool(xarray and isinstance(value, xarray.DataArray | xarray.Variable))


def _axes_of(key: str, value: Any) -> list[LabelledAxis]:
    """The axes of a pandas or xarray value. Any other value has none."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(value, pandas.Series | pandas.DataFrame):
        return [LabelledAxis(index.name, index, len(index), key) for index in value.axes]
    if _is_xarray(value):
        indexes = getattr(value, "indexes", {})
        return [LabelledAxis(name, indexes.get(name), size, key) for name, size in value.sizes.items()]
    return []


def _home_of(axis: LabelledAxis, free: list[LabelledAxis], given: Mapping[str, Any]) -> LabelledAxis | None:
    """The dimension among the `free` ones along which an axis lies, or None if it needs a new one.

    xarray goes by a dimension's name. pandas goes by the labels, where no name settles it.
    """
    named = next((home for home in free if axis.name is not None and home.name == axis.name), None)
    if named or not free or _is_xarray(given[axis.owner]):
        return named
    alike = [home for home in free if home.labels is not None and not _unmatched_labels(axis, home)]
    if len(alike) > 1 and given[axis.owner].ndim == 1:
        raise InputError(f"The labels of {axis.owner} fit two dimensions. Name its index after one of them.")
    if alike:
        return alike[0]
    if axis.name is not None and all(_is_xarray(given[home.owner]) for home in free):
        return None
    return free[0]


def _unmatched_labels(axis: LabelledAxis, home: LabelledAxis) -> list[Any]:
    """The labels that only one of the two has."""
    return [
        *axis.labels.difference(home.labels, sort=False),
        *home.labels.difference(axis.labels, sort=False),
    ]


def _order(axis: LabelledAxis, home: LabelledAxis) -> Any:
    """Where each label of the dimension lies on this axis; None if they are in order."""
    both = f"{home.owner} and {axis.owner}"
    if axis.labels is None or axis.labels.equals(home.labels):
        if axis.size != (home.size if home.labels is None else len(home.labels)):
            raise InputError(f"{both} differ in length along {home.name}. Give them the same points.")
        return None
    if unmatched := _unmatched_labels(axis, home):
        raise InputError(
            f"The labels of {both} differ: only one has {listing(map(repr, unmatched), 4)}. "
            "Give both the same labels, or pair them by position with .to_numpy()."
        )
    if not (axis.labels.is_unique and home.labels.is_unique):
        raise InputError(f"{both} repeat a label, so they cannot be paired. Put them in one order.")
    return axis.labels.get_indexer(home.labels)
