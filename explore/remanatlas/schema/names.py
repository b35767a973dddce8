"""What a name means in one model. This is the one place that knows whether a user's own name hides ours.

A program may have defined `hours` or `discount` before a release made that a result or a key. The program's
meaning stays, and the model then does without ours.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache

from remanatlas_kernels.names import CATEGORIES

from ..errors import InputError, suggest
from .dimensions import MEMBERS, MOST_PERIODS, PERIOD, STATE, WEIGHT
from .families import FAMILIES
from .parameters import NUMBER, PARAMETERS, SIGNED, Domain, Parameter
from .results import BEST_VARIANT, RESULTS, Result

Variables = str | Iterable[str]

DEFINED = "defined in the study"
_CHOICES = dict(quality="Wear", acquisition="Response to offers")  # For a manager.
_AXES = {
    **PARAMETERS,
    **{
        kind: Parameter(kind.capitalize(), f"the family of {kind}", trade_label=_CHOICES.get(kind, ""))
        for kind in FAMILIES
    },
    **{name: Parameter(name.capitalize(), "all are solved together") for name in MEMBERS.values()},
    WEIGHT: Parameter("Weight", "how likely a state is, against the others"),
    PERIOD: Parameter("Period", "counted from 1", NUMBER, Domain(1, MOST_PERIODS, "1 or more")),
}


@dataclass(frozen=True)
class Names:
    own: frozenset[str] = frozenset()  # Every name in `define`.
    labels: tuple[tuple[str, str], ...] = ()  # What the user calls some of those, or a variant.
    units: tuple[tuple[str, str], ...] = ()

    def ours(self, names: Iterable[str]) -> list[str]:
        """Those of the names that the user has not defined, and that so keep their built-in meaning."""
        return [name for name in names if name not in self.own]

    def is_result(self, name: str) -> bool:
        """Whether the name is a result that the solver gives, and not hidden by a defined name."""
        return name in RESULTS and name not in self.own

    @property
    def categories(self) -> list[str]:
        """The results that are codes, and no amounts."""
        return self.ours([*CATEGORIES, BEST_VARIANT])

    def dtype_of(self, result: str, floats: str) -> str:
        return "uint8" if result in self.categories else floats

    def label(self, name: str) -> str:
        """Of a defined name or a variant, with any unit."""
        label = dict(self.labels).get(name, name)
        unit = dict(self.units).get(name)
        return f"{label} ({unit})" if unit else label

    @property
    def results(self) -> list[str]:
        return self.ours(RESULTS)

    def parameter(self, name: str) -> Parameter:
        """The declaration of anything that can be an axis."""
        if name in self.own or name not in _AXES:
            return Parameter(self.label(name), DEFINED, NUMBER, SIGNED)
        return _AXES[name]

    def result(self, name: str) -> Result:
        """The declaration of anything that can be shown. A chosen or defined name is a result too."""
        if self.is_result(name):
            return RESULTS[name]
        parameter = self.parameter(name)
        return Result(parameter.label, parameter.meaning, parameter.unit, trade_label=parameter.trade_label)

    def select(
        self, variables: Variables, keys: Collection[str] = (), added: Collection[str] = ()
    ) -> tuple[str, ...]:
        """The results that a user's `variables` stands for, in the order asked.

        The model has these `keys`, and its formulas and choices have `added` these results.
        """
        if not isinstance(variables, Iterable):
            raise InputError(f"variables = {variables!r} is not a list of results. Give names, or 'all'.")
        asked = variables.split(",") if isinstance(variables, str) else map(str, variables)
        return _selected(self, tuple(asked), frozenset(keys) - self.own, tuple(added))


@lru_cache(64)
def _selected(
    names: Names, asked: tuple[str, ...], keys: frozenset[str], added: tuple[str, ...]
) -> tuple[str, ...]:
    """The `asked` results without repeats, where "all" means those that suit a model with these `keys`."""
    known = [*names.results, *added]
    in_all = [
        name for name in known if (by := names.result(name).brought_by) is None or keys.intersection(by)
    ]
    selected: list[str] = []
    for name in map(str.strip, asked):
        if name == "all":
            selected += in_all
        elif name in known:
            refuse_if_lacking(names, name, keys)
            selected.append(name)
        else:
            raise InputError(f"There is no result {name!r}. {suggest(name, known)}")
    if not selected:
        raise InputError("variables is empty. Name at least one result, or give 'all'.")
    return tuple(dict.fromkeys(selected))


def refuse_if_lacking(names: Names, result: str, keys: Collection[str]) -> None:
    """Refuse a result that only a model with some other key has."""
    declared = names.result(result)
    if not declared.exists_with(keys):
        wanted = " or ".join({STATE: "states"}.get(key, key) for key in declared.needs)
        raise InputError(f"The result {result} needs {wanted}. Give that too, or leave it out.")


def names_defined(defined: Iterable[str] | None) -> Names:
    return Names(frozenset(defined or ()))
