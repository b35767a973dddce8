"""remanatlas atlas"""

import logging
from argparse import ArgumentParser, Namespace
from typing import Any

from ...files.progress import print_out
from ...schema.keys import KEYS
from ...spec.keys import full_names
from ...spec.toml_specs import Spec
from ..cubes import add_sweep, write
from ..flags import add_at, add_output, axis_key, pairs
from ..parameters import SPEC_HELP, spec_of

log = logging.getLogger(__name__)

SUMMARY = "solve a study into a cube, and draw its atlas"
EXAMPLE = "fixed-demand -o fixed"


def add_flags(parser: ArgumentParser) -> None:
    add_output(parser, "DIR", "for cube.zarr, the maps, index.html and explore.html", default="atlas")
    parser.add_argument("--x", metavar="AXIS", help="the maps' horizontal axis")
    parser.add_argument("--y", metavar="AXIS", help="the maps' vertical axis")
    add_at(parser, "the value of another axis in the main maps")
    parser.add_argument("--variable", metavar="RESULT", help="the result to be explained (default: profit)")
    parser.add_argument("--condition", metavar="FORMULA", help="add rules for where this holds")
    add_sweep(parser, f"{SPEC_HELP} (default: paper, unless the flags give a whole model)")


def run(options: Namespace) -> None:
    from remanatlas_kernels.machine.helper_pool import HelperPool

    # A worker imports the libraries while we do. It would not know how a calling program styles Matplotlib.
    pool = HelperPool("remanatlas.plots.atlas.page", "draw_job") if options.is_program else None
    if pool:
        pool.hire(1)

    from ...grid.lazy import lazy_dataset
    from ...grid.study import Study
    from ...plots.atlas.page import CUBE, PAGE, check_folder, draw_atlas, forget_page
    from ...plots.view import View

    spec = spec_of(options, fallback="paper")
    folder = options.output
    study = Study.parse(spec.parameters, spec.title)
    view = View.choose(lazy_dataset(study, ["scenario"]), _view_of(options, spec))
    check_folder(folder)
    if spec.title and not options.spec and options.parameters:
        log.info("What the flags leave open comes from the bundled study paper.")
    write(
        options,
        study,
        spec.storage,
        str(folder / CUBE),
        before=lambda: forget_page(folder, options.overwrite),
    )
    draw_atlas(study, view, folder, pool)
    print_out(folder / PAGE)


def _view_of(options: Namespace, spec: Spec) -> dict[str, Any]:
    """What an atlas is to show: the flags' settings over those of the spec's [atlas] table.

    The spec's settings lapse for a parameter that a flag has changed.
    """
    flags = {text.partition("=")[0].strip() if key == "define" else key for key, text in options.parameters}
    changed = flags | ({*KEYS} - spec.parameters.keys() - {*spec.parameters.get("define", ())})
    flag_axes = {which: axis_key(name) for which in "xy" if (name := getattr(options, which))}
    spec_axes = {which: axis_key(str(spec.view[which])) for which in "xy" if which in spec.view}
    at = {
        name: value
        for name, value in full_names(spec.view.get("at", {}), any_name=True).items()
        if name not in changed
    }
    kept_axes = {
        which: name
        for which, name in spec_axes.items()
        if name not in changed and name not in flag_axes.values()
    }
    asked = {
        key: x for key in ("variable", "condition") if (x := getattr(options, key) or spec.view.get(key))
    }
    return kept_axes | flag_axes | asked | {"at": at | pairs("--at", options.at)}
