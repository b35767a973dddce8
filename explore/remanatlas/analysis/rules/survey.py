"""Say where a condition holds, in a few short rules."""

import logging
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from remanatlas_kernels.names import FURTHER_COSTS, INVALID

from ...errors import InputError
from ...schema.numeric import holds_names, percent
from ...spec.formulas.definitions import is_borrowed
from ...spec.formulas.syntax import Formula
from ...spec.variants import check_borrowed
from ..cubes.points import Points
from ..cubes.provenance import names_in, overridden_in, own_names
from ..cubes.slices import Source, as_dataset
from .boxes import Box, Cover
from .features import ALIKE, Feature, features

log = logging.getLogger(__name__)

MOST_RULES, MOST_TERMS = 12, 8
SEARCHED = 2**15  # Wanted points at most, and as many others.
ALWAYS = "1 == 1"
COLUMNS = dict(rule=object, coverage=float, density=float, share=float)


def rules(cube: Source, condition: str, *, max_rules: int = 4, max_terms: int = 4) -> pd.DataFrame:
    """A few short rules over the parameters that say where a condition holds.

    A rule is a formula. It compares parameters with round numbers, and also ratios of money to money or of
    quantity to quantity. Half of the points serve the search, and the figures come from the other half.

    Parameters
    ----------
    cube : Sweep or xarray.Dataset
        A Sweep or a Dataset, sampled or a grid. Of a large one, about a million points are used.
    condition : str
        A formula over results and parameters, such as "grading_value > 0.05 * profit".
    max_rules, max_terms : int
        The most rules, and the most comparisons in each.

    Returns
    -------
    pandas.DataFrame
        A row for each `rule`, the widest first. `coverage` is the share of the wanted points that it
        catches, `density` the share of its points that are wanted, and `share` its share of all points.
        Rules may overlap, and `attrs["together"]` has the three figures for all of them. There is no
        row if the condition holds nowhere, and the rule is "1 == 1" if it holds everywhere.

    Examples
    --------
    >>> from remanatlas import Sweep
    >>> study = Sweep(samples=20_000, p="5:20:0.01", c="1:20:0.01", N="5:100:0.1", m=5, D=20)
    >>> rules(study, "c > 0.75 * p").round(2).values.tolist()
    [['reman_cost / price > 0.75', 1.0, 1.0, 0.56]]
    """
    for name, value, most in ("max_rules", max_rules, MOST_RULES), ("max_terms", max_terms, MOST_TERMS):
        if not hasattr(value, "__index__") or not 1 <= value <= most:
            raise InputError(f"{name} = {value!r} is not allowed. Give a whole number from 1 to {most}.")
    points = Points(as_dataset(cube))
    formula = parse_condition(points, condition)
    table = Survey(points, formula.names).rules(formula, max_rules, max_terms)
    for doubt in table.attrs.pop("doubts"):
        log.warning("%s", doubt)
    return table


def as_rows(found: pd.DataFrame) -> list[list[str]]:
    """A table of rules as rows of text, with percentages. Several rules get a last row for all together."""
    rows = [*found.values]
    if len(rows) > 1:
        rows.append(["any of these", *found.attrs["together"].values()])
    return [[rule, *map(percent, figures)] for rule, *figures in rows]


def parse_condition(points: Points, text: Any) -> Formula:
    """The condition as a formula, whose names and options are checked against the Dataset."""
    if not isinstance(text, str):
        raise InputError('The condition must be a formula in quotes, such as "profit > 100".')
    cube = points.cube
    model = points.model
    labels = {str(name): x for name, x in cube.coords.items() if holds_names(x)}
    known = [*map(str, cube.variables), *own_names(cube), *FURTHER_COSTS * bool(model)]
    formula = Formula.parse("", text, [name for name in dict.fromkeys(known) if name not in labels])
    if model:
        for word in filter(is_borrowed, formula.names):
            check_borrowed(model, word)
    asked = {option.choice for option in formula.options}
    for name in asked & overridden_in(cube):
        raise InputError(f"Some members have their own {name}. Name those in the condition instead.")
    options = {
        name: [*map(str, pd.unique(x.values.ravel()))]
        for name, x in labels.items()
        if name in asked and not model
    }
    formula.check_options("", model.labels if model else options)
    return formula


