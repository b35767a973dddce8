"""remanatlas backtest"""

import logging
import textwrap
from argparse import ArgumentParser, Namespace

from ...files.outputs import check_output
from ...files.progress import print_out
from ..flags import add_output
from ..parameters import SPEC_HELP, add_parameters, spec_of

log = logging.getLogger(__name__)

SUMMARY = "plan each past period from earlier records, and follow that rule and today's"
EXAMPLE = "phone-refurbisher -o weeks.csv"


def add_flags(parser: ArgumentParser) -> None:
    add_output(parser, "FILE", "write all figures of each period to a CSV file", default=None)
    add_parameters(parser, SPEC_HELP)


def run(options: Namespace) -> None:
    from ...analysis.evidence.backtest import PATHS, backtest_of
    from ...cases import write_table
    from ...grid.study import single_case
    from ...narrative.evidence import about_the_backtest, basis_of_the_backtest
    from ...narrative.terminal import WIDTH, as_text_table
    from ...narrative.voice import Voice

    if options.output:
        check_output(options.output, options.overwrite, [".csv"])
    problem = single_case(spec_of(options).parameters)
    table = backtest_of(problem)
    say = Voice.of(problem, is_rounded=True)
    if options.output:
        write_table(table.reset_index(), options.output)
        log.info("Wrote %s %ss to %s.", f"{len(table):,}", say.period, options.output)
    else:
        rows = [(str(period), *map(say.amount, profits)) for period, *profits in table[[*PATHS]].itertuples()]
        print_out(as_text_table([("period", *PATHS), *rows]), end="\n\n")
    print_out(textwrap.fill(f"{about_the_backtest(table, say)} {basis_of_the_backtest(problem)}", WIDTH))
