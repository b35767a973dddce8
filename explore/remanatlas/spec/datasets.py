"""What results and parameters say of themselves in xarray, and a plan as a Dataset."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from remanatlas_kernels.names import CATEGORIES, IDLE

from ..schema.scenarios import meanings
from .labels import LabelledAxis
from .problem import Problem

if TYPE_CHECKING:
    import xarray as xr


def attributes_of(problem: Problem, name: str) -> dict[str, Any]:
    """After the CF conventions."""
    entry = problem.names.result(name)
    formula = problem.formulas.every.get(name)
    attributes: dict[str, Any] = {
        "long_name": entry.label,
        "description": formula.text if formula else entry.meaning,
    }
    if name in CATEGORIES:
        codes = meanings(name, problem.choices["demand"])
        codes |= {IDLE: "idle"} if name == "scenario" else {}  # As the cube format has it.
        words = (meaning.replace(",", "").replace(" ", "_") for meaning in codes.values())
        attributes |= {"flag_values": list(codes), "flag_meanings": " ".join(words)}
    return attributes


def as_labels(problem: Problem, name: str, values: Any) -> Any:
    """The values of a number, or the options of a choice."""
    if name not in problem.labels:
        return values
    return np.array([*map(str, problem.labels[name])], object)[values.astype(int), ...]


def plan_dataset(
    problem: Problem, results: Mapping[str, Any], labelled: Sequence[LabelledAxis]
) -> "xr.Dataset":
    import xarray as xr

    shape = problem.shape
    sizes = {name: (1,) * (len(shape) - x.ndim) + x.shape for name, x in problem.numbers.items()}
    along = {name: [k for k in range(len(shape)) if own[k] == shape[k] > 1] for name, own in sizes.items()}
    index_name = "index" if len(labelled) == 1 else None
    for axis, (linked, positions) in enumerate(problem.linked.items(), len(shape) - len(problem.linked)):
        labelled = [*labelled, LabelledAxis(linked, None, positions.size, linked)]
        along[linked] = [axis]
    dimensions: list[Any] = []
    coordinates: dict[Any, Any] = {}
    for k, known in enumerate([*[None] * (len(shape) - len(labelled)), *labelled]):
        owners = [name for name in along if k in along[name]]
        has_labels = known is not None and known.labels is not None and len(known.labels) == shape[k]
        if known is not None and (has_labels or known.name is not None):
            name = known.name if known.name is not None else index_name or f"dim_{k}"
            coordinates |= {name: known.labels} if has_labels else {}
        else:  # A parameter that alone varies along an axis gives it its name.
            name = owners[0] if len(owners) == 1 and along[owners[0]] == [k] else f"dim_{k}"
        dimensions.append(name)
    dataset = xr.Dataset(
        {name: (dimensions, results[name], attributes_of(problem, name)) for name in results}
    )
    for name, labels in coordinates.items():
        is_nested = labels.nlevels > 1
        dataset = dataset.assign_coords(
            xr.Coordinates.from_pandas_multiindex(labels, name) if is_nested else {name: (name, labels)}
        )
    for name, values in problem.numbers.items():
        if name not in dataset.variables:
            squeezed = as_labels(problem, name, values).reshape(
                [shape[k] for k in along[name]] if values.size else -1
            )
            if squeezed.ndim == len(along[name]):
                dataset.coords[name] = (
                    [dimensions[k] for k in along[name]],
                    squeezed,
                    attributes_of(problem, name),
                )
    return dataset.assign_attrs(problem.choices)
