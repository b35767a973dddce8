"""remanatlas fit"""

import json
import textwrap
from argparse import ArgumentParser, Namespace

from ...files.outputs import check_output
from ...files.progress import print_out
from ...spec.keys import override
from ..flags import add_file_options, add_output, as_path
from ..parameters import add_parameters, spec_of

SUMMARY = "fit the acquisition curve to past offers and the cores that they brought"
EXAMPLE = "offers.csv --supply 500"


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", type=as_path, metavar="FILE", help="a CSV, TSV or xlsx file with an offer in each row"
    )
    parser.add_argument(
        "--offers", metavar="COLUMN", help="the effort paid for a core, unless its heading tells"
    )
    parser.add_argument("--acquired", metavar="COLUMN", help="the cores that came in, likewise")
    parser.add_argument(
        "--dates", metavar="COLUMN", help="when each offer was made, unless its cells tell; or none"
    )
    parser.add_argument("--date-order", choices=["dmy", "mdy", "ymd"], help="of those dates, where in doubt")
    parser.add_argument(
        "--where", metavar="COLUMN=VALUE", help="keep these rows, as in region=north,year=2025"
    )
    parser.add_argument(
        "--sum-by",
        metavar="COLUMN",
        help="add up the cores of the rows that agree in this column, such as week",
    )
    add_file_options(parser)
    add_output(parser, "FILE", "a PNG, SVG or PDF file for both curves", default="fit.png")
    note = "--supply is the market size. With the rest of a case, the best effort is set beside the offers."
    add_parameters(parser, "a TOML file or a bundled study with the rest of the case", note)
    parser.usage = "%(prog)s FILE [SPEC] [options] [parameters]"


def run(options: Namespace) -> None:
    from ...analysis.fitting import best_effort, check_records, fit_records
    from ...files.readers.offers import read_offers
    from ...grid.study import single_case
    from ...plots.lines.fits import fit_figure
    from ...plots.style import FORMATS, save
    from ...schema.numeric import show

    check_output(options.output, options.overwrite, FORMATS)
    case = spec_of(options).parameters
    if has_case := bool(case.keys() - {"supply"}):
        single_case(
            override(case, dict(acquisition="exponential", effort_scale=1, supply=case.get("supply", 1)))
        )
    records = read_offers(options.file, vars(options))
    offers, acquired = check_records(records.offers, records.acquired)
    fitting = fit_records(offers, acquired, case.get("supply"), records.times)
    fits = fitting.fits
    effort = best_effort(fitting, case) if has_case else None
    dates = records.times.astype("M8[D]") if records.calendar and records.calendar.are_days else records.times
    save(fit_figure(offers, acquired, fitting, effort, dates), options.output)

    print_out("Curve        Standard error, in cores")
    for fit in fits:
        figures = ", ".join(f"{name} {show(value, 6)}" for name, value in list(fit.parameters.items())[1:])
        is_settled = "supply" in case or fit.family != "power"
        print_out(
            f"{fit.family:<12} {show(fit.error, 4):<10} {figures if is_settled else '(needs --supply)'}"
        )
    print_out(textwrap.fill(fitting.about_time, 100))
    print_out(
        f"Both are drawn in {options.output}.",
        "With offers_tried, solve warns of a plan outside them."
        if effort is None
        else f"The best effort is {show(effort, 4)}.",
    )
    print_out("\n# For a spec:")
    for name, value in fits[0].parameters.items():
        print_out(f"{name} = {json.dumps(value) if isinstance(value, str) else show(value, 6)}")
    digits = 12 if fitting.levels is None else 6
    print_out(f"offers_tried = [{show(fitting.tried[0], digits)}, {show(fitting.tried[1], digits)}]")
