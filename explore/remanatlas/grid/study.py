"""A problem on a grid: its axes, any part of its answers, and its record in a cube."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from remanatlas_kernels.names import FURTHER_COSTS

from ..errors import InputError, listing
from ..model.choosing import AIM
from ..model.datasets import as_labels, attributes_of
from ..model.formulas import Schedule
from ..model.keys import with_paths
from ..model.numeric import Floats, show
from ..model.parsing import parse_problem
from ..model.problem import Problem
from ..model.tabled import Tabled
from ..model.vocabulary import DATA_KEYS, FAMILIES, PERIOD
from .axes import parse_axis, summarise

MAX_POINTS, MOST_CHECKED = 10**13, 2**21
PIECES = 32  # In which a grid is checked, so that many formulas fit in memory.
CONTRADICTION, MOST_DESCRIBED = "", 12


@dataclass(frozen=True, eq=False)
class Study:
    problem: Problem  # Its numbers are single values and flat axes, so it is solved only through `on`.
    title: str = ""

    @classmethod
    def parse(cls, parameters: Mapping[str, Any], title: str = "") -> Self:
        study = cls(parse_problem(parameters, parse_axis), title)
        if not study.axes:
            raise InputError("A sweep needs an axis. Give a parameter as a list, or as start:stop:step.")
        if study.size > MAX_POINTS:
            raise InputError(f"The grid has {study.size:,} points; the limit is {MAX_POINTS:,}. Use fewer.")
        if not study.problem.choosing.bounds:  # Only solving would tell whether any value is valid.
            study._refuse_if_never_valid()
        return study

    def _refuse_if_never_valid(self) -> None:
        """The rules are monotone, so the corners stand for the grid. A formula may need every value."""
        formulas, lengths = self.problem.formulas, {name: min(x.size, 2) for name, x in self.axes.items()}
        used = formulas.behind(
            [*formulas.ties, *(x for shape in self.problem.shapes.values() for x in shape.names)]
        )
        whole = {name: self.axes[name] for name in lengths if name in (*FAMILIES, *used)}
        if math.prod((lengths | {name: axis.size for name, axis in whole.items()}).values()) > MOST_CHECKED:
            return
        if not self._faults_of(self.corners()):
            return
        ends = {name: np.unique([axis.min(), axis.max()]) for name, axis in self.axes.items()} | whole
        longest = max(ends, key=lambda name: ends[name].size)
        pieces = np.array_split(ends[longest], min(ends[longest].size, PIECES))
        faults = set.intersection(*(self._faults_of(self.on(ends | {longest: piece})) for piece in pieces))
        if CONTRADICTION in faults:
            self.on({name: axis[:1] for name, axis in self.axes.items()}).refuse_contradictions()
        for name in filter(faults.__contains__, formulas.ties):
            raise InputError(f"{name} = {formulas.ties[name].text!r} overflows, or has no value.")

    @staticmethod
    def _faults_of(part: Problem) -> set[str]:
        """The defined names that have no value anywhere in it, and CONTRADICTION if no point is valid."""
        values = part.formulas.in_turn(() if part.members else part.formulas.ties, part.numbers | part.words)
        empty = {name for name, value in values if name in part.formulas.results and np.isnan(value).all()}
        return empty | ({CONTRADICTION} if part.contradictions().all() else set())

    @cached_property
    def axes(self) -> dict[str, Floats]:
        return {name: value for name, value in self.problem.numbers.items() if value.ndim}

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def on(self, axes: Mapping[str, Any]) -> Problem:
        """The problem on the grid of these values. Each flat array is a dimension; none is made full size."""
        crossed = [name for name, values in axes.items() if np.ndim(values)]
        return self.problem.at(
            {**axes, **dict(zip(crossed, np.ix_(*(axes[name] for name in crossed)), strict=True))}
        )

    def corners(self) -> Problem:
        return self.on({name: np.unique([axis.min(), axis.max()]) for name, axis in self.axes.items()})

    def part(self, positions: Sequence[Any]) -> Problem:
        """The problem at these positions along each axis."""
        return self.on({name: axis[k] for (name, axis), k in zip(self.axes.items(), positions, strict=True)})

    def describe(self) -> dict[str, str]:
        """Each parameter in words."""
        problem = self.problem
        numbers = {name: summarise(value) for name, value in problem.numbers.items()}
        formulas = {name: formula.text for name, formula in problem.formulas.every.items()}
        if problem.periods:
            numbers[PERIOD] = f"1 to {problem.periods:,}"
        if problem.members:
            numbers[problem.dimension] = listing(problem.members)
        for name, (low, high) in problem.choosing.bounds.items():
            numbers[name] = f"the best from {show(low)} to {show(high)}"
        formulas |= {AIM: problem.choosing.aim.text} if problem.choosing.aim else {}
        return (
            numbers
            | problem.choices
            | formulas
            | {f"{kind}_data": str(data) for kind, data in problem.samples.items()}
        )

    def describe_members(self) -> dict[str, str]:
        """The numbers and formulas of their own, for the first few."""
        found = {}
        for name, (problem, own) in [*self.problem.members.items()][:MOST_DESCRIBED]:
            words = [
                f"{key} = {text}"
                for key, text in Study(problem).describe().items()
                if key in own and key not in DATA_KEYS
            ]
            found[f"{self.problem.dimension} {name}"] = ", ".join(words) or "as shared"
        return found

    @cached_property
    def spec(self) -> dict[str, Any]:
        """Plain parameters that make this very study again, with no file needed."""
        problem = self.problem
        formulas = sorted(problem.formulas.every.items())
        table = {name: formula.tree for name, formula in formulas if isinstance(formula, Schedule)}
        flat = {name: as_labels(problem, name, value).tolist() for name, value in problem.numbers.items()}
        flat |= {
            kind: np.array([*map(_as_stored, options)], object)[
                problem.numbers[kind].astype(int), ...
            ].tolist()
            for kind, options in problem.options.items()
            if kind in flat
        }
        flat |= {name: formula.text for name, formula in formulas if name not in table}
        flat |= dict.fromkeys(sorted(table.keys() & problem.formulas.own), 0.0)  # The table overrides them.
        for kind, data in problem.samples.items():
            flat |= {f"{kind}_data": data.values.tolist(), f"{kind}_weights": data.weights.tolist()}
        spec: dict[str, Any] = {}
        for name, value in flat.items():
            if name in problem.formulas.own:
                spec.setdefault("define", {})[name] = value
            elif name == PERIOD:
                spec["periods"] = table or problem.periods
            elif name == problem.dimension:
                spec[f"{name}s"] = {member: _spec_of_member(problem, member) for member in problem.members}
            elif value or name not in FURTHER_COSTS or problem.members:
                spec[name] = value
        if bounds := problem.choosing.bounds:
            spec["choose"] = {name: [*ends] for name, ends in bounds.items()}
            spec |= {AIM: problem.choosing.aim.text} if problem.choosing.aim else {}
            for name in sorted(problem.formulas.own & bounds.keys()):
                spec.setdefault("define", {})[name] = bounds[name][0]
        options = {} if problem.members else problem.options
        return spec | {kind: _as_stored(options[kind][0]) for kind in options if kind not in spec}

    @cached_property
    def attributes(self) -> dict[str, str]:
        """What a Dataset of this study says of itself."""
        return {
            "title": self.title,
            **self.problem.choices,
            "spec": json.dumps(self.spec, separators=(",", ":")),
        }

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any]) -> Self:
        spec = json.loads(attributes["spec"])
        if not isinstance(spec, dict) or with_paths(spec, Path()) != spec:
            raise ValueError("a stored spec holds its samples, and never names a file")
        return cls.parse(spec, str(attributes.get("title", "")))

    @property
    def coordinates(self) -> dict[str, Any]:
        shown = (name for name in self.problem.numbers if name in self.spec or name not in FURTHER_COSTS)
        return {name: as_labels(self.problem, name, self.problem.numbers[name]) for name in shown}

    def attributes_of(self, name: str) -> dict[str, Any]:
        return attributes_of(self.problem, name)


def _as_stored(option: str) -> Any:
    return option.record if isinstance(option, Tabled) else option


def _spec_of_member(whole: Problem, name: str) -> dict[str, Any]:
    """All that it does not take from the shared numbers and formulas."""
    problem, own = whole.members[name]
    shared = {*whole.numbers, *whole.formulas.every, *whole.choosing.bounds, AIM} - own
    spec: dict[str, Any] = dict.fromkeys(sorted(own & {*FURTHER_COSTS}), 0.0) | Study(problem).spec
    defined = {key: value for key, value in spec.pop("define", {}).items() if key not in shared}
    return {key: spec[key] for key in sorted(spec) if key not in shared} | (
        {"define": defined} if defined else {}
    )


def single_case(parameters: Mapping[str, Any]) -> Problem:
    """A problem with one value for each parameter."""
    problem = parse_problem(parameters, parse_axis)
    if axes := [name for name, values in problem.estimates.items() if values.ndim]:
        raise InputError(
            f"This takes one case, but got several values for {listing(axes)}. Give one for each."
        )
    return problem
