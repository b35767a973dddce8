"""What each command does. Each imports what it needs, and checks its input before it starts to work."""

import json
import logging
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError, RunError, listing, require
from ..files.outputs import check_output, replacing
from ..model.results import select
from .arguments import axis_key, cluster, pairs, spec_of, view_of

if TYPE_CHECKING:
    import xarray as xr

    from ..grid.study import Study
    from ..store.cube import Cube

log = logging.getLogger(__name__)

MOST_FAULTS = 20


def atlas(options: Namespace) -> None:
    from ..grid.lazy import lazy_dataset
    from ..grid.study import Study
    from ..plots.atlas import PAGE, View, check_folder, draw_atlas, forget_page

    spec, folder = spec_of(options, fallback="paper"), options.output
    study = Study.parse(spec.parameters, spec.title)
    view = View.choose(lazy_dataset(study, ["scenario"]), view_of(options, spec))
    check_folder(folder)
    if spec.title and not options.spec and options.parameters:
        log.info("What the flags leave open comes from the bundled study paper.")
    _write(options, study, str(folder / "cube.zarr"), before=lambda: forget_page(folder))
    with _reading(folder / "cube.zarr") as cube:
        draw_atlas(cube, study, view, folder)
    print(folder / PAGE)


def sweep(options: Namespace) -> None:
    from ..grid.study import Study

    spec = spec_of(options)
    _write(options, Study.parse(spec.parameters, spec.title), options.output)


def _write(
    options: Namespace, study: "Study", address: str, before: Callable[[], None] = lambda: None
) -> None:
    from ..store.folders import folder_at
    from ..store.layout import Layout
    from ..store.writer import write_cube

    chunks = pairs("--chunks", options.chunks, int)
    layout = Layout.choose(study, options.variables, chunks, options.dtype, options.compression)
    with cluster(options.scheduler):
        write_cube(
            folder_at(address),
            layout,
            overwrite=options.overwrite,
            any_chunks=not chunks,
            workers=options.workers,
            progress=True,
            before=before,
        )


def solve(options: Namespace) -> None:
    from ..analysis.explain import explanation, summary
    from ..grid.study import single_case
    from ..model.plan import Plan, solve_problem

    if options.table:
        return _solve_table(options)
    if options.output or options.sheet or options.decimal:
        raise InputError(
            "-o, --sheet and --decimal go with --table. To keep one plan, redirect --json to a file."
        )
    if options.json and options.explain:
        raise InputError("--explain answers in words, so it does not go with --json. Give one of them.")
    names, problem = select(options.variables), single_case(spec_of(options).parameters)
    plan = solve_problem(problem, select(["all", *names]))
    shown = Plan({name: plan[name] for name in names}, problem.choices["demand"])
    if options.json:
        print(json.dumps(dict(shown)))
    else:
        print(
            summary(problem, plan),
            shown,
            *([explanation(problem, plan)] if options.explain else []),
            sep="\n\n",
        )


def _solve_table(options: Namespace) -> None:
    from ..cases import solve_table, write_table

    if options.json or options.explain:
        raise InputError("--json and --explain are for one case, not for --table. Leave them out.")
    if options.output:
        check_output(options.output, options.overwrite, [".csv"])
    defaults, names = spec_of(options).parameters, select(options.variables)
    plans = solve_table(options.table, defaults, names, options.sheet, options.decimal)
    if options.output:
        write_table(plans, options.output)
        log.info("Wrote %s plans to %s.", f"{len(plans):,}", options.output)
    else:
        print(plans.to_csv(index=False), end="")


def draw_map(options: Namespace) -> None:
    from ..plots.charts import profile_figure
    from ..plots.maps import map_figure
    from ..plots.style import FORMATS, save

    check_output(options.output, options.overwrite, FORMATS)
    x, at, variable = axis_key(options.x), pairs("--at", options.at), options.variable
    with _reading(options.cube, options.allow_incomplete) as cube:
        if options.y:
            figure = map_figure(cube, x, axis_key(options.y), variable, at)
        else:
            figure = profile_figure(cube, {x: at}, [] if variable == "scenario" else [variable])
    save(figure, options.output)


