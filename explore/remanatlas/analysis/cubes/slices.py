"""Cut a line or a plane out of a sweep or a cube."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...errors import InputError, listing, suggest
from ...grid.axes import locate
from ...grid.lazy import is_solved, lazy_dataset
from ...grid.study import Study
from ...schema.dimensions import SAMPLE
from ...schema.numeric import holds_names, show
from ...schema.parameters import SYMBOLS
from ...spec.keys import full_names, is_list
from ...sweep import Sweep
from .provenance import DECISIONS, MISFIT, is_sampled, model_of, scattered, select_in
from .sampled import as_grid, frame_of, samples_with, solved_at_coordinates

Source = xr.Dataset | Sweep
READ_WHOLE = 1_000_000  # Points.


def as_dataset(source: Source) -> xr.Dataset:
    if isinstance(source, Sweep):
        return source.to_xarray()
    if not isinstance(source, xr.Dataset):
        raise InputError(
            f"Expected a Sweep or a Dataset, not {type(source).__name__}. Open a cube with open_atlas."
        )
    return source


def axes_of(cube: xr.Dataset) -> list[str]:
    return [str(name) for name in next(iter(cube.data_vars.values()), cube).dims]


def is_choice(cube: xr.Dataset, axis: Any) -> bool:
    return holds_names(cube[axis])


def axis_name(cube: xr.Dataset, key: Any) -> str:
    name = SYMBOLS.get(key, key) if isinstance(key, str) else None
    if name not in axes_of(cube):
        raise InputError(f"{key!r} is not an axis here. {suggest(key, axes_of(cube))}")
    return str(name)


def pick(cube: xr.Dataset, at: Mapping[str, Any] | None) -> xr.Dataset:
    """Hold parameters at given values, which must be on their axes."""
    positions = {}
    for name, value in full_names(at or {}, any_name=True).items():
        if name not in cube.coords:
            raise InputError(f"{name} is not an axis here. {suggest(name, scattered(cube) or axes_of(cube))}")
        if cube[name].dims == (SAMPLE,) != (name,):
            cube = samples_with(cube, name, value)
            continue
        position = locate(name, np.atleast_1d(cube[name].values), value)
        if name in cube.dims:
            positions[name] = position
    return cube.isel(positions)


def cut(
    cube: xr.Dataset, keep: Iterable[Any], at: Mapping[str, Any] | None, needs_scales: bool = True
) -> tuple[xr.Dataset, list[str]]:
    """The slice along the axes in `keep`, each ascending, and their names. All others must be held."""
    keep = [*keep]
    if is_sampled(cube):
        cube = as_grid(cube, keep, at)
    names = [axis_name(cube, key) for key in keep]
    if len(set(names)) < len(names) or full_names(at or {}, any_name=True).keys() & set(names):
        raise InputError(
            f"Each axis can have one role, but {listing(names)} and `at` repeat one. Choose another."
        )
    if choices := [name for name in names if needs_scales and is_choice(cube, name)]:
        raise InputError(
            f"{choices[0]} is a choice, so it has no scale to draw along. Hold it at one option."
        )
    if short := [name for name in names if cube.sizes[name] < 2]:
        raise InputError(f"The axis {short[0]} has a single value. Choose an axis with more.")
    cube = pick(cube, at)
    if not_held := [name for name in axes_of(cube) if name not in names and cube.sizes[name] > 1]:
        value = middle(cube, not_held[0])
        example = f"{not_held[0]}={spoken(value)}"
        keyword = example if isinstance(value, float) else f"{not_held[0]}={value!r}"
        raise InputError(
            f"Give a value for {listing(not_held)} too, as in --at {example} (at=dict({keyword}))."
        )
    return ascending(cube.isel({name: 0 for name in axes_of(cube) if name not in names})), names


def listed(cube: xr.Dataset, key: Any, at: Mapping[str, Any] | None) -> tuple[str, list[Any], dict[str, Any]]:
    """An axis's name, those of its values that `at` lists or else all, and the rest of `at`."""
    axes = frame_of(cube)
    rest = full_names(at or {}, any_name=True)
    values = ascending(axes[[name := axis_name(axes, key)]])[name].values
    if name in rest:
        asked = rest.pop(name)
        asked = asked if is_list(asked) else [asked]
        if not (places := [*dict.fromkeys(locate(name, values, value) for value in asked)]):
            raise InputError(f"`at` lists no value of {name}. Give some, or leave it out.")
        values = values[places]
    return name, values.tolist(), rest


