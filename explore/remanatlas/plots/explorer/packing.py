"""Fit a cube into the page."""

import base64
import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from remanatlas_kernels.names import CATEGORIES, VALUES

from ...analysis.cubes.points import Points
from ...analysis.cubes.provenance import is_sampled, select_in
from ...analysis.cubes.sampled import frame_of
from ...analysis.cubes.slices import ascending, axes_of
from ...engine.cost import thinning
from ...schema.numeric import holds_names
from ...schema.results import BEST_VARIANT
from ...spec.problem import Problem
from ..view import View, results_to_show, strategy_in
from .page import explorer_page, values_at

MOST_BYTES = 24_000_000
USUAL_BYTES = dict(number=4.0, code=0.2)  # In the page, for a value.
MOST_POINTS, MOST_SAMPLES, MOST_SOLVED, LONGEST_AXIS = 1_500_000, 100_000, 1_000_000, 4000
THINNED = "The cube is thinned to fit this page, which has"
WEIGHTS = dict(plane=8, choice=4)  # How many more values than another axis these keep.


def packed_page(cube: xr.Dataset, problem: Problem, view: View, has_atlas: bool = True) -> str:
    """The explorer's HTML with its data inside, thinned to fit: beside an atlas, into MOST_BYTES."""
    size = cube["scenario"].size
    shown = min(size, MOST_SAMPLES) if is_sampled(cube) and has_atlas else size
    results = _results(cube, problem, view, shown)
    most_points = min(MOST_POINTS, MOST_BYTES / _bytes(results)) if has_atlas else MOST_POINTS
    if not {*results} <= {*cube.data_vars}:
        most_points = min(most_points, 2 * MOST_SOLVED * problem.points_per_case / thinning(problem))
    if is_sampled(cube):
        most_points = min(most_points, MOST_SAMPLES if has_atlas else MOST_POINTS)
    while True:
        page = (_of_samples if is_sampled(cube) else _of_grid)(
            cube, problem, view, results, int(most_points), has_atlas
        )
        if (length := len(page.encode())) <= MOST_BYTES or not has_atlas or most_points < 2:
            return page
        # The page is too long, so the points shrink in proportion, with a tenth to spare.
        most_points = 0.9 * min(most_points, size) * MOST_BYTES / length


def _bytes(results: Sequence[str]) -> float:
    """About how many bytes of the page one point takes, with these results."""
    return sum(USUAL_BYTES["code" if name in CATEGORIES else "number"] for name in results)


def _results(cube: xr.Dataset, problem: Problem, view: View, size: int) -> list[str]:
    """The results to pack: the stored ones, and as many more as fit without thinning so many points."""
    stored = [str(name) for name, x in cube.data_vars.items() if x.dims == cube["scenario"].dims]
    results = [*dict.fromkeys([strategy_in(cube), "scenario", *stored, view.variable])]
    compared = problem.names.ours([BEST_VARIANT] if problem.variants else [])
    for more in compared, results_to_show(cube, view, problem), select_in(cube, "all"):
        # The values of grading, integration and stock would each solve a slow model once more.
        cheap = (name for name in more if thinning(problem) == 1 or name not in (*VALUES, "stock_value"))
        wider = [*dict.fromkeys([*results, *cheap])]
        if (
            size * thinning(problem) / problem.points_per_case <= MOST_SOLVED
            and size * _bytes(wider) <= MOST_BYTES / 2
        ):
            results = wider
    return results


def _of_grid(
    cube: xr.Dataset, problem: Problem, view: View, results: list[str], most: int, has_atlas: bool
) -> str:
    """The page for a grid, thinned to at most about `most` points."""
    cube = ascending(cube)
    axes = {name: cube[name].values for name in axes_of(cube)}
    picks = _thinned(axes, view, most)
    cuts = [
        f"{len(k):,} of the {axes[x].size:,} values of {x}" for x, k in picks.items() if len(k) < axes[x].size
    ]
    note = f"{THINNED} {', '.join(cuts)}. The command remanatlas view shows them all."
    packed = dict(zip(results, map(_packed, values_at(cube, problem, results, picks)), strict=True))
    shown = {name: axes[name][k] for name, k in picks.items() if axes[name].size > 1}
    return explorer_page(cube, problem, view, shown, results, note * bool(cuts), packed, has_atlas=has_atlas)


