"""Work on a Dataset of samples, whose parameters are coordinates along one dimension."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ...engine.evaluation import contradictions
from ...engine.solving import solve
from ...errors import InputError, listing, suggest
from ...grid.axes import locate
from ...grid.lazy import lazy_dataset
from ...grid.study import Study
from ...schema.dimensions import SAMPLE
from ...schema.parameters import SYMBOLS
from ...spec.datasets import as_labels, attributes_of
from ...spec.keys import full_names
from ...spec.problem import Problem
from .provenance import MISFIT, currency_of, is_sampled, model_of, placed, scattered

TRIED = 200  # Cases, in search of a valid one.


def samples_with(cube: xr.Dataset, name: str, value: Any) -> xr.Dataset:
    """The samples in which the parameter `name` has this value, which must be on its axis."""
    axis = _on_axis(_model(cube), name)
    (places,) = (cube[name] == axis[locate(name, axis, value)]).values.nonzero()
    if not places.size:
        raise InputError(f"No sample has {name} = {value!r}. Hold fewer parameters.")
    return cube.isel({SAMPLE: places})


def frame_of(cube: xr.Dataset) -> xr.Dataset:
    """A Dataset with a dimension for each axis. For samples it has coordinates alone."""
    if not is_sampled(cube):
        return cube
    coordinates = Study(_model(cube)).coordinates
    return xr.Dataset(
        coords={name: ((name,) * x.ndim, x) for name, x in coordinates.items()}, attrs=cube.attrs
    )


def _on_axis(problem: Problem, name: str) -> Any:
    """The values of a parameter's axis, with labels in place of the positions of a choice."""
    return as_labels(problem, name, problem.numbers[name])


def _model(cube: xr.Dataset) -> Problem:
    if (problem := model_of(cube)) is None:
        raise InputError(f"The model of these samples is needed, but {MISFIT}")
    return problem


def as_grid(cube: xr.Dataset, keep: Iterable[Any], at: Mapping[str, Any] | None) -> xr.Dataset:
    """A lazy grid of the sampled model along the axes in `keep`, since samples fill no plane.

    Each other parameter is held as in `at`, or else at its `centre`. Members and periods stay axes.
    """
    problem = _model(cube)
    keep = [SYMBOLS.get(key, key) if isinstance(key, str) else key for key in keep]
    axes = Study(problem).axes
    at = full_names(at or {}, any_name=True)
    for name in (name for name in (*keep, *at) if name not in (*axes, *cube.coords)):
        raise InputError(f"{name!r} is not an axis here. {suggest(name, axes)}")
    places = centre(problem, at)
    held = {name: axis[places[name]] for name, axis in axes.items() if name not in (*keep, *problem.linked)}
    problem = replace(problem.at(held), currency=currency_of(cube))
    return lazy_dataset(Study(problem, str(cube.attrs.get("title", ""))), ["scenario"])


def centre(problem: Problem, at: Mapping[str, Any]) -> dict[str, int]:
    """A position on each axis: as in `at`, or else the median value, or the first option of a choice.

    If that case is invalid, the nearest valid one of TRIED random cases takes its place.
    """
    axes = Study(problem).axes
    random = np.random.default_rng(0)
    places = {}
    distances = np.zeros(TRIED)
    # Candidate 0 is the middle, and the others are drawn at random.
    for name, axis in axes.items():
        order = np.arange(axis.size) if name in problem.labels else np.argsort(axis)
        ranks = np.append(
            0 if name in problem.labels else (axis.size - 1) // 2, random.integers(axis.size, size=TRIED - 1)
        )
        places[name] = (
            np.full(TRIED, locate(name, _on_axis(problem, name), at[name])) if name in at else order[ranks]
        )
        distances += ((ranks - ranks[0]) / axis.size) ** 2 * (name not in at)

    def is_valid(k: int) -> bool:
        case = problem.at({name: axes[name][candidates[k]] for name, candidates in places.items()})
        return bool(problem.choosing.bounds) or not contradictions(case).any()

    nearest_valid = next(filter(is_valid, np.argsort(distances, kind="stable")), 0)
    return {name: int(candidates[nearest_valid]) for name, candidates in places.items()}


def solved_at_coordinates(cube: xr.Dataset, problem: Problem, names: Sequence[str]) -> xr.Dataset:
    """These results as lazy variables, solved at each sample's own coordinates."""
    varying = [*dict.fromkeys([*scattered(cube), *Study(problem).axes])]
    solved = xr.apply_ufunc(
        partial(_solve_at, problem, varying, names),
        *(
            x if x.chunks else x.to_base_variable().chunk(-1)
            for x in map(cube.variables.__getitem__, varying)
        ),
        output_core_dims=[[]] * len(names),
        dask="parallelized",
        output_dtypes=[problem.names.dtype_of(name, "float64") for name in names],
    )
    pairs = zip(names, solved if names[1:] else [solved], strict=True)
    return xr.Dataset({name: (x.dims, x.data, attributes_of(problem, name)) for name, x in pairs})


def _solve_at(problem: Problem, varying: Sequence[str], names: Sequence[str], *values: Any) -> Any:
    """Solve one chunk, given its `values` of each `varying` parameter. Several results come as a tuple."""
    if (at_values := placed(problem, dict(zip(varying, values, strict=True)))) is None:
        raise InputError(f"{listing(names)} cannot be solved for these samples: {MISFIT}")
    answers = solve(at_values, names)
    return tuple(answers[name] for name in names) if names[1:] else answers[names[0]]
