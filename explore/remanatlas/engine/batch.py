"""The firms of some cases, in the arrays that the kernels take. Those that are alike share their arrays."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..schema.dimensions import PERIOD, SOURCE, WEIGHT

if TYPE_CHECKING:
    from remanatlas_kernels.tables.choice import Choice

Arrays = Mapping[str, Any]
Answers = dict[str, NDArray[Any]]
Choices = Mapping[str, "Choice"]  # The families of demand, wear and acquisition.
Model = tuple[Arrays, Choices]


class Group(NamedTuple):
    """Members with the same keys and families. Its arrays run over them, and then over the batch's shape."""

    parameters: Arrays
    choices: Choices
    members: list[int]  # Their places in the batch.

    @property
    def has_fixed_demand(self) -> bool:
        return self.choices["demand"].name == "fixed"

    def without(self, *keys: str) -> Model:
        return without((self.parameters, self.choices), *keys)

    def rows(self, rows: list[int]) -> Model:
        """The model of some of its members, which are counted within the group."""

        def cut(values: Any) -> Any:
            return values[rows] if np.ndim(values) and len(values) > 1 else values

        return mapped((self.parameters, self.choices), cut)


class MemberBatch(NamedTuple):
    """A lone firm is a batch with one member. Its results run over the members, and then over `shape`.

    With sources, each is a member, and those of one firm lie one after another.
    """

    groups: list[Group]
    shape: tuple[int, ...]  # Of the cases, and then of the periods if there is a horizon.
    sources: int = 1  # Of each firm.

    @classmethod
    def of(cls, models: Sequence[Model], shape: tuple[int, ...], sources: int = 1) -> Self:
        alike: dict[Any, list[int]] = {}
        for member, (parameters, choices) in enumerate(models):
            families = [(choice.name, id(choice.table), id(choice.grades)) for choice in choices.values()]
            alike.setdefault((*sorted(parameters), *families), []).append(member)
        return cls([_group_of(models, members, len(shape)) for members in alike.values()], shape, sources)

    @classmethod
    def along_the_first_axis(cls, model: Model, shape: tuple[int, ...]) -> Self:
        """From one model whose arrays broadcast against `shape`, which runs over the members first."""
        group = mapped(model, lambda values: np.asarray(values)[(None,) * (len(shape) - np.ndim(values))])
        return cls([Group(*group, [*range(shape[0])])], shape[1:])

    @property
    def size(self) -> int:
        return sum(len(group.members) for group in self.groups)

    def has(self, *keys: str) -> bool:
        """Whether any member has any of these keys. SOURCE counts as one where a firm has several."""
        if self.sources > 1 and SOURCE in keys:
            return True
        return any(key in group.parameters for group in self.groups for key in keys)

    def each(self, work: Callable[[Group, tuple[int, ...]], Arrays]) -> dict[str, Any]:
        """What the work gives for a group and the shape of its results, joined over all members."""
        found: dict[str, Any] = {}
        for group in self.groups:
            self._enter(found, group.members, work(group, (len(group.members), *self.shape)))
        return found

    def each_firm(self, work: Callable[[list[Model], tuple[int, ...]], Sequence[Arrays]]) -> dict[str, Any]:
        """The same for work that takes all sources of a firm, and gives the results of each.

        Firms whose sources are alike share one call.
        """
        if self.sources == 1:
            return self.each(lambda group, shape: work([group.without()], shape)[0])
        places = {
            member: (number, row)
            for number, group in enumerate(self.groups)
            for row, member in enumerate(group.members)
        }
        alike: dict[tuple[int, ...], list[int]] = {}
        for first in range(0, self.size, self.sources):
            alike.setdefault(tuple(places[first + j][0] for j in range(self.sources)), []).append(first)
        found: dict[str, Any] = {}
        for numbers, firsts in alike.items():
            members = [[first + j for first in firsts] for j in range(self.sources)]
            models = [
                self.groups[number].rows([places[member][1] for member in own])
                for number, own in zip(numbers, members, strict=True)
            ]
            for own, results in zip(members, work(models, (len(firsts), *self.shape)), strict=True):
                self._enter(found, own, results)
        return found

    def _enter(self, found: dict[str, Any], members: list[int], results: Arrays) -> None:
        """Put these members' results into their rows of `found`."""
        shape = (self.size, *self.shape)
        for name, values in results.items():
            if len(members) == shape[0]:
                found[name] = np.broadcast_to(values, shape)
                continue
            if name not in found:
                found[name] = np.empty(shape, np.asarray(values).dtype)
            found[name][members] = values

    def by_firm(self, values: Any) -> Any:
        """The sum over each firm's sources, of an array that runs over all members."""
        return values.reshape(-1, self.sources, *values.shape[1:]).sum(axis=1) if self.sources > 1 else values

    def by_source(self, values: Any) -> Any:
        """Each firm's row of an array, repeated for each of its sources."""
        return np.repeat(values, self.sources, axis=0) if self.sources > 1 else values

    def where(self, test: Callable[[Group], bool]) -> Any:
        """Which members are in a group that passes the test. It broadcasts against the results."""
        passes = np.zeros((self.size, *[1] * len(self.shape)), bool)
        for group in self.groups:
            passes[group.members] = test(group)
        return passes

    @property
    def has_fixed_demand(self) -> Any:
        return self.where(lambda group: group.has_fixed_demand)

    @property
    def is_on_a_lattice(self) -> Any:
        """Which members' plans have a few digits only: for their own stock, or through an hour's price."""
        own = self.where(lambda group: not group.has_fixed_demand and has_stock(group.parameters))
        return own | (self.has("workshop_hours") and self.has_discretised_hours)

    @property
    def has_discretised_hours(self) -> bool:
        """Whether the hours that count against a limit come from a lattice."""
        keys = {"holding_cost", "opening_stock"} if self.has(PERIOD) else {"holding_cost"}
        return any(keys & group.parameters.keys() and not group.has_fixed_demand for group in self.groups)

    def number(self, name: str, default: float = 0.0) -> Any:
        """A parameter of every member. It broadcasts against the results."""
        own = [group.parameters.get(name, default) for group in self.groups]
        shape = np.broadcast_shapes((1,) * len(self.shape), *(np.shape(values)[1:] for values in own))
        found = np.empty((self.size, *shape))
        for group, values in zip(self.groups, own, strict=True):
            found[group.members] = values
        return found

    def part(self, values: Any, group: Group) -> Any:
        """The group's own rows of an array that runs over all members."""
        return values if len(self.groups) == 1 else values[group.members]

    def over_periods(self, values: Any) -> Any:
        """Each member's discounted sum over the horizon, if there is one. The axis stays, with length 1."""
        if not self.has(PERIOD):
            return values
        weights = discounting(self.number("discount", 1.0), self.shape[-1])
        return (weights * values).sum(axis=-1, keepdims=True)

    @property
    def weights(self) -> Any:
        """The chance of each state."""
        weights = self.number(WEIGHT)
        return weights / weights.sum(axis=0)

    def total(self, values: Any) -> Any:
        """The sum over all members and periods, for each case. Over states, it is the weighted mean."""
        if self.has(WEIGHT):
            weights = self.weights
            return np.sum(weights * values, axis=0, where=weights > 0)
        by_member = self.over_periods(values)
        return by_member[0] if self.size == 1 else by_member.sum(axis=0)

    def changed(self, change: Callable[[Group], Model]) -> Self:
        return self._replace(groups=[Group(*change(group), group.members) for group in self.groups])

    def without(self, *keys: str) -> Self:
        return self.changed(lambda group: group.without(*keys))

    def at(self, cases: Any) -> Self:
        """These cases alone, each with all its periods. They are counted along all axes, in rising order."""
        horizon = self.shape[-1:] if self.has(PERIOD) else ()
        of_cases = self.shape[: len(self.shape) - len(horizon)]
        if cases.size == math.prod(of_cases):
            return self
        index = np.unravel_index(cases, of_cases)

        def cut(values: Any) -> Any:
            own_shape = np.shape(values) or (1,) * (1 + len(self.shape))
            own_cases = own_shape[1 : 1 + len(of_cases)]
            flat = np.reshape(values, (own_shape[0], -1, *own_shape[1 + len(of_cases) :]))
            if flat.shape[1] == 1:
                return flat
            return flat.take(np.ravel_multi_index(index, own_cases, "clip"), axis=1)

        some = self.changed(lambda group: mapped(group.without(), cut))
        return some._replace(shape=(cases.size, *horizon))


