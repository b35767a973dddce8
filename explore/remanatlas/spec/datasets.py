"""What results and parameters say of themselves in xarray, and a plan as a Dataset."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from remanatlas_kernels.names import IDLE

from ..schema.parameters import MONEY
from .labels import LabelledAxis
from .problem import Problem

if TYPE_CHECKING:
    import xarray as xr


def attributes_of(problem: Problem, name: str) -> dict[str, Any]:
    """The xarray attributes of a result or parameter, after the CF conventions."""
    entry = problem.names.result(name)
    formula = problem.formulas.every.get(name)
    attributes: dict[str, Any] = {
        "long_name": entry.label,
        "description": formula.text if formula else entry.meaning,
    }
    if problem.currency and entry.unit == MONEY:
        attributes["units"] = problem.currency
    if name in problem.names.categories:
        codes = problem.meanings(name)
        codes |= {IDLE: "idle"} if name == "scenario" else {}  # As the cube format has it.
        words = (meaning.replace(",", "").replace(" ", "_") for meaning in codes.values())
        attributes |= {"flag_values": list(codes), "flag_meanings": " ".join(words)}
    return attributes


def as_labels(problem: Problem, name: str, values: Any) -> Any:
    """The labels at these positions, if `name` is a choice or lists members. Numbers stay as they are."""
    if name not in problem.labels:
        return values
    return np.array([*map(str, problem.labels[name])], object)[values.astype(int), ...]


def plan_dataset(
    problem: Problem, results: Mapping[str, Any], labelled: Sequence[LabelledAxis]
) -> "xr.Dataset":
    """The results of a plan, with its parameters as coordinates. The user named the `labelled` axes."""
    import xarray as xr

    shape = problem.shape
    axes_of = _axes_along_which_numbers_vary(problem)
    dimensions, labels = _dimensions(problem, labelled, axes_of)
    dataset = xr.Dataset(
        {name: (dimensions, results[name], attributes_of(problem, name)) for name in results}
    )
    for name, index in labels.items():
        is_nested = index.nlevels > 1
        dataset = dataset.assign_coords(
            xr.Coordinates.from_pandas_multiindex(index, name) if is_nested else {name: (name, index)}
        )
    for name, values in problem.numbers.items():
        if name in dataset.variables:
            continue
        axes = axes_of[name]
        coordinate = as_labels(problem, name, values).reshape(
            [shape[axis] for axis in axes] if values.size else -1
        )
        if coordinate.ndim == len(axes):
            dataset.coords[name] = (
                [dimensions[axis] for axis in axes],
                coordinate,
                attributes_of(problem, name),
            )
    return dataset.assign_attrs(problem.choices)


def _axes_along_which_numbers_vary(problem: Problem) -> dict[str, list[int]]:
    """For each number, the axes of the results along which it varies.

    Members and periods have their own axes, even if there is only one of them.
    """
    shape = problem.shape
    axes = {}
    for name, values in problem.numbers.items():
        sizes = enumerate(values.shape, len(shape) - values.ndim)
        axes[name] = [axis for axis, size in sizes if size == shape[axis] > 1]
    for axis, name in enumerate(problem.linked, len(shape) - len(problem.linked)):
        axes[name] = [axis]
    return axes


def _dimensions(
    problem: Problem, labelled: Sequence[LabelledAxis], axes_of: Mapping[str, list[int]]
) -> tuple[list[Any], dict[Any, Any]]:
    """A name for each axis of the results, and the pandas Index of each that came with one."""
    case_shape = problem.shape[: len(problem.shape) - len(problem.linked)]
    given = dict(enumerate(labelled, len(case_shape) - len(labelled)))
    names = []
    labels = {}
    for axis, size in enumerate(case_shape):
        name: Any = f"dim_{axis}"
        user_axis = given.get(axis)
        has_labels = user_axis is not None and user_axis.labels is not None and len(user_axis.labels) == size
        varying = [number for number, axes in axes_of.items() if axis in axes]
        if user_axis is not None and user_axis.name is not None:
            name = user_axis.name
        elif has_labels:
            name = "index" if len(labelled) == 1 else name
        elif len(varying) == 1 and axes_of[varying[0]] == [axis]:  # It alone varies here, and only here.
            name = varying[0]
        if user_axis is not None and has_labels:
            labels[name] = user_axis.labels
        names.append(name)
    return [*names, *problem.linked], labels
