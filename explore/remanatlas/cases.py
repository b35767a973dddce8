"""Solve a table of cases, one in each row."""

import logging
import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from remanatlas_kernels.names import FURTHER_COSTS, VALUES

from .errors import InputError, RunError, likely_meant, listing
from .files.marks import decimal_mark, refuse_mixed_currencies
from .files.notation import looks_numeric, read_numbers
from .files.outputs import replacing
from .files.rows import TOTAL_LABEL, fix_for, refuse_spilled
from .files.sheets import Sheet, read_sheet
from .grid.study import single_case
from .model.definitions import flatten, is_number_key
from .model.formulas import is_formula
from .model.keys import full_names, override
from .model.numeric import check_domain
from .model.plan import solve_problem
from .model.problem import Problem
from .model.results import Variables, select
from .model.vocabulary import KEYS, PARAMETERS, SYMBOLS, entry_of

log = logging.getLogger(__name__)

MAX_ROWS = 2_000_000
MAX_FAULTS = 20


def solve_table(
    path: Path, defaults: Mapping[str, Any], variables: Variables, options: Mapping[str, Any]
) -> pd.DataFrame:
    """The table with its results alongside. `defaults` fill in what a row leaves blank."""
    sheet = read_sheet(path, options, "--", _has_cases)
    if (
        sheet.middle
        and sheet.middle.filled_lines() + sheet.cells.map(looks_numeric).any(axis=1).sum() > MAX_ROWS
    ):
        raise InputError(f"{sheet.source} has more than {MAX_ROWS:,} cases, which is the limit.")
    sheet = sheet.in_full()
    table = _below_header(sheet)
    defined = flatten(defaults).keys() - KEYS
    keys = {heading: key for heading in table if (key := heading if heading in defined else _key_of(heading))}
    full_names(((key, heading) for heading, key in keys.items()), any_name=True)  # Each has one column.
    _report_other_columns(sheet, [heading for heading in table if heading not in keys])
    cells = table[list(keys)].rename(columns=keys)
    own = [name for name in sorted(defined) if name not in cells and is_formula(defaults["define"][name])]
    names = select(variables, [*defaults, *(key for key in cells if any(cells[key]))], own)
    numeric = [*filter(is_number_key, cells)]
    refuse_mixed_currencies(cells[numeric], sheet.source)
    decimal = options.get("decimal") or decimal_mark(cells[numeric], sheet, "--decimal")
    numbers = pd.DataFrame({key: read_numbers(cells[key], decimal) for key in numeric}, index=cells.index)

    faults = {
        line: f"{key} = {text[:30]!r} is not a number." + f" {fix_for([text])}" * text.startswith("=")
        for key in numeric
        for line, text in cells[key][numbers[key].isna() & (cells[key] != "")].items()
    }
    # Rows that differ only in their numbers are solved in one call.
    models = cells.assign(**{key: cells[key] != "" for key in numeric}).drop(index=list(faults))
    groups, plans = defaultdict(list), []
    for line, *model in models.itertuples():
        groups[tuple(model)].append(line)
    for model, lines in groups.items():
        given = {key: value for key, value in zip(cells, model, strict=True) if value}
        given |= {key: path.parent / given[key] for key in given if key.endswith("_data")}
        rows = numbers.loc[lines, [key for key in numeric if key in given]]
        try:
            # Valid numbers stand in while the rest of the model is checked.
            stand_ins = {key: float(key not in FURTHER_COSTS or rows[key].any()) for key in rows}
            given |= stand_ins
            given["define"] = {name: given.pop(name) for name in defined if name in given}
            problem = single_case(override(defaults, given))
        except InputError as error:
            faults |= dict.fromkeys(lines, str(error))
        else:
            plans += _solve_rows(problem, rows, names, faults)
    if faults:
        listed = "".join(f"\n  line {line}: {faults[line]}" for line in sorted(faults)[:MAX_FAULTS])
        more = "\n  and more" if len(faults) > MAX_FAULTS else ""
        raise InputError(f"{sheet.source} has bad rows, so nothing was written. Correct them:{listed}{more}")

    carried = {}
    for heading, column in table.items():
        name = _as_text(heading)
        while name in (*select("all"), *VALUES, *names) or (name != heading and name in table):
            name += "_input"
        carried[name] = numbers[keys[heading]] if keys.get(heading) in numeric else column.map(_as_text)
    return pd.DataFrame(carried).join(pd.concat(plans))