def _thinned(axes: Mapping[str, Any], view: View, most: int) -> dict[str, Any]:
    """The positions to keep on each axis, for about `most` points in all.

    The axis that has most values for its weight is thinned first.
    """
    ever_fewer = {
        name: _selections(axis.size, axis.tolist().index(view.point[name])) for name, axis in axes.items()
    }
    picks = {
        name: next(x for x in selections if x.size <= LONGEST_AXIS) for name, selections in ever_fewer.items()
    }
    weights = {
        x: WEIGHTS["plane"] if x in view.plane else WEIGHTS["choice"] ** holds_names(axes[x]) for x in axes
    }
    while math.prod(map(len, picks.values())) > max(most, 16):
        name = max(picks, key=lambda name: (len(picks[name]) - 1) / weights[name])
        picks[name] = next(ever_fewer[name])
    return picks


def _selections(size: int, opening: int) -> Iterator[Any]:
    """Ever sparser sets of positions on an axis, each with `opening`, the one on which the page opens.

    The steps are round, so that they keep round values.
    """
    steps = (step * 10**power for power in range(7) for step in (1, 2, 4, 5))
    for step in takewhile(lambda step: step < size, steps):
        yield np.union1d(np.arange(opening % step, size, step), [0, size - 1])
    yield np.union1d([opening], [0 if 2 * opening >= size else size - 1])
    yield np.array([opening])


def _of_samples(
    cube: xr.Dataset, problem: Problem, view: View, results: list[str], most: int, has_atlas: bool
) -> str:
    """The page for the first samples, up to `most` points. Columns "at NAME" hold positions on the axes."""
    frame = ascending(frame_of(cube))
    count = max(most // problem.points_per_case, 1)
    axes = {str(name): frame[name].values for name in frame.dims if frame.sizes[name] > 1}
    part = cube.isel(sample=slice(count))
    columns = Points(part).read(results)
    for name, axis in axes.items():
        values = part[name].variable.set_dims(part["scenario"].sizes).values.ravel()
        if axis.size > LONGEST_AXIS:  # The page lists the values of each axis.
            axes[name] = axis = np.unique(values)
        kind = object if holds_names(axis) else float
        places = pd.Index(axis.astype(kind)).get_indexer(values.astype(kind))
        columns[f"at {name}"] = places.astype(np.min_scalar_type(axis.size))
    note = f"{THINNED} the first {count:,} of its {cube.sizes['sample']:,} samples."
    packed = {name: _packed(values) for name, values in columns.items()}
    note *= count < cube.sizes["sample"]
    more = dict(
        has_atlas=has_atlas, sampled=True, points_a_sample=part["scenario"].size // part.sizes["sample"]
    )
    return explorer_page(cube, problem, view, axes, results, note, packed, **more)


def _packed(values: Any) -> dict[str, Any]:
    """An array as base64 `text`, with the `form` that the page needs to decode it.

    The first bytes of all values are deflated together, then the second, and so on. Floats are cut to single
    precision, in a unit that keeps them within its range.
    """
    unit = 1.0
    is_float = values.dtype.kind == "f"
    if is_float:
        largest = max(
            np.fmax.reduce(values, axis=None, initial=0), -np.fmin.reduce(values, axis=None, initial=0)
        )
        unit = 1.0 if 1e-20 < largest < 1e30 or not largest else float(2.0 ** np.frexp(largest)[1])
        values = values if unit == 1 else values / unit
    flat = np.ascontiguousarray(values, "<f4" if is_float else f"<u{values.itemsize}").reshape(-1, 1)
    planes = (_deflated(plane.tobytes()) for plane in flat.view(np.uint8).T)
    return dict(
        form=dict(float=is_float, unit=unit), text=" ".join(base64.b64encode(x).decode() for x in planes)
    )


def _deflated(plane: bytes) -> bytes:
    """One byte of every value as a zlib stream, which is compressed only if a trial shrinks by a fifth.

    The last digits are noise, which would take long and gain nothing.
    """
    trial = plane[len(plane) // 2 :][:20_000]
    return zlib.compress(plane, 1 if len(zlib.compress(trial, 1)) < 0.8 * len(trial) else 0)
