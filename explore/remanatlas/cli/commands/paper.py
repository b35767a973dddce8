"""remanatlas paper"""

from argparse import ArgumentParser, Namespace

from ...errors import RunError
from ...files.outputs import check_output, replacing
from ...files.progress import print_out
from ..flags import add_output

SUMMARY = "reproduce the paper's Tables 5 to 7 and Figures 1 and 2"
EXAMPLE = "-o paper"


def add_flags(parser: ArgumentParser) -> None:
    add_output(parser, "DIR", "for the tables and figures", default="paper")


def run(options: Namespace) -> None:
    from ...plots.paper import FIGURES, TABLE_CASES, compare_table, format_table
    from ...plots.style import save

    folder = options.output
    wrong = 0
    for name in *(f"table{number}.csv" for number in TABLE_CASES), *(f"{name}.png" for name in FIGURES):
        check_output(folder / name, options.overwrite, [".csv", ".png"])
    for number in TABLE_CASES:
        table = compare_table(number)
        wrong += (~table["agrees"]).sum()
        print_out(f"Table {number}: computed (printed)\n{format_table(table)}\n")
        with replacing(folder / f"table{number}.csv") as scratch:
            table.to_csv(scratch)
    for name, draw in FIGURES.items():
        save(draw(), folder / f"{name}.png")
    if wrong:
        raise RunError(f"{wrong} computed values, marked with !, differ from the paper's.")
    print_out(f"All values agree with the paper's, within its rounding. Tables and figures are in {folder}.")