def ascending(cube: xr.Dataset) -> xr.Dataset:
    for name, index in cube.indexes.items():
        if not is_choice(cube, name) and not index.is_monotonic_increasing:
            cube = cube.isel({name: np.argsort(index.values)})
    return cube


def spoken(value: Any) -> str:
    """A value on an axis as text: a number to six digits, or the option of a choice."""
    value = np.asarray(value).item()
    return value if isinstance(value, str) else show(value, 6)


def middle(cube: xr.Dataset, axis: str) -> float | str:
    """The lower median of an axis, or the first option of a choice."""
    if is_choice(cube, axis):
        return str(cube[axis].values[0])
    return float(np.sort(cube[axis].values)[(cube.sizes[axis] - 1) // 2])


def longest_axes(cube: xr.Dataset) -> list[str]:
    """The numeric axes that vary: the two longest in their own order, then the others."""
    axes = [name for name in axes_of(cube) if cube.sizes[name] > 1 and not is_choice(cube, name)]
    longest = sorted(axes, key=lambda name: -cube.sizes[name])[:2]
    return sorted(axes, key=lambda name: name not in longest)


def thin(size: int, most: int) -> Any:
    """At most `most` evenly spread positions, with both ends."""
    return np.unique(np.linspace(0, size - 1, min(size, most)).round().astype(int))


def read_thinned(
    cube: xr.Dataset, axes: Iterable[str], most: int, *variables: str, lazy: Collection[str] = ()
) -> xr.Dataset:
    """These variables in memory, with at most `most` values on each of the axes.

    Any that is not stored is solved, unless it is to stay `lazy`.
    """
    positions = {name: thin(cube.sizes[name], most) for name in axes if cube.sizes[name] > most}
    needed = {*variables, *(() if set(variables) <= set(cube.data_vars) else (*DECISIONS, "profit"))}
    if math.prod(cube.sizes.values()) <= READ_WHOLE and not any(map(is_solved, cube.variables.values())):
        cube = cube.drop_vars(
            [name for name in cube.data_vars if name not in needed]
        ).compute()  # NumPy picks far faster than Dask.
    part = with_results(cube.isel(positions), *variables)
    return part.drop_vars(lazy).compute().assign({name: part.variables[name] for name in lazy})


def nearest(axis: Any, wanted: Any) -> Any:
    """The position of the nearest value on an ascending axis."""
    return np.interp(wanted, axis, np.arange(axis.size)).round().astype(int)


def with_results(cube: xr.Dataset, *variables: str) -> xr.Dataset:
    """The slice with just these variables. Any that is not stored is solved lazily."""
    if missing := [name for name in dict.fromkeys(variables) if name not in cube.data_vars]:
        names = select_in(cube, missing)
        problem = model_of(cube)
        if missing != list(names):
            raise InputError(f"This Dataset has no {missing[0]!r}. Name one result.")
        if problem is None:
            raise InputError(f"This Dataset has no {missing[0]!r}, and that cannot be solved: {MISFIT}")
        solved = (
            solved_at_coordinates(cube, problem, names)
            if scattered(cube)
            else lazy_dataset(Study(problem), names)
        )
        order = [axis for axis in axes_of(cube) if axis in solved.dims] or [*map(str, solved.dims)]
        cube = cube.assign({name: solved[name].variable.transpose(*order) for name in names})
    return cube[list(dict.fromkeys(variables))]
