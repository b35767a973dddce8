"""Solve a table of cases, one in each row."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from remanatlas_kernels.machine.jobs import Job
from remanatlas_kernels.names import FURTHER_COSTS, VALUES

from .engine.plan import Plan, solve_problem
from .errors import InputError, RunError, likely_meant, listing, suggest
from .files.cells.notation import as_cell
from .files.outputs import replacing
from .files.reading import one_reading
from .files.tables.records import Records
from .files.tables.units import fix_for
from .grid.study import single_case
from .schema.dimensions import PERIOD
from .schema.keys import KEYS, SINCE_FORMAT_2, SINCE_FORMAT_3
from .schema.names import Names, Variables, names_defined
from .schema.numeric import check_domain, outside
from .schema.parameters import PARAMETERS, SYMBOLS
from .spec.choosing import bounds_of
from .spec.formulas.definitions import flatten
from .spec.formulas.syntax import is_formula
from .spec.headings import key_of_heading, vocabulary_of
from .spec.keys import full_names, override, with_paths
from .spec.members import MemberKeys
from .spec.problem import Problem
from .spec.uncertain import distributions_in

log = logging.getLogger(__name__)

MAX_ROWS = 2_000_000
MAX_FAULTS = 20

ROWS_AT_ONCE = 20_000


def solve_table(
    path: Path, defaults: Mapping[str, Any], variables: Variables, options: Mapping[str, Any]
) -> pd.DataFrame:
    """The table with its results alongside. `defaults` fill in what a row leaves blank."""
    with one_reading():
        cases = _Cases(path, defaults, options)
        _warn_of_lookalikes(
            [x for k, x in cases.headings.items() if k not in (*cases.keys, *cases.records.told)]
        )
        plans = cases.solve(variables)
    headings = cases.headings
    cases.table.tell(cases.in_words())

    carried = {}
    for position, heading in headings.items():
        # A column of the input gets a suffix where its name would clash with a result or another column.
        name = as_cell(heading)
        while name in (*Names().select("all"), *VALUES, *plans) or (
            name != heading and name in headings.values()
        ):
            name += "_input"
        is_number = position in cases.as_written
        carried[name] = cases.as_written[position] if is_number else cases.texts[position].map(as_cell)
    return pd.DataFrame(carried).join(plans)


def as_table(plan: Plan, cases: int = 1) -> pd.DataFrame:
    """A row for each case, and within it for each member and period. Their labels come first."""
    problem = plan._problem
    columns = {name: problem.numbers[name] for name in problem.linked}
    for dimension in columns.keys() - {PERIOD}:
        names = np.array([*map(as_cell, problem.labels[dimension])], object)
        columns[dimension] = names[columns[dimension].astype(int)]
    shape = (cases, *map(len, problem.linked.values()))
    table = pd.DataFrame(
        {name: np.broadcast_to(values, shape).ravel() for name, values in (columns | dict(plan)).items()}
    )
    return table.astype({PERIOD: "Int64"}) if problem.periods else table


def as_csv(table: pd.DataFrame, line_end: str | None = None) -> str:
    starts = range(0, max(len(table), 1), ROWS_AT_ONCE)
    with Job("Writing the table", len(starts)) as job:
        pieces = (table.iloc[start : start + ROWS_AT_ONCE] for start in job.each(starts))
        return "".join(
            x.to_csv(index=False, header=not k, lineterminator=line_end) for k, x in enumerate(pieces)
        )


def write_table(table: pd.DataFrame, path: Path) -> None:
    text = as_csv(table)
    with replacing(path) as scratch:
        # Without the mark, Excel reads anything beyond ASCII in a Windows code page.
        scratch.write_text(text, encoding="ascii" if text.isascii() else "utf-8-sig", newline="")


class _Cases:
    """The columns that are read as parameters, by position, and their numbers."""

    def __init__(self, path: Path, defaults: Mapping[str, Any], options: Mapping[str, Any]) -> None:
        """Read the table, and decide which columns are parameters: `keys` has their names by position."""
        self.folder = path.expanduser().parent
        self.defaults = defaults
        self.defined = flatten(defaults).keys() & (defaults.get("define") or {})
        asked = filter(None, map(str.strip, (options.get("read_columns") or "").split(",")))
        self.asked = {key_of_heading(name) or name for name in asked}
        vocabulary = vocabulary_of(defaults, self.defined)._replace(name_of=self._name_of)
        # A sheet that an earlier release passed by, since it knew none of its headings, is still passed by.
        earlier = (
            partial(_is_key_beside, newer - self.asked)
            for newer in (SINCE_FORMAT_3 | SINCE_FORMAT_2, SINCE_FORMAT_3)
        )
        self.records = records = Records(path, options, "--", vocabulary, *earlier)
        self.table = table = records.table
        self.asked |= {records.names[k] for k in records.told if k in records.names}
        for name in self.asked - {*records.names.values()}:
            known = filter(None, map(key_of_heading, records.headings.values()))
            raise InputError(
                f"--read-columns names {name!r}, which is no parameter here. {suggest(name, known)}"
            )
        acquisitions = [table.sheet.top[k] for k, key in records.names.items() if key == "acquisition"]
        if "fixed" in (str(x).strip().lower() for x in chain([defaults.get("acquisition")], *acquisitions)):
            self.asked.add("core_price")  # No earlier release knew a fixed price, so this column is ours.
        # A column named like a newer key may be the user's own, so it is read only on request.
        unasked = SINCE_FORMAT_3 - self.asked - self.defined - defaults.keys()
        self.keys = records.names = {k: key for k, key in records.names.items() if key not in unasked}
        for name in distributions_in(defaults).keys() & self.keys.values():
            raise InputError(
                f"{name} is uncertain, and has a column too. Define a name for that column, and use it in "
                "the distribution's arguments."
            )
        records.keep_rows("cases", MAX_ROWS, None, are_linked=False)
        # The first row of these texts is the header.
        texts = table.sheet.texts(
            np.append(np.searchsorted(table.sheet.lines, table.header or 0), table.rows)
        )
        self.texts = texts.iloc[1:]
        self.headings = {k: text or f"column_{k}" for k, text in texts.iloc[0].items()}
        if repeated := [heading for heading, count in Counter(self.headings.values()).items() if count > 1]:
            raise InputError(f"{table.sheet.source} has two columns called {listing(repeated)}. Rename one.")
        self.numbers = pd.DataFrame()
        self.as_written = pd.DataFrame()

    def in_words(self) -> str:
        words = f"{len(self.texts):,} cases"
        if read := [heading for k, heading in self.headings.items() if k in self.keys]:
            words += f"; read as parameters: {listing(read, 100)}"
        if carried := [heading for k, heading in self.headings.items() if k not in self.keys]:
            words += f". Carried through: {listing(carried, 100)}"
        return words

    def _name_of(self, heading: str) -> str | None:
        """The key or defined name for which a heading stands, or None if its column is carried through.

        A defined name is read under its very spelling. Under any other, it is read only on request.
        """
        if heading in self.defined:
            return heading
        key = key_of_heading(heading)
        return None if key in self.defined - self.asked else key

    def solve(self, variables: Variables) -> pd.DataFrame:
        """The plans of all rows. After an error, it tries again without columns that may be no parameters.

        A column that the first release carried through is still carried where it cannot be a parameter.
        """
        first_error = None
        given_up = {}
        while True:
            try:
                plans = self._solve(variables)
                break
            except InputError as error:
                first_error = first_error or error
                optional = {k: key for k, key in self.keys.items() if self._may_be_the_users_own(k, key)}
                if not optional:
                    raise first_error from None
                patterns = {
                    k: rf"\b{key}\b|column {re.escape(self.headings[k])}" for k, key in optional.items()
                }
                causes = {k: re.search(rf"(?m)^.*({name}).*", str(error)) for k, name in patterns.items()}
                # Give up the columns that the error names, or all optional ones if it names none.
                for k in [k for k in causes if causes[k]] or optional:
                    given_up[k] = cause[0].strip() if (cause := causes[k]) else str(error)
                    del self.keys[k]
        for k, fault in given_up.items():
            log.warning(
                "The column %r is only carried through, as it fails as a parameter: %s",
                self.headings[k],
                fault,
            )
        return plans

    def _may_be_the_users_own(self, position: int, key: str) -> bool:
        """Whether a column may only happen to be named like a key, so that it can be given up.

        That takes a key of format 2 that was not asked for. If most but not all of its numbers are in range,
        it is a parameter, and the rest are slips to be reported.
        """
        if key not in SINCE_FORMAT_2 - self.asked:
            return False
        if key not in self.numbers:
            return True
        in_range = ~outside(
            self.numbers[key][self.texts[position] != ""].to_numpy(), Names().parameter(key).domain
        )
        return bool(in_range.all() or in_range.mean() <= 0.5)

    def _solve(self, variables: Variables) -> pd.DataFrame:
        """The plans of all rows, indexed by line. Raises one InputError that lists the bad rows."""
        full_names(((key, k) for k, key in self.keys.items()), any_name=True)  # Each has one column.
        cells = self.texts[[*self.keys]].rename(columns=self.keys)
        defaults = self.defaults
        numbers = self._read_numbers()
        added_results = [
            name for name in sorted(self.defined - {*cells}) if is_formula(defaults["define"][name])
        ]
        added_results = [*(chosen := bounds_of(defaults)), *added_results]
        keys = [*chosen, *defaults, *(key for key in cells if any(cells[key]))]
        if "periods" in defaults or ("periods" in keys and "periods" not in self.defined):
            keys.append(PERIOD)
        keys += [*MemberKeys.read(defaults).keys, *MemberKeys.read(defaults, ("sources",)).keys]
        result_names = names_defined(self.defined).select(variables, keys, added_results)
        faults = {
            line: _no_number(key, text)
            for key in numbers
            for line, text in cells[key][numbers[key].isna() & (cells[key] != "")].items()
        }
        # Rows that differ only in their numbers are solved in one call.
        models = cells.assign(**{key: cells[key] != "" for key in numbers}).drop(index=list(faults))
        groups = defaultdict(list)
        plans = []
        for line, *model in models.itertuples():
            groups[tuple(model)].append(line)
        for model, lines in groups.items():
            given = {key: value for key, value in zip(cells, model, strict=True) if value}
            rows = numbers.loc[lines, [key for key in numbers if key in given]]
            try:
                plans += _solve_rows(self._problem(given, rows), rows, result_names, faults)
            except InputError as error:
                faults |= dict.fromkeys(lines, str(error))
        if faults:
            listed = "".join(f"\n  line {line}: {faults[line]}" for line in sorted(faults)[:MAX_FAULTS])
            more = "\n  and more" if len(faults) > MAX_FAULTS else ""
            source = self.table.sheet.source
            raise InputError(f"{source} has bad rows, so nothing was written. Correct them:{listed}{more}")
        return pd.concat(plans)

    def _read_numbers(self) -> pd.DataFrame:
        """Read and keep the numbers of the parameter columns, by key and line."""
        self.numbers = pd.DataFrame()
        found = self.records.numbers()
        lines = self.table.lines
        self.as_written = pd.DataFrame(found.as_written, lines)
        self.numbers = pd.DataFrame({self.keys[k]: values for k, values in found.values.items()}, lines)
        return self.numbers

    def _problem(self, given: dict[str, Any], rows: pd.DataFrame) -> Problem:
        """The model that these rows share, with a valid stand-in for each of their numbers.

        That is 1, or 0 for a further cost that is 0 in all rows.
        """
        given = with_paths(given, self.folder)
        given |= {key: float(key not in FURTHER_COSTS or rows[key].any()) for key in rows}
        given["define"] = {name: given.pop(name) for name in self.defined if name in given}
        return single_case(override(self.defaults, given))


def _no_number(key: str, text: str) -> str:
    fault = f"{key} = {text[:30]!r} is not a number."
    return f"{fault} {fix_for([text])}" if text.startswith("=") else fault


def _is_key_beside(newer: set[str], heading: str) -> bool:
    """Whether the heading stands for a key that is not among the `newer` ones."""
    return key_of_heading(heading) not in (None, *newer)


def _warn_of_lookalikes(headings: list[str]) -> None:
    """Warn of each of these unread columns whose heading is a key, or looks like one."""
    for heading in headings:
        word = re.sub(r"\W+", "_", heading.lower())
        alike = likely_meant(word, KEYS)
        alike += [key for key in PARAMETERS if key in word and key not in SINCE_FORMAT_3] + [
            key for key in SYMBOLS if key.lower() == word
        ]
        if key := key_of_heading(heading):
            log.warning("The column %r has no effect. To read it, add --read-columns %s.", heading, key)
        elif alike:
            log.warning(
                "The column %r is no parameter, so it has no effect. Did you mean %s?", heading, alike[0]
            )


def _solve_rows(
    problem: Problem, rows: pd.DataFrame, variables: tuple[str, ...], faults: dict[int, str]
) -> list[pd.DataFrame]:
    """The plans of these rows, as a list of tables. A row that fails goes into `faults`, by its line.

    The rows are solved together. If that fails, they are halved until the bad ones stand alone.
    """
    if len(faults) > MAX_FAULTS:
        return []
    try:
        columns = {key: column.to_numpy().squeeze() for key, column in rows.items()}
        checked = {
            key: check_domain(key, values, problem.names.parameter(key).domain)
            for key, values in columns.items()
        }
        checked = {key: checked[key] for key in checked if key not in problem.choosing.bounds}
        table = as_table(solve_problem(problem.at(checked).with_linked_last(), variables), len(rows))
        return [table.set_axis(rows.index.repeat(problem.points_per_case))]
    except (InputError, RunError) as error:
        if len(rows) == 1:
            faults[rows.index[0]] = str(error)
            return []
    halves = rows.iloc[: len(rows) // 2], rows.iloc[len(rows) // 2 :]
    return [plan for half in halves for plan in _solve_rows(problem, half, variables, faults)]
