"""What the explorer is told about a cube."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from markupsafe import Markup

from ...analysis.borders.boundaries import has_strips
from ...analysis.cubes.provenance import problem_of, ties_of
from ...analysis.cubes.refining import dear_results, estimated
from ...analysis.cubes.sampled import frame_of
from ...analysis.cubes.slices import spoken, with_results
from ...engine.cost import thinning
from ...grid.axes import is_logarithmic
from ...narrative.features.variants import about_variants
from ...narrative.labels import result_label, with_currency
from ...schema.numeric import holds_names
from ...schema.results import RESULTS
from ...spec.distributions.phrases import labels_in_words
from ...spec.problem import Problem
from ..captions import told_apart
from ..keys import Key
from ..style import render
from ..view import View, strategy_in

SCRIPTS = ("sources.js", "chart.js", "state.js", "controls.js")
MOST_UNPACKED = 5_000_000  # Points. Beyond this, solving a few of them is quicker than reading.


def explorer_page(
    cube: xr.Dataset,
    problem: Problem,
    view: View,
    axes: Mapping[str, Any],
    results: Sequence[str],
    note: str = "",
    packed: Mapping[str, Any] | None = None,
    **more: Any,
) -> str:
    """The explorer's HTML. `axes` has the values that can be shown, and `more` goes to its script as it is.

    Without `packed` columns, the page asks its server for the values.
    """
    names = [*axes]
    frame = frame_of(cube)
    held = {str(name): spoken(x) for name, x in frame.coords.items() if x.size == 1 and not holds_names(x)}
    held |= {
        kind: ", ".join(labels_in_words(kind, x)) for kind, x in problem.options.items() if kind not in axes
    }
    facts = dict(
        axes=[_axis(problem, name, values) for name, values in axes.items()],
        results=[_result(cube, problem, name) for name in results],
        start=dict(
            result=strategy_in(cube),
            plane=[names.index(name) for name in view.plane if name in axes],
            at=[view.point[name] for name in axes],
        ),
        scales=[
            (255 * mpl.colormaps[name](np.arange(256))[:, :3]).round().tolist()
            for name in ("viridis", "coolwarm_r")
        ],
        packed=packed,
        **more,
    )
    scripts = (Path(__file__).with_name(name).read_text("utf-8") for name in SCRIPTS)
    return render(
        "explorer/explore.html",
        title=cube.attrs.get("title") or "Strategy atlas",
        note=note,
        held={name: words for name, words in (held | ties_of(cube)).items() if problem.uses_shared(name)},
        variants=about_variants(problem),
        facts=facts | {"packed": packed and {name: column["form"] for name, column in packed.items()}},
        columns={name: Markup(column["text"]) for name, column in (packed or {}).items()},
        script=Markup("\n".join(scripts)),
        has_atlas=more.get("has_atlas"),
    )


def _axis(problem: Problem, name: str, values: Any) -> dict[str, Any]:
    """What the page's script needs to know of an axis.

    `words` are the labels of a choice, or else None, and `brief` the same for where there is little space.
    """
    words = labels_in_words(name, values.tolist()) if holds_names(values) else None
    brief = words and told_apart(words, 24)
    is_log = not words and is_logarithmic(values)
    label = with_currency(problem, name, problem.names.parameter(name).label)
    return dict(name=name, label=label, values=values.tolist(), words=words, brief=brief, log=is_log)


def _result(cube: xr.Dataset, problem: Problem, name: str) -> dict[str, Any]:
    """What the page's script needs to know of a result. `key` has each code's colour and label, if any."""
    codes = None
    if name in problem.names.categories:
        key = Key.of(cube, name)
        codes = {
            code: (colour, key.label(code)) for code, colour in key.colours.items() if code in key.meanings
        }
    return dict(name=name, label=with_currency(problem, name, result_label(problem, name)), key=codes)


def values_at(
    cube: xr.Dataset,
    problem: Problem,
    names: Sequence[str],
    picks: Mapping[str, Any],
    is_a_picture: bool = False,
) -> list[Any]:
    """An array for each result, at the positions `picks` along each axis and in their order.

    Where reading would unpack far more points than are asked for, a cheap model is solved instead. For a
    picture of a plane, a slow one is solved only where that shows.
    """
    chunks = {name: max(lengths) for name, lengths in cube["scenario"].chunksizes.items()}
    unpacked = math.prod(
        np.unique(picks[name] // length).size * length for name, length in chunks.items() if name in picks
    )
    is_dear = unpacked > max(MOST_UNPACKED, 3 * math.prod(map(len, picks.values())))
    if is_dear and thinning(problem) == 1 and cube.attrs.get("complete", 1):
        cube = cube.drop_vars([name for name in cube.data_vars if name in (*RESULTS, *problem.added_results)])
    else:
        cube = cube.drop_vars([name for name in cube.data_vars if name not in (*names, "scenario")])
    for name, positions in picks.items():
        cube = (
            cube.isel({name: positions})
            if len(positions) < cube.sizes[name] or (np.diff(positions) < 0).any()
            else cube
        )
    part = with_results(cube, *names)
    if is_a_picture:
        part = _with_estimates(part, problem)
    part = part.compute()
    return [part[name].transpose(*picks, ...).values for name in names]


def _with_estimates(part: xr.Dataset, problem: Problem) -> xr.Dataset:
    """The part with its slow results refined, if it is a plane with two scales."""
    plane = part.squeeze()
    if len(plane.sizes) != 2 or any(has_strips(problem, str(name)) for name in plane.sizes):
        return part
    names = dear_results(plane, [*map(str, plane.data_vars)])
    model = problem_of(plane) if names else None
    if model is None:
        return part
    found = estimated(plane, model, names, (None, None))
    return part.assign({name: values.set_dims(part[name].sizes) for name, values in found.items()})