class Survey:
    """The valid points of a Dataset, with their parameters and some results, as flat `columns`.

    A rule may compare the names in `alone`, and ratios of those in `alike`. `held` has the options of the
    choices. `size` counts all points that were read, and `count` the valid ones.
    """

    def __init__(self, points: Points, results: Collection[str]) -> None:
        model = points.model
        self.names = names_in(points.cube)
        self.alone = points.varying
        parameters = model.names.ours([*self.alone, *model.formulas.tied]) if model else self.alone
        self.alike = [name for name in parameters if any(name in kin for kin in ALIKE)]
        self.held = (model.words if model else {}) | {
            str(x): y.item() for x, y in points.cube.coords.items() if not y.ndim and holds_names(y)
        }
        scenario = ["scenario"] if model or "scenario" in points.cube else []
        columns = points.read([*dict.fromkeys([*self.alone, *self.alike, *results, *scenario])])
        self.size = len(next(iter(columns.values()), ()))
        valid = columns["scenario"] < INVALID if scenario else np.ones(self.size, bool)
        self.columns = columns if valid.all() else {name: values[valid] for name, values in columns.items()}
        self.count = int(valid.sum())

    def rules(self, formula: Formula, max_rules: int = 4, max_terms: int = 4) -> pd.DataFrame:
        """The table of rules for a condition: found on a random half of the points, measured on the rest.

        Its attrs hold `wanted`, the share of points at which the condition holds; `points`, the number at
        which it has a value; `together`, the figures of all rules; and `doubts`, warnings for the reader.
        """
        holds = np.broadcast_to(formula(self.held | self.columns), self.count)
        known = np.flatnonzero(~np.isnan(holds))
        if not known.size:
            raise InputError(f"The condition {formula.text!r} has no value at any valid point of this study.")
        if not np.isin(holds[known], (0, 1)).all() or formula.tree in self.names.categories:
            raise InputError(
                f"{formula.text!r} is a number, not a condition. Compare it, as in profit > 100."
            )
        doubts = [
            f"{count:,} of {self.size:,} points are left out, since {cause}."
            for count, cause in (
                (self.size - self.count, "they are invalid, unsolved or masked"),
                (self.count - known.size, "the condition has no value there"),
            )
            if count
        ]
        wanted, others = (known[holds[known] == value] for value in (1, 0))
        if not (wanted.size and others.size):
            where = "everywhere: at all" if wanted.size else "nowhere: at none of"
            doubts.append(f"{formula.text} holds {where} the {known.size:,} points examined.")
            texts = [ALWAYS] if wanted.size else []
            held_out = known
        elif min(wanted.size, others.size) < 2:
            verb = "holds" if wanted.size < 2 else "fails"
            doubts.append(f"{formula.text} {verb} at just one of {known.size:,} points: too few for a rule.")
            texts = []
            held_out = known
        else:
            random = np.random.default_rng(0)
            training, rest = zip(
                *(np.array_split(random.permutation(x), 2) for x in (others, wanted)), strict=True
            )
            texts = self._search(training[0], training[1], max_rules, max_terms)
            held_out = np.sort(np.concatenate(rest))
        table = self._measured(texts, held_out, holds[held_out] == 1)
        if table.empty and min(wanted.size, others.size) > 1:
            doubts.append(f"No rule over the parameters tells where {formula.text} holds.")
        table.attrs |= dict(wanted=wanted.size / known.size, points=known.size, doubts=doubts)
        return table

    def _search(self, others: Any, wanted: Any, max_rules: int, max_terms: int) -> list[str]:
        """The texts of rules that tell the `wanted` points from the `others`, both given as positions."""
        groups = [group[:SEARCHED] for group in (others, wanted)]
        is_wanted = np.repeat([False, True], [*map(len, groups)])
        columns = {x: self.columns[x][np.concatenate(groups)] for x in {*self.alone, *self.alike}}
        divisors = {name: low for name in self.alike if (low := self.columns[name].min()) >= 0}
        candidates = [*features(columns, self.alone, self.alike, divisors, is_wanted)]
        if not candidates:
            return []
        # The weights undo the cut to SEARCHED points of each class.
        weights = others.size / groups[0].size, wanted.size / groups[1].size
        cover = Cover(
            np.array([x.codes for x in candidates]),
            is_wanted,
            weights,
            np.stack([x.costs for x in candidates], axis=1),
        )
        return [_in_words(box, candidates) for box in cover.search(max_rules, max_terms)]

    def _measured(self, texts: list[str], places: Any, wanted: Any) -> pd.DataFrame:
        """The coverage, density and share of each rule, on the points at these places."""
        formulas = [Formula.parse("", text, self.columns) for text in texts]
        used = {name for x in formulas for name in (*x.names, *(option.choice for option in x.options))}
        columns = {name: self.columns[name][places] for name in used}
        caught = [np.broadcast_to(formula(columns) == 1, wanted.shape) for formula in formulas]
        # A rule that catches no wanted point here has fitted noise.
        kept = [k for k, x in enumerate(caught) if (x & wanted).any()]
        texts = [texts[k] for k in kept]
        caught = [caught[k] for k in kept]
        table = pd.DataFrame(
            [dict(rule=text) | _figures(x, wanted) for text, x in zip(texts, caught, strict=True)],
            columns=[*COLUMNS],
        ).astype(COLUMNS)
        table.attrs["together"] = _figures(np.any([np.zeros_like(wanted), *caught], axis=0), wanted)
        return table


def _figures(caught: Any, wanted: Any) -> dict[str, Any]:
    """A rule's coverage (recall), density (precision) and share of all points, from two masks."""
    both, count = np.count_nonzero(caught & wanted), np.count_nonzero(caught)
    return dict(
        coverage=float(both / (np.count_nonzero(wanted) or np.nan)),
        density=float(both / (count or np.nan)),
        share=float(count / caught.size),
    )


def _in_words(box: Box, found: list[Feature]) -> str:
    """A box as a formula, with the tightest bounds on each feature. Its sides index the features `found`."""
    terms = []
    for feature in dict.fromkeys(side.feature for side in sorted(box)):
        lower, upper = (
            [x.cut for x in box if (x.feature, x.is_upper) == (feature, y)] for y in (False, True)
        )
        terms.append(found[feature].words(max(lower, default=None), min(upper, default=None)))
    return " and ".join(terms)
