"""remanatlas solve"""

import json
import logging
from argparse import ArgumentParser, Namespace

from ...errors import InputError
from ...files.outputs import check_output
from ...files.progress import print_in_utf8, print_out
from ...schema.keys import TABLE_OPTIONS
from ..flags import add_file_options, add_output, add_variables, as_path
from ..parameters import SPEC_HELP, add_parameters, spec_of

log = logging.getLogger(__name__)

SUMMARY = "find the best plan for one case, or for a table of cases"
EXAMPLE = "--p 10 --c 5 --N 30 --m 5 --D 20 --explain"


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object, keyed by result")
    parser.add_argument(
        "--explain", action="store_true", help="add how safe the plan is, and what drives profit"
    )
    add_variables(parser, "all")
    parser.add_argument(
        "--table", type=as_path, metavar="FILE", help="a CSV, TSV or xlsx file with a case in each row"
    )
    parser.add_argument(
        "--read-columns",
        metavar="NAMES",
        help="the table's columns that must be read as parameters, with commas",
    )
    parser.add_argument(
        "--columns", metavar="HEADING=NAME", help="what a column stands for, as in Cores=supply,Size=none"
    )
    parser.add_argument("--notes", choices=["skip", "keep"], help="the table's rows that have no value")
    add_file_options(parser)
    parser.add_argument("--report", type=as_path, metavar="FILE", help="write the plan as one HTML page")
    add_output(parser, "FILE", "write the plan, or the table's plans, to a CSV file", default=None)
    add_parameters(parser, SPEC_HELP)


def run(options: Namespace) -> None:
    import numpy as np

    from ...analysis.plans.comparison import Comparison
    from ...engine.plan import Plan, solve_problem
    from ...grid.study import single_case
    from ...narrative.explain import explanation
    from ...narrative.terminal import results_in_text, summary

    if options.table:
        return _solve_table(options)
    for option in "read_columns", "notes", *TABLE_OPTIONS:
        if getattr(options, option):
            raise InputError(f"--{option.replace('_', '-')} and its kin go with --table. Leave it out.")
    if options.output:
        check_output(options.output, options.overwrite, [".csv"])
    if options.json and options.explain:
        raise InputError("--explain answers in words, so it does not go with --json. Give one of them.")
    if options.report:
        check_output(options.report, options.overwrite, [".html", ".htm"])
    spec = spec_of(options)
    problem = single_case(spec.parameters)
    names = problem.select(options.variables)
    # The text and the report need the comparison, and its best plan is reused where it has all results.
    comparison = None if options.json and not options.report else Comparison.of(problem)
    if comparison and not problem.has_given_plan and {*names} <= {*comparison.best}:
        shown = Plan({name: comparison.best[name] for name in names}, problem.with_linked_last())
    else:
        shown = solve_problem(problem.with_linked_last(), names, warns=not comparison)
    if comparison and options.report:
        from ...plots.report.page import write_report

        write_report(comparison, spec.title, options.report)
        log.info("Wrote %s.", options.report)
    if options.output:
        from ...cases import as_table, write_table

        write_table(as_table(shown), options.output)
        log.info("Wrote the %s plan to %s.", "given" if problem.has_given_plan else "best", options.output)
    if options.json:
        labels = {name: problem.labels[name] for name in problem.linked if name in problem.labels}
        print_out(json.dumps(labels | {name: np.ma.masked_invalid(x).tolist() for name, x in shown.items()}))
        return
    assert comparison
    print_out(
        summary(comparison),
        results_in_text(comparison, problem, shown, options.variables != "all"),
        sep="\n\n",
    )
    if options.explain:
        print_out(f"\n{explanation(comparison)}")


def _solve_table(options: Namespace) -> None:
    from ...cases import as_csv, solve_table, write_table

    if options.json or options.explain or options.report:
        raise InputError("--json, --explain and --report are for one case, not for --table. Leave them out.")
    if options.output:
        check_output(options.output, options.overwrite, [".csv"])
    plans = solve_table(options.table, spec_of(options).parameters, options.variables, vars(options))
    if options.output:
        write_table(plans, options.output)
        log.info("Wrote %s plans to %s.", f"{len(plans):,}", options.output)
    else:
        text = as_csv(plans, "\n")  # The stream has its own way to end a line.
        print_in_utf8(text)
