"""A problem on a grid: its axes, any part of its answers, and its record in a cube."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from remanatlas_kernels.names import CATEGORIES, FURTHER_COSTS

from ..errors import InputError, listing
from ..model.numeric import Floats
from ..model.problem import Problem
from ..model.results import RESULTS, meanings
from ..model.vocabulary import PARAMETERS
from .axes import parse_axis, summarise

MAX_POINTS = 10**13


@dataclass(frozen=True, eq=False)
class Study:
    problem: Problem  # Its numbers are single values and flat axes, so it is solved only through `on`.
    title: str = ""

    @classmethod
    def parse(cls, parameters: Mapping[str, Any], title: str = "") -> Self:
        study = cls(Problem.parse(parameters, parse_axis), title)
        if not study.axes:
            raise InputError("A sweep needs an axis. Give a parameter as a list, or as start:stop:step.")
        if study.size > MAX_POINTS:
            raise InputError(f"The grid has {study.size:,} points; the limit is {MAX_POINTS:,}. Use fewer.")
        # The rules are monotone, so if every corner of the grid is invalid then so is every cell.
        if study.corners().contradictions().all():
            study.on({name: axis[:1] for name, axis in study.axes.items()}).refuse_contradictions()
        return study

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
        numbers = {name: summarise(value) for name, value in self.problem.numbers.items()}
        return (
            numbers
            | self.problem.choices
            | {f"{kind}_data": str(data) for kind, data in self.problem.samples.items()}
        )

    @cached_property
    def spec(self) -> dict[str, Any]:
        """Plain parameters that make this very study again, with no file needed."""
        spec: dict[str, Any] = {name: value.tolist() for name, value in self.problem.numbers.items()}
        for kind, data in self.problem.samples.items():
            spec |= {f"{kind}_data": data.values.tolist(), f"{kind}_weights": data.weights.tolist()}
        return {
            name: value for name, value in spec.items() if value or name not in FURTHER_COSTS
        } | self.problem.choices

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
        if not isinstance(spec, dict) or any(
            isinstance(spec.get(f"{kind}_data"), str) for kind in ("demand", "quality")
        ):
            raise ValueError("a stored spec holds its samples, and never names a file")
        return cls.parse(spec, str(attributes.get("title", "")))

    @property
    def coordinates(self) -> dict[str, Floats]:
        return {name: value for name, value in self.problem.numbers.items() if name in self.spec}

    def attributes_of(self, name: str) -> dict[str, Any]:
        """What a result or coordinate says of itself, after the CF conventions."""
        entry = RESULTS.get(name) or PARAMETERS[name]
        attributes: dict[str, Any] = {"long_name": entry.label, "description": entry.meaning}
        if name in CATEGORIES:
            codes = meanings(name, self.problem.choices["demand"])
            words = (meaning.replace(",", "").replace(" ", "_") for meaning in codes.values())
            attributes |= {"flag_values": list(codes), "flag_meanings": " ".join(words)}
        return attributes


def single_case(parameters: Mapping[str, Any]) -> Problem:
    """A problem with one value for each parameter."""
    problem = Problem.parse(parameters, parse_axis)
    if axes := [name for name, value in problem.numbers.items() if value.ndim]:
        raise InputError(
            f"This takes one case, but got several values for {listing(axes)}. Give one for each."
        )
    return problem
