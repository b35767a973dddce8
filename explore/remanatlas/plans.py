"""The public face of a plan."""

import html
import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .engine import plan as solved
from .errors import InputError, listing
from .files.outputs import check_output
from .grid.axes import is_axis
from .schema.keys import SAMPLING_KEYS
from .schema.names import Variables
from .schema.signatures import takes_parameters
from .spec.formulas.definitions import flatten, is_number_key
from .spec.grades import is_table_of_yields
from .spec.keys import full_names, override
from .spec.problem import Problem
from .spec.toml_specs import read_spec

if TYPE_CHECKING:
    import pandas as pd

    from .analysis.evidence.gain import Gain

log = logging.getLogger(__name__)


class Words(str):
    """Text that a prompt or a notebook shows as it would print."""

    def __repr__(self) -> str:
        return str(self)


class Plan(solved.Plan):
    """What `solve` returns: the best plan, or the given one. It is not made in any other way.

    Each result is an attribute and a key: a number for one case, and an array for many. As a mapping, a plan
    lists the results that were asked for.

    Examples
    --------
    >>> plan = solve(price=10, reman_cost=5, supply=10, effort_scale=5, demand_size=20)
    >>> plan.profit, plan["offered"]
    (28.125, 7.5)
    """

    def __init__(self, plan: solved.Plan, title: str) -> None:
        super().__init__(plan._results, plan._problem, plan._labelled)
        self._title = title
        for name in self._results.keys() & (
            "explain",
            "report",
            "gain",
        ):  # A program's own results keep their names.
            vars(self)[name] = self._results[name]

    def explain(self) -> str:
        """The best plan in words, beside any given one, and how far each estimate may be off.

        Returns
        -------
        str
            The words that `remanatlas solve --explain` prints.

        Raises
        ------
        InputError
            The plan has more than one case.

        Examples
        --------
        >>> solve(price=10, reman_cost=5, supply=10, effort_scale=5, demand_size=20).explain().split(".")[0]
        'Scenario 4: acquire some, remanufacture all, shortage'
        """
        from .analysis.plans.comparison import Comparison
        from .narrative.explain import explanation
        from .narrative.terminal import summary

        both = Comparison.of(self._one_case("explain"))
        return Words(f"{summary(both)}\n\n{explanation(both)}")

    def report(
        self, path: str | os.PathLike[str], *, title: str | None = None, overwrite: bool = False
    ) -> None:
        """Write the plan as one HTML page. Without `overwrite`, only an earlier report is replaced.

        Parameters
        ----------
        path : str or path-like
            Where to write it. The name ends in .html.
        title : str, optional
            The heading. By default it is that of the spec.
        overwrite : bool
            Replace any file that is already there.

        Raises
        ------
        InputError
            The plan has more than one case, or another file is in the way.
        """
        from .analysis.plans.comparison import Comparison
        from .plots.report.page import is_report, write_report

        path = Path(path).expanduser()
        check_output(path, overwrite or is_report(path), [".html", ".htm"])
        write_report(Comparison.of(self._one_case("report")), title or self._title, path)

    def gain(self) -> "Gain":
        """What the advised rule gains on today's in one period, and how sure the records make that.

        The records are resampled in blocks and refitted, and both rules are followed in each refit. Prices,
        costs and all else that is given as a number count as exact. The result is seeded, and so repeats.

        Returns
        -------
        tuple of float
            `(mean, low, high)`, also by those names: the gain, and the ends of its 90 % interval. With stock
            it is that of the long run, and with a risk level that in the worst outcomes.

        Raises
        ------
        InputError
            The plan has more than one case, periods or sites; or it lacks records, or today's plan.

        Examples
        --------
        >>> firm = dict(price=10, reman_cost=5, supply=30, effort_scale=5, given_effort=0.5)
        >>> mean, low, high = solve(**firm, demand="empirical", demand_data=[8, 12, 10, 15] * 6).gain()
        >>> 0 < low < mean < high
        True
        """
        from .analysis.evidence.gain import gain_of
        from .analysis.plans.comparison import Comparison

        return gain_of(Comparison.of(self._one_case("gain")))

    def _one_case(self, method: str) -> Problem:
        if arrays := [name for name, values in self._problem.estimates.items() if values.ndim]:
            raise InputError(
                f"{method} takes one case, but {listing(arrays)} has several. Solve one of them."
            )
        return self._problem

    @property
    def _caveat(self) -> str:
        if self._problem.has_given_plan:
            return "These are the results of the given plan. explain() tells the best."
        return ""

    def __repr__(self) -> str:
        return f"{self._caveat}\n{super().__repr__()}".lstrip()

    def _repr_html_(self) -> str:
        left = 'style="text-align: left"'
        row = f"<tr><th {left}><code>{{}}</code></th><td {left}>{{}}</td><td>{{}}</td></tr>"
        rows = "".join(row.format(*map(html.escape, self._cells(name))) for name in self)
        heading = "<br>".join(map(html.escape, filter(None, [self._title, self._caveat])))
        return f"<table><caption>{heading}</caption>{rows}</table>"

    def _cells(self, name: str) -> list[str]:
        """A result's name, its label and its first few values."""
        from .narrative.labels import result_label
        from .narrative.voice import Voice

        label = result_label(self._problem, name) if self._problem.names.is_result(name) else ""
        if name in self._problem.names.categories and not np.ndim(self[name]):
            return [name, label, self._describe(name)]
        values = np.ravel(self[name])
        shown = [*map(str if name in self._problem.names.categories else Voice(is_rounded=True), values[:6])]
        if values.size > 6:
            shown.append(f"… ({values.size:,} in all)")
        return [name, label, "; ".join(shown)]


