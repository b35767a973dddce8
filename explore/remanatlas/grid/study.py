"""A problem on a grid or at samples: its axes, and any part of it."""

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from remanatlas_kernels.names import FURTHER_COSTS

from ..engine.cost import thinning
from ..engine.evaluation import contradictions, refuse_contradictions
from ..errors import InputError, listing
from ..schema.dimensions import PERIOD, SAMPLE, SOURCE
from ..schema.families import FAMILIES
from ..schema.keys import DATA_KEYS, SAMPLING_KEYS
from ..schema.numeric import Floats, show
from ..spec.checks import refuse_a_chosen_opening_stock
from ..spec.choosing import AIM
from ..spec.datasets import as_labels, attributes_of
from ..spec.keys import full_names, with_paths
from ..spec.parsing import is_a_currency, parse_problem
from ..spec.problem import Problem
from .axes import parse_axis, summarise
from .record import record_of
from .sampling import Sampling

MAX_POINTS, MOST_CHECKED = 10**13, 2**21
PIECES = 32  # In which a grid is checked, so that many formulas fit in memory.
CONTRADICTION, MOST_DESCRIBED, LONGEST_LABEL = "", 12, 200


class NamesAFile(ValueError):
    """No release stores such a spec, so somebody has edited it."""


@dataclass(frozen=True, eq=False)
class Study:
    problem: Problem  # Its numbers are single values and flat axes, so it is solved only through `on`.
    title: str = ""
    sampling: Sampling | None = None

    @classmethod
    def parse(cls, parameters: Mapping[str, Any], title: str = "") -> Self:
        """The study that a user's keys describe. It is refused if none of its points could be valid."""
        study = cls._read(parameters, title)
        refuse_a_chosen_opening_stock(study.problem)
        if not study.problem.choosing.bounds:  # Only solving would tell whether any value is valid.
            study._refuse_if_never_valid()
        return study

    @classmethod
    def _read(cls, parameters: Mapping[str, Any], title: str) -> Self:
        """Parse the keys and check the grid's size. A stored cube is spared the further checks of `parse`."""
        sampling = Sampling.read(full_names(parameters))
        study = cls(_problem_of(parameters), title)
        if not (study.axes.keys() - study.problem.linked.keys() if sampling else study.axes):
            raise InputError("A sweep needs an axis. Give a parameter as a list, or as start:stop:step.")
        if sampling:
            study = study._sampled(sampling)
        if study.size > MAX_POINTS:
            raise InputError(
                f"The grid has {study.size:,} points; the limit is {MAX_POINTS:,}. Use fewer, or samples."
            )
        return study

    def _sampled(self, sampling: Sampling) -> Self:
        """The same study with its axes sampled, except those of members and periods."""
        names = tuple(name for name in self.axes if name not in self.problem.linked)
        if any(name.lower() == SAMPLE for name in self.problem.names.own):
            raise InputError("define cannot add sample beside samples, where that name is taken.")
        for kind in FAMILIES.keys() & names:
            if max(map(len, self.problem.options[kind])) > LONGEST_LABEL:
                raise InputError(
                    f"Each sample carries the name of its {kind}, so none may have over {LONGEST_LABEL} "
                    "letters. Run a study for each."
                )
        return replace(self, sampling=replace(sampling, names=names))

    def _refuse_if_never_valid(self) -> None:
        """Refuse a study that has one and the same fault at every point. The corners are tried first."""
        if not self._may_be_checked() or not self._faults_of(self.corners()):
            return
        faults = set.intersection(*map(self._faults_of, self._pieces()))
        if CONTRADICTION in faults:
            first = self.problem.at({name: axis[0] for name, axis in self.axes.items()})
            refuse_contradictions(self._at_random(1) if self.sampling else first)
        for name, formula in self.problem.formulas.ties.items():
            if name in faults:
                raise InputError(f"{name} = {formula.text!r} overflows, or has no value.")

    @cached_property
    def _telling(self) -> dict[str, Floats]:
        """The values of each axis that suffice to tell whether any point is valid.

        The rules are monotone, so the ends of an axis stand for it. A formula may need every value.
        """
        problem = self.problem
        used = problem.formulas.behind(
            [*problem.formulas.ties, *(x for s in problem.shapes.values() for x in s.names)]
        )
        return {
            name: axis if name in (*FAMILIES, *used) else np.unique([axis.min(), axis.max()])
            for name, axis in self.axes.items()
        }

    def _may_be_checked(self) -> bool:
        """Whether there are few enough points to check for validity. Of samples, only some are checked."""
        return bool(self.sampling) or math.prod(map(len, self._telling.values())) <= MOST_CHECKED

    def _pieces(self) -> Iterator[Problem]:
        """The points to check for validity, in parts that fit in memory. Samples are drawn at random."""
        if self.sampling:
            yield from (self._at_random(2048 // thinning(self.problem) + 1, seed) for seed in range(PIECES))
            return
        longest = max(ends := self._telling, key=lambda name: ends[name].size)
        for piece in np.array_split(ends[longest], min(ends[longest].size, PIECES)):
            yield self.on(ends | {longest: piece})

    @staticmethod
    def _faults_of(part: Problem) -> set[str]:
        """The defined names that have no value anywhere in `part`, and CONTRADICTION if no point is valid."""
        known = [name for name in part.formulas.ties if not (part.parts or part.formulas.borrowed([name]))]
        values = part.formulas.in_turn(known, part.numbers | part.words)
        empty = {name for name, value in values if name in part.formulas.results and np.isnan(value).all()}
        return empty | ({CONTRADICTION} if contradictions(part).all() else set())

    @cached_property
    def axes(self) -> dict[str, Floats]:
        return {name: value for name, value in self.problem.numbers.items() if value.ndim}

    @property
    def sampled(self) -> tuple[str, ...]:
        return self.sampling.names if self.sampling else ()

    @cached_property
    def dimensions(self) -> dict[str, Any]:
        """The values along each dimension, by its name. Those of `sample` are a range of sample numbers."""
        crossed = {name: axis for name, axis in self.axes.items() if name not in self.sampled}
        return {SAMPLE: range(self.sampling.count), **crossed} if self.sampling else crossed

    @property
    def sizes(self) -> dict[str, int]:
        return {name: len(values) for name, values in self.dimensions.items()}

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def on(self, axes: Mapping[str, Any]) -> Problem:
        """The problem on the grid of these values. Each flat array is a dimension; none is made full size."""
        crossed = [name for name, values in axes.items() if np.ndim(values)]
        grid = {**axes, **dict(zip(crossed, np.ix_(*(axes[name] for name in crossed)), strict=True))}
        if self.sampling:
            numbers = grid.pop(SAMPLE)
            grid |= {name: self.values_at(name, numbers) for name in self.sampled}
        return self.problem.at(grid)

    def values_at(self, name: str, numbers: Any) -> Floats:
        """The values of a sampled axis at the samples with these numbers."""
        assert self.sampling
        return np.asarray(self.axes[name].take(self.sampling.places(name, self.axes[name].size, numbers)))

    def corners(self) -> Problem:
        """A few cases that try the extremes: the grid's corners, or random cases if the axes are sampled.

        Many sampled axes would have too many corners.
        """
        if self.sampling:
            return self._at_random(1024 // thinning(self.problem) ** 2 + 2)
        return self.on({name: np.unique([axis.min(), axis.max()]) for name, axis in self.axes.items()})

    def _at_random(self, count: int, seed: int = 0) -> Problem:
        """`count` random cases of the sampled axes. Unlike Sobol's, they need no slow import of SciPy."""
        random = np.random.default_rng(seed)
        cases = {name: random.choice(self.axes[name], count) for name in self.sampled}
        return self.problem.at(cases).with_linked_last()

    def part(self, positions: Sequence[Any]) -> Problem:
        """The problem at these positions along each dimension."""
        spans = zip(self.dimensions.items(), positions, strict=True)
        return self.on({name: k if isinstance(values, range) else values[k] for (name, values), k in spans})

    def describe(self, figure: Callable[[Any], str] = show) -> dict[str, str]:
        """Each parameter in words."""
        problem = self.problem
        numbers = {name: summarise(value, figure) for name, value in problem.numbers.items()}
        formulas = {name: formula.text for name, formula in problem.formulas.every.items()}
        if problem.periods:
            numbers[PERIOD] = f"1 to {problem.periods:,}"
        numbers |= {name: listing(problem.labels[name]) for name in problem.linked if name != PERIOD}
        formulas |= {name: f"uncertain, {own.text}" for name, own in problem.uncertain.items()}
        formulas |= {"variants": listing(problem.variants, MOST_DESCRIBED)} if problem.variants else {}
        if problem.yields:
            numbers["repair_yield"] = listing(f"{grade} {figure(x)}" for grade, x in problem.yields.items())
        for name, (low, high) in problem.choosing.bounds.items():
            numbers[name] = f"the best from {figure(low)} to {figure(high)}"
        formulas |= {AIM: problem.choosing.aim.text} if problem.choosing.aim else {}
        if self.sampling:
            numbers = {"samples": f"{self.sampling.count:,}", "seed": str(self.sampling.seed)} | numbers
        return (
            numbers
            | problem.choices
            | formulas
            | {f"{kind}_data": str(data) for kind, data in problem.samples.items()}
        )

    def describe_members(
        self,
        figure: Callable[[Any], str] = show,
        most: int = MOST_DESCRIBED,
        fact: Callable[[str, str], str] = "{} = {}".format,
    ) -> dict[str, str]:
        """For each of the first `most` members, its own numbers and formulas, each worded by `fact`."""
        descriptions = {}
        for name, (problem, own) in [*self.problem.parts.items()][:most]:
            # A fitted curve is told apart, and its supply and scale are no facts about the market.
            hidden = {
                *DATA_KEYS,
                *((problem.offers.keys | {*FAMILIES}) - {"given_effort"} if problem.offers else ()),
            }
            words = [
                fact(key, text)
                for key, text in Study(problem).describe(figure).items()
                if key in own and key not in hidden
            ]
            words += [
                f"{source} ({text})"
                for source, text in Study(problem).describe_members(figure, most, fact).items()
            ]
            descriptions[f"{self.problem.member_kind or SOURCE} {name}"] = ", ".join(words) or "as shared"
        return descriptions

    @cached_property
    def spec(self) -> dict[str, Any]:
        """Plain parameters that make this very study again, with no file needed."""
        sampling = {"samples": self.sampling.count, "seed": self.sampling.seed} if self.sampling else {}
        return record_of(self.problem) | sampling

    @cached_property
    def attributes(self) -> dict[str, str]:
        """What a Dataset of this study says of itself."""
        return {
            "title": self.title,
            **self.problem.choices,
            "spec": json.dumps(self.spec, separators=(",", ":")),
        } | ({"currency": self.problem.currency} if self.problem.currency else {})

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any]) -> Self:
        """The study that a cube's or a Dataset's attributes record."""
        spec = json.loads(attributes["spec"])
        if not isinstance(spec, dict) or with_paths(spec, Path()) != spec:
            raise NamesAFile("a stored spec holds its samples, and never names a file")
        if is_a_currency(attributes.get("currency")):  # A user may have added any attribute of that name.
            spec["currency"] = attributes["currency"]
        return cls._read(spec, str(attributes.get("title", "")))

    @property
    def coordinates(self) -> dict[str, Any]:
        """The values or labels of each parameter that is not sampled, less the further costs left at 0."""
        numbers = {name: x for name, x in self.problem.numbers.items() if name not in self.sampled}
        shown = (name for name in numbers if name in self.spec or name not in FURTHER_COSTS)
        return {name: as_labels(self.problem, name, numbers[name]) for name in shown}

    def attributes_of(self, name: str) -> dict[str, Any]:
        return attributes_of(self.problem, name)


def _problem_of(parameters: Mapping[str, Any]) -> Problem:
    return parse_problem({key: x for key, x in parameters.items() if key not in SAMPLING_KEYS}, parse_axis)


def single_case(parameters: Mapping[str, Any]) -> Problem:
    """A problem with one value for each parameter."""
    problem = _problem_of(parameters)
    if axes := [name for name, values in problem.estimates.items() if values.ndim]:
        raise InputError(
            f"This takes one case, but got several values for {listing(axes)}. Give one for each."
        )
    return problem
