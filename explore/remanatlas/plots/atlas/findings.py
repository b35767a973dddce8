"""What an atlas finds over all of its axes: drivers, shares and rules."""

import logging
from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...analysis.cubes.points import Points
from ...analysis.cubes.provenance import currency_of, is_sampled, names_in
from ...analysis.cubes.sampled import frame_of
from ...analysis.cubes.slices import longest_axes
from ...analysis.rules.survey import Survey, as_rows, parse_condition
from ...analysis.sensitivity.sobol import sensitivity
from ...errors import InputError
from ...narrative.cubes import heading_of_shares
from ...schema.numeric import percent
from ...spec.problem import Problem
from ..captions import result_words
from ..keys import Key
from ..lines.charts import sensitivity_figure
from ..view import View
from .pictures import Picture, Section
from .series import Drawing
from .shares import shares_along

log = logging.getLogger(__name__)


class RuleTable(NamedTuple):
    heading: str
    colour: str
    words: str
    rows: list[list[str]]


class Findings:
    """The analyses of a whole cube that an atlas shows. Each is made when it is first needed."""

    def __init__(self, cube: xr.Dataset, problem: Problem, view: View) -> None:
        self.cube = cube
        self.problem = problem
        self.view = view
        self.points = Points(cube)
        self.condition = parse_condition(self.points, view.condition) if view.condition else None

    @cached_property
    def survey(self) -> Survey:
        return Survey(self.points, self.condition.names if self.condition else ())

    @cached_property
    def indices(self) -> xr.Dataset | None:
        """The Sobol indices of the view's result; None, with a warning, if they cannot be had."""
        try:
            return sensitivity(self.cube, self.view.variable)
        except InputError as error:
            log.warning("The atlas has no sensitivity chart: %s", error)
            return None

    def ranking(self) -> Iterator[str]:
        """The numeric axes, by how much they matter: to the result, or failing that to the scenario."""
        names = longest_axes(frame_of(self.cube))
        if self.indices is not None:
            weights = self.indices["total"].to_series()
        else:
            weights = pd.Series({name: self._sway(name) for name in names})
        yield from sorted(names, key=lambda name: -weights[name])

    def _sway(self, name: str) -> float:
        """How much a parameter moves the scenarios.

        It is the standard deviation of each scenario's share across the parameter's deciles, summed.
        """
        values, scenarios = self.survey.columns[name], self.survey.columns["scenario"]
        deciles = (
            np.searchsorted(np.quantile(values, np.arange(1, 10) / 10), values) if values.size else values
        )
        return float(pd.crosstab(deciles, scenarios, normalize="index").std(ddof=0).sum())

    def pictures(self) -> Iterator[Picture]:
        """For samples, the scenarios' shares along each parameter; and then the chart of Sobol indices."""
        result = result_words(self.cube, self.view.variable)
        is_estimated = is_sampled(self.cube)
        words = "Each scenario's share of the valid samples along each parameter, while all others vary."
        section = Section(heading_of_shares(self.problem), words, "tile")
        for name in self.survey.alone if is_estimated and self.survey.count else ():
            draw = partial(shares_along, self.survey, name, Key.of(self.cube), currency_of(self.cube))
            yield Picture(section, f"shares-{name}", "", draw)
        if (indices := self.indices) is not None:
            words = f"Sobol indices: how much of the variation in {result} each axis accounts for."
            if is_estimated:
                words += " The red lines are 95 % confidence intervals."
            yield Picture(
                Section(f"What drives {result}"),
                "sensitivity",
                words,
                lambda: Drawing(sensitivity_figure(indices, names_in(self.cube))),
            )

    def rule_tables(self) -> Iterator[RuleTable]:
        """A table of rules for the user's condition, if any, and with samples one for each scenario."""
        key = Key.of(self.cube)
        asked = [(self.condition.text, "", self.condition)] if self.condition else []
        for code in np.unique(self.survey.columns["scenario"]).tolist() if is_sampled(self.cube) else ():
            formula = parse_condition(self.points, f"scenario == {code}")
            asked.append((f"Scenario {key.label(code)}", key.colours[code], formula))
        for heading, colour, formula in asked:
            try:
                table = self.survey.rules(formula)
            except InputError as error:
                yield RuleTable(heading, colour, str(error), [])
                continue
            words = [f"It holds at {percent(table.attrs['wanted'])} of the points.", *table.attrs["doubts"]]
            holds_everywhere = table.attrs["wanted"] == 1
            yield RuleTable(heading, colour, " ".join(words), [] if holds_everywhere else as_rows(table))