@takes_parameters
def solve(
    spec: str | os.PathLike[str] | None = None, /, *, variables: Variables = "all", **parameters: Any
) -> Plan:
    """Find the optimal plan. Numeric parameters may be arrays, which broadcast as in NumPy.

    Series, DataFrames and DataArrays are aligned by their labels first. With members, each result gains an
    axis for them, and then with `periods` a last one for those.

    Large arrays are solved on all cores, or on as many as NUMBA_NUM_THREADS allows.

    Parameters
    ----------
    spec : str or path-like, optional
        A TOML file, or the name of a bundled study. The parameters override it.
    variables : str or iterable of str
        The results to compute. "all" leaves out `grading_value`, `integration_value`, `stock_value` and
        those that belong to keys which the model lacks.
    **parameters
        The model, as keys such as `price` and `reman_cost`.

    Returns
    -------
    Plan
        Each result as an attribute and as a key. It can also explain itself, and write a report.

    Raises
    ------
    InputError
        A parameter is unknown, missing or out of range.
    RunError
        The solver could not prove an answer.

    Examples
    --------
    >>> market = dict(price=10, effort_scale=5, demand="uniform", demand_low=0, demand_high=20)
    >>> solve(reman_cost=5, supply=30, **market, variables=["scenario", "offered", "profit"])
    scenario  2 (acquire some, remanufacture all)
    offered   9
    profit    33.75
    >>> solve(reman_cost=[5, 10], supply=30, **market).scenario
    array([2, 1], dtype=uint8)
    """
    title = ""
    if spec is not None:
        found = read_spec(spec)
        title = found.title
        parameters = _spec_with_changes(found.parameters, full_names(parameters))
    return Plan(solved.solve_keys(variables=variables, **parameters), title)


@takes_parameters
def backtest(spec: str | os.PathLike[str] | None = None, /, **parameters: Any) -> "pd.DataFrame":
    """Plan each recorded period from earlier records alone, and follow that rule and today's through it.

    Both meet the demand, the returns and the grades that came, at the spec's prices. The returns at any
    offer but the recorded one follow from the fitted curve, and so are not observed.

    Parameters
    ----------
    spec : str or path-like, optional
        A TOML file, or the name of a bundled study. The parameters override it.
    **parameters
        The model, as for `solve`, with one value for each number and with dated records.

    Returns
    -------
    pandas.DataFrame
        A row for each period after the first twelve. `best` and `today` are the profits of all products
        together. Each path also has the mean `effort`, and `demand`, `acquired`, `offered`, `sales` and
        `carried`, as in `best_sales`. `attrs["note"]` says what the figures rest on.

    Raises
    ------
    InputError
        The records are too short or have no dates, or the model has periods or sites.
    RunError
        The solver could not prove the plan of some period.
    """
    from .analysis.evidence.backtest import backtest_of
    from .grid.study import single_case
    from .narrative.evidence import basis_of_the_backtest

    if spec is not None:
        parameters = _spec_with_changes(read_spec(spec).parameters, full_names(parameters))
    problem = single_case(parameters)
    table = backtest_of(problem)
    table.attrs["note"] = basis_of_the_backtest(problem)
    log.info("%s", table.attrs["note"])
    return table


def _spec_with_changes(study: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """The spec's keys with the changes applied, less those for sampling.

    An axis that is left in the spec is refused: a sweep would cross it, but `solve` would broadcast it.
    """
    merged = override({key: study[key] for key in study if key not in SAMPLING_KEYS}, changes)
    settled = {*flatten(changes)}
    if is_table_of_yields(merged.get("repair_yield")):
        settled.add("repair_yield")
    if axes := [
        x for x, value in flatten(merged).items() if x not in settled and is_number_key(x) and is_axis(value)
    ]:
        raise InputError(
            f"The spec has several values for {listing(axes)}. Give each one, or use Sweep.from_file."
        )
    return merged