def without(model: Model, *keys: str) -> Model:
    parameters, choices = model
    return {key: values for key, values in parameters.items() if key not in keys}, choices


def mapped(model: Model, change: Callable[[Any], Any]) -> Model:
    """The model with `change` applied to each of its arrays, those of its families too."""
    parameters, choices = model
    changed = {name: change(values) for name, values in parameters.items()}
    return changed, {kind: choice.mapped(change) for kind, choice in choices.items()}


def has_stock(parameters: Arrays) -> bool:
    return "holding_cost" in parameters or "opening_stock" in parameters


def discounting(discount: Any, periods: int) -> Any:
    """What each period's money is worth in the first. The periods lie along the last axis."""
    factors = np.broadcast_to(discount, (*np.shape(discount)[:-1], periods))
    weights = np.ones(factors.shape)
    np.cumprod(factors[..., :-1], axis=-1, out=weights[..., 1:])
    return weights


def _group_of(models: Sequence[Model], members: list[int], axes: int) -> Group:
    parameters, choices = zip(*(models[member] for member in members), strict=True)
    shared_parameters = {name: _stacked([own[name] for own in parameters], axes) for name in parameters[0]}
    shared_choices = {}
    for kind, first in choices[0].items():
        by_parameter = zip(*(own[kind].parameters for own in choices), strict=True)
        shared_choices[kind] = first._replace(parameters=[_stacked(arrays, axes) for arrays in by_parameter])
    return Group(shared_parameters, shared_choices, members)


def _stacked(arrays: Sequence[Any], axes: int) -> Any:
    """One row for each member, or a single row where all have the same values."""
    first = arrays[0]
    if all(other is first or (np.size(other) == 1 and np.array_equal(other, first)) for other in arrays):
        return np.asarray(first)[(None,) * (1 + axes - np.ndim(first))]
    shape = np.broadcast_shapes((1,) * axes, *map(np.shape, arrays))
    return np.stack([np.broadcast_to(values, shape) for values in arrays])
