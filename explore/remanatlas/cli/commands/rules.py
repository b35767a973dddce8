"""remanatlas rules"""

import json
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from pathlib import Path

from ...files.progress import print_out
from ...spec.toml_specs import bundled_studies
from ..cubes import add_allow_incomplete, reading
from ..flags import add_at, pairs

SUMMARY = "say where a condition holds, in a few short rules"
EXAMPLE = 'grading "grading_value > 0.05 * profit"'


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "cube", metavar="CUBE", help="a cube's folder or URL, a TOML spec, or a bundled study"
    )
    parser.add_argument("condition", metavar="CONDITION", help="a formula over results and parameters")
    parser.add_argument("--max-rules", type=int, default=4, metavar="N", help="the most rules (default: 4)")
    parser.add_argument(
        "--max-terms", type=int, default=4, metavar="N", help="the most comparisons in a rule (default: 4)"
    )
    add_at(parser, "hold an axis at this value")
    parser.add_argument("--json", action="store_true", help="print a JSON list, with an object for each rule")
    add_allow_incomplete(parser)


def run(options: Namespace) -> None:
    from ...analysis.cubes.slices import pick
    from ...analysis.rules.survey import as_rows, rules
    from ...narrative.terminal import as_text_table
    from ...schema.numeric import percent
    from ...store.schedulers import counting_tasks
    from ...sweep import Sweep

    path = Path(options.cube).expanduser()
    is_spec = path.suffix.lower() == ".toml" or (options.cube in bundled_studies() and not path.exists())
    source = nullcontext(Sweep.from_file(options.cube).to_xarray()) if is_spec else None
    with source or reading(options.cube, options.allow_incomplete) as cube, counting_tasks():
        part = pick(cube, pairs("--at", options.at))
        found = rules(part, options.condition, max_rules=options.max_rules, max_terms=options.max_terms)
    if options.json:
        print_out(json.dumps(json.loads(found.to_json(orient="records"))))
    elif 0 < (share := found.attrs["wanted"]) < 1 and len(found):
        print_out(f"{options.condition} holds at {percent(share)} of {found.attrs['points']:,} points.\n")
        print_out(as_text_table([[*row[1:], row[0]] for row in ([*found], *as_rows(found))]))
        print_out("\nCoverage is how many of those a rule catches, and density how often it is right.")
    else:
        print_out(f"No rule: it holds at {percent(share)} of {found.attrs['points']:,} points.")