def write_table(table: pd.DataFrame, path: Path) -> None:
    text = table.to_csv(index=False)
    with replacing(path) as scratch:
        # Without the mark, Excel reads anything beyond ASCII in a Windows code page.
        scratch.write_text(text, encoding="ascii" if text.isascii() else "utf-8-sig", newline="")


def _key_of(heading: str) -> str | None:
    heading = re.sub(r"\s*[(\[].*[)\]]$", "", heading)  # A unit, as in Price (EUR).
    key = SYMBOLS.get(heading) or re.sub(r"[\s-]+", "_", heading.lower())
    return key if key in KEYS and key != "define" else None


def _has_cases(top: Sheet) -> bool:
    names = top.cells.map(lambda text: _key_of(text) is not None)
    return bool((names.cummax().to_numpy(bool) & top.cells.map(looks_numeric).to_numpy(bool)).any())


def _below_header(sheet: Sheet) -> pd.DataFrame:
    top = sheet.cells.head(200)
    known = top.map(lambda text: _key_of(text) is not None).sum(axis=1)
    known[top.map(looks_numeric).any(axis=1) & (known.cumsum() > known)] = (
        0  # A later row with numbers is data.
    )
    if not known.any():
        raise InputError(
            f"{sheet.source} has no column named after a parameter. Add a header, such as price,supply."
        )
    header = known.idxmax()
    headings = [text or f"column_{position}" for position, text in sheet.cells.loc[header].items()]
    if repeated := {heading for heading in headings if headings.count(heading) > 1}:
        raise InputError(f"{sheet.source} has two columns called {listing(repeated)}. Rename one.")
    table = sheet.cells[sheet.cells.index > header].set_axis(headings, axis=1)
    end = len(table)
    while end and _is_footer(table.iloc[end - 1].tolist(), headings):
        end -= 1
    if not 0 < end <= MAX_ROWS:
        raise InputError(f"{sheet.source} has {end:,} cases. Give from 1 to {MAX_ROWS:,}.")
    if len(skipped := sheet.cells.index[sheet.cells.index < header].append(table.index[end:])):
        log.warning("%s: left out %s, outside the table.", sheet.source, sheet.quote(skipped))
    refuse_spilled(sheet, header, table.index[:end])
    return table.iloc[:end]


def _is_footer(row: list[str], headings: list[str]) -> bool:
    """A row of totals, or a lone piece of text in the first of several columns or in one with no heading."""
    filled = [k for k, text in enumerate(row) if text]
    is_lone = len(row) > 1 and len(filled) == 1 and not looks_numeric(row[filled[0]])
    is_aside = filled[0] == 0 or headings[filled[0]].startswith("column_")
    return bool(TOTAL_LABEL.fullmatch(row[0])) or (is_lone and is_aside)


def _report_other_columns(sheet: Sheet, headings: list[str]) -> None:
    if headings:
        log.info("%s: carrying through %s.", sheet.source, listing(headings))
    for heading in headings:
        word = re.sub(r"\W+", "_", heading.lower())
        alike = likely_meant(word, KEYS)
        alike += [key for key in PARAMETERS if key in word] + [key for key in SYMBOLS if key.lower() == word]
        if alike:
            log.warning(
                "The column %r is no parameter, so it has no effect. Did you mean %s?", heading, alike[0]
            )


def _solve_rows(
    problem: Problem, rows: pd.DataFrame, variables: tuple[str, ...], faults: dict[int, str]
) -> list[pd.DataFrame]:
    """Solve the rows together. If that fails, halve them until the bad ones stand alone."""
    if len(faults) > MAX_FAULTS:
        return []
    try:
        columns = {key: column.to_numpy().squeeze() for key, column in rows.items()}
        checked = {key: check_domain(key, values, entry_of(key).domain) for key, values in columns.items()}
        plan = solve_problem(problem.at(checked), variables)
        return [pd.DataFrame({name: np.broadcast_to(plan[name], len(rows)) for name in plan}, rows.index)]
    except (InputError, RunError) as error:
        if len(rows) == 1:
            faults[rows.index[0]] = str(error)
            return []
    halves = rows.iloc[: len(rows) // 2], rows.iloc[len(rows) // 2 :]
    return [plan for half in halves for plan in _solve_rows(problem, half, variables, faults)]


def _as_text(cell: str) -> str:
    """A leading quote stops a spreadsheet from running the cell as a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) and not looks_numeric(cell) else cell