def paper(options: Namespace) -> None:
    from ..plots.paper import FIGURES, TABLE_CASES, compare_table, format_table
    from ..plots.style import save

    folder, wrong = options.output, 0
    for name in *(f"table{number}.csv" for number in TABLE_CASES), *(f"{name}.png" for name in FIGURES):
        check_output(folder / name, options.overwrite, [".csv", ".png"])
    for number in TABLE_CASES:
        table = compare_table(number)
        wrong += (~table["agrees"]).sum()
        print(f"Table {number}: computed (printed)\n{format_table(table)}\n")
        with replacing(folder / f"table{number}.csv") as scratch:
            table.to_csv(scratch)
    for name, draw in FIGURES.items():
        save(draw(), folder / f"{name}.png")
    if wrong:
        raise RunError(f"{wrong} computed values, marked with !, differ from the paper's.")
    print(f"All values agree with the paper's, within its rounding. Tables and figures are in {folder}.")


def info(options: Namespace) -> None:
    cube = _find(options)
    layout, study = cube.layout, cube.layout.study
    state = "complete" if cube.marked_complete else "unfinished; run the command that began it to resume"
    if cube.marked_complete and not cube.done().all():
        state = "damaged; run remanatlas verify --repair"
    facts = {
        "title": study.title,
        "state": state,
        "solved": cube.progress(),
        "points": f"{study.size:,}",
        "variables": listing(layout.variables, limit=99),
        "storage": f"{layout.dtype}, {layout.compression}, blocks of {' x '.join(map(str, layout.chunks))}",
        "format": "{remanatlas_format}, by remanatlas {remanatlas_version}".format(**cube.attributes),
        **study.describe(),
    }
    print("\n".join(f"{name:<{max(map(len, facts))}}  {words}" for name, words in facts.items() if words))
    if state.startswith("damaged"):
        raise RunError(f"{cube.folder} has lost chunks.")


def verify(options: Namespace) -> None:
    from ..store import verify as checks

    cube = _find(options)
    with cluster(options.scheduler):
        found = checks.verify(cube, options.workers, progress=True)
        for fault in found.faults[:MOST_FAULTS]:
            print(fault)
        if found.faults and options.repair:
            checks.repair(cube, found, options.workers, progress=True)
            print(f"Repaired {cube.folder}; blocks solved again: {len(found.damaged_blocks):,}.")
            found = checks.verify(cube := _find(options), options.workers, progress=True)
    if checks.stores_decisions(cube):
        limit = checks.TOLERANCE[cube.layout.dtype]
        print(f"Worst optimality gap: {found.worst_gap:.1e} (relative; up to {limit:g} passes).")
    else:
        print("Optimality is not checked, since the cube does not store both effort and offered.")
    if found.faults:
        raise RunError(
            f"{cube.folder} is damaged or unfinished (faults: {len(found.faults):,}). Mend it with --repair."
        )
    if found.unsolved:
        raise RunError(
            f"{cube.folder} is intact, but {found.unsolved:,} of its points are marked as unsolved."
        )
    print(f"{cube.folder} is sound: {cube.progress()}.")


def export(options: Namespace) -> None:
    from ..analysis.slices import pick, with_results
    from ..store import export as formats

    check_output(options.output, options.overwrite, formats.WRITERS)
    with _reading(options.cube, options.allow_incomplete) as cube:
        part = pick(cube, pairs("--at", options.at))
        formats.export(with_results(part, *select(options.variables or map(str, part))), options.output)
    log.info("Wrote %s points to %s.", f"{part['scenario'].size:,}", options.output)


def view(options: Namespace) -> None:
    import webbrowser

    require("bokeh", "view")
    from ..plots.viewer import serve

    def announce(address: str) -> None:
        print(f"Viewing at {address} (Ctrl-C stops it)", flush=True)
        if not options.no_browser:
            webbrowser.open(address)

    with _reading(options.cube, options.allow_incomplete) as cube:
        serve(cube, options.port, announce)


def _find(options: Namespace) -> "Cube":
    from ..store.cube import Cube
    from ..store.folders import folder_at

    return Cube.open(folder_at(options.cube))


@contextmanager
def _reading(address: str | Path, allow_incomplete: bool = False) -> Iterator["xr.Dataset"]:
    import dask.threaded

    from ..store.reader import open_atlas

    try:
        with dask.config.set(scheduler=dask.threaded.get):  # Spares Dask the search for a cluster.
            yield open_atlas(address, allow_incomplete=allow_incomplete)
    except ValueError as error:
        if "checksum" not in str(error):  # Zarr has no error of its own for a damaged chunk.
            raise
        raise RunError(f"{address} has a damaged chunk. Run: remanatlas verify --repair {address}") from None


COMMANDS = {
    "atlas": atlas,
    "sweep": sweep,
    "solve": solve,
    "map": draw_map,
    "paper": paper,
    "info": info,
    "verify": verify,
    "export": export,
    "view": view,
}
