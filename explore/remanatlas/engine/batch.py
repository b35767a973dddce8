"""The members that a link joins, each a whole model. Those that are alike are worked on together."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from remanatlas_kernels.tables.choice import Choice

Arrays = Mapping[str, Any]
Model = tuple[Arrays, Mapping[str, Choice]]


class Group(NamedTuple):
    """Its arrays run over its members, and then over the cases."""

    parameters: Arrays
    choices: Mapping[str, Choice]
    members: list[int]


class MemberBatch(NamedTuple):
    groups: list[Group]
    shape: tuple[int, ...]  # Of the cases.

    @classmethod
    def of(cls, models: Sequence[Model], shape: tuple[int, ...]) -> Self:
        alike: dict[Any, list[int]] = {}
        for k, (parameters, choices) in enumerate(models):
            kinds = ((choice.name, id(choice.table)) for choice in choices.values())
            alike.setdefault((*sorted(parameters), *kinds), []).append(k)

        def stacked(arrays: Sequence[Any]) -> Any:
            if all(x is arrays[0] or (np.size(x) == 1 and np.array_equal(x, arrays[0])) for x in arrays):
                arrays = arrays[:1]
            whole = np.broadcast_shapes((1,) * len(shape), *map(np.shape, arrays))
            return np.stack([np.broadcast_to(x, whole) for x in arrays])

        def group(members: list[int]) -> Group:
            own, choices = zip(*(models[k] for k in members), strict=True)
            joined = {
                kind: first._replace(
                    parameters=[*map(stacked, zip(*(x[kind].parameters for x in choices), strict=True))]
                )
                for kind, first in choices[0].items()
            }
            return Group({name: stacked([x[name] for x in own]) for name in own[0]}, joined, members)

        return cls([*map(group, alike.values())], shape)

    @property
    def size(self) -> int:
        return sum(len(group.members) for group in self.groups)

    @property
    def is_fixed(self) -> Any:
        """Whether demand is, by member and case."""
        return self.each(lambda group, _: {"fixed": group.choices["demand"].name == "fixed"})["fixed"]

    def has(self, key: str) -> bool:
        return any(key in group.parameters for group in self.groups)

    def each(self, work: Callable[[Group, tuple[int, ...]], Arrays]) -> dict[str, Any]:
        """What the work gives for a group and its shape, joined over all members."""
        found: dict[str, Any] = {}
        for group in self.groups:
            shape = (len(group.members), *self.shape)
            for name, values in work(group, shape).items():
                if len(self.groups) == 1:
                    found[name] = np.broadcast_to(values, shape)
                    continue
                if name not in found:
                    found[name] = np.empty((self.size, *self.shape), np.asarray(values).dtype)
                found[name][group.members] = values
        return found

    def number(self, name: str, default: float = 0.0) -> Any:
        """By member. It broadcasts against the cases."""
        own = [group.parameters.get(name, default) for group in self.groups]
        cases = np.broadcast_shapes((1,) * len(self.shape), *(np.shape(values)[1:] for values in own))
        found = np.empty((self.size, *cases))
        for group, values in zip(self.groups, own, strict=True):
            found[group.members] = values
        return found

    def part(self, values: Any, group: Group) -> Any:
        """The group's own rows of an array by member and case."""
        return values if len(self.groups) == 1 else values[group.members]

    def changed(self, change: Callable[[Group], Model]) -> Self:
        return self._replace(groups=[Group(*change(group), group.members) for group in self.groups])

    def without(self, *names: str) -> Self:
        return self.changed(
            lambda x: ({key: x.parameters[key] for key in x.parameters if key not in names}, x.choices)
        )

    def at(self, cases: Any) -> Self:
        """These cases alone, in rising order. They are counted along all their axes."""
        if cases.size == math.prod(self.shape):
            return self
        index = np.unravel_index(cases, self.shape)

        def cut(values: Any) -> Any:
            if math.prod(np.shape(values)[1:]) == 1:
                return np.reshape(values, (-1, 1))
            return values.reshape(len(values), -1).take(
                np.ravel_multi_index(index, values.shape[1:], "clip"), 1
            )

        def change(group: Group) -> Model:
            parameters = {name: cut(values) for name, values in group.parameters.items()}
            return parameters, {kind: choice.mapped(cut) for kind, choice in group.choices.items()}

        return self.changed(change)._replace(shape=cases.shape)
