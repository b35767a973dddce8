"""The public face of a plan."""

import html
import os
from pathlib import Path
from typing import Any

import numpy as np

from remanatlas_kernels.names import CATEGORIES

from .engine import plan as plain
from .errors import InputError, listing
from .files.outputs import check_output
from .grid.axes import is_axis
from .schema.keys import SAMPLING_KEYS
from .schema.names import Variables
from .schema.results import RESULTS
from .schema.signatures import takes_parameters
from .spec.formulas.definitions import flatten, is_number_key
from .spec.keys import full_names, override
from .spec.problem import Problem
from .spec.toml_specs import read_spec


class Words(str):
    """Text that a prompt or a notebook shows as it would print."""

    def __repr__(self) -> str:
        return str(self)


class Plan(plain.Plan):
    """The optimal plan. Each result is an attribute and a key: a number, or an array for many cases."""

    def __init__(self, solved: plain.Plan, title: str) -> None:
        super().__init__(solved._results, solved._problem, solved._labelled)
        self._title = title
        for name in self._results.keys() & ("explain", "report"):  # A program's own results keep their names.
            vars(self)[name] = self._results[name]

    def explain(self) -> str:
        """The best plan in words, beside any given one, and how far each estimate may be off.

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
        """Write the plan as one HTML page. Without `overwrite`, only an earlier report is replaced."""
        from .analysis.plans.comparison import Comparison
        from .plots.report.page import is_report, write_report

        path = Path(path).expanduser()
        check_output(path, overwrite or is_report(path), [".html", ".htm"])
        write_report(Comparison.of(self._one_case("report")), title or self._title, path)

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
        from .narrative.voice import Voice

        def cells(name: str) -> list[str]:
            label = RESULTS[name].label if name in self._problem.names.results else ""
            if name in CATEGORIES and not np.ndim(self[name]):
                return [name, label, self._describe(name)]
            values = np.ravel(self[name])
            shown = map(str if name in CATEGORIES else Voice(is_rounded=True), values[:6])
            return [name, label, "; ".join(shown) + f"; … ({values.size:,} in all)" * (values.size > 6)]

        left = 'style="text-align: left"'
        row = f"<tr><th {left}><code>{{}}</code></th><td {left}>{{}}</td><td>{{}}</td></tr>"
        rows = "".join(row.format(*map(html.escape, cells(name))) for name in self)
        heading = "<br>".join(map(html.escape, filter(None, [self._title, self._caveat])))
        return f"<table><caption>{heading}</caption>{rows}</table>"


@takes_parameters
def solve(
    spec: str | os.PathLike[str] | None = None, /, *, variables: Variables = "all", **parameters: Any
) -> Plan:
    """Find the optimal plan. Numeric parameters may be arrays, which broadcast as in NumPy.

    Series, DataFrames and DataArrays are aligned by their labels first. With `periods`, each result gains a
    last axis for them.

    Large arrays are solved on all cores, or on as many as NUMBA_NUM_THREADS allows.

    Args:
        spec: A TOML file, or the name of a bundled study. The parameters override it.
        variables: The results to compute. "all" leaves out `grading_value`, `integration_value`,
            `stock_value` and those that belong to keys which the model lacks.

    Raises:
        ValueError: A parameter is unknown, missing or out of range.
        RuntimeError: The solver could not prove an answer.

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
        title, parameters = found.title, _one_case_of(found.parameters, full_names(parameters))
    return Plan(plain.solve_keys(variables=variables, **parameters), title)


def _one_case_of(study: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A spec's lists are axes to be crossed, which arrays are not."""
    merged = override({key: study[key] for key in study if key not in SAMPLING_KEYS}, changes)
    changed = flatten(changes)
    if axes := [
        x for x, value in flatten(merged).items() if x not in changed and is_number_key(x) and is_axis(value)
    ]:
        raise InputError(
            f"The spec has several values for {listing(axes)}. Give each one, or use Sweep.from_file."
        )
    return merged
