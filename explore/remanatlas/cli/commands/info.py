"""remanatlas info"""

from argparse import ArgumentParser, Namespace

from ...errors import RunError, listing
from ...files.progress import print_in_utf8, print_out
from ..cubes import add_cube, find_cube

SUMMARY = "describe a cube, and say how much of it is solved"
EXAMPLE = "atlas/cube.zarr"


def add_flags(parser: ArgumentParser) -> None:
    add_cube(parser)
    parser.add_argument("--spec", action="store_true", help="print the TOML spec that makes this cube again")


def run(options: Namespace) -> None:
    cube = find_cube(options)
    layout = cube.layout
    if options.spec:
        from ...store.as_toml import as_toml

        return print_in_utf8(as_toml(layout) + "\n")
    study = cube.layout.study
    state = "complete" if cube.marked_complete else "unfinished; run the command that began it to resume"
    if cube.marked_complete and (cube.changed_files() or not cube.done().all()):
        state = "damaged; run remanatlas verify --repair"
    facts = {
        "title": study.title,
        "state": state,
        "solved": cube.progress(),
        "points": f"{study.size:,}",
        "variables": listing(layout.variables, limit=99),
        "storage": f"{layout.dtype}, {layout.compression}, blocks of {' x '.join(map(str, layout.chunks))}",
        "format": "{remanatlas_format}, by remanatlas {remanatlas_version}".format(
            **layout.attributes | cube.attributes
        ),
        "libraries": cube.attributes.get("remanatlas_libraries"),
        "currency": study.problem.currency,
        **study.describe(),
    }
    print_out("\n".join(f"{name:<{max(map(len, facts))}}  {words}" for name, words in facts.items() if words))
    if state.startswith("damaged"):
        raise RunError(f"{cube.folder} has lost files, or had them changed.")
