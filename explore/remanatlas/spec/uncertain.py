"""The key `uncertain`: numbers that have a distribution in place of a value."""

import reprlib
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from remanatlas_kernels.names import EFFORT_BOUNDS

from ..errors import InputError, suggest
from ..schema.dimensions import MOST_UNCERTAIN, WEIGHT
from ..schema.parameters import PARAMETERS
from .distributions.spellings import Spelling
from .distributions.uncertain import Distribution
from .formulas.syntax import is_formula, words_in
from .keys import full_names

KEY = "uncertain"
DECIDED_BEFORE = ("given_effort", *EFFORT_BOUNDS, WEIGHT)  # They are known when the offer is set.


def distributions_in(given: Mapping[str, Any]) -> dict[str, str]:
    """The spelling of each name's distribution."""
    table = given.get(KEY)
    if table is None:
        return {}
    if not isinstance(table, Mapping) or not 0 < len(table) <= MOST_UNCERTAIN:
        raise InputError(
            f"{KEY} = {reprlib.repr(table)} is not allowed. Give 1 to {MOST_UNCERTAIN} names, each with "
            'its distribution, as in dict(supply="lognorm(0.25, scale=160)").'
        )
    named = full_names({str(name): value for name, value in table.items()}, any_name=True)
    return {name: _spelling(name, value) for name, value in named.items()}


def _spelling(name: str, value: Any) -> str:
    if isinstance(value, str):
        return str(Spelling.read(f"{KEY}: {name}", value))
    if type(value).__module__.startswith("scipy.stats") and (named := Spelling.of(name, value)):
        return str(named)
    raise InputError(
        f"{KEY}: {name} = {reprlib.repr(value)} is none of SciPy's named distributions, such as "
        '"lognorm(0.25, scale=160)". For a few values of your own, give states.'
    )


def with_distributions(given: Mapping[str, Any], chosen: Collection[str]) -> dict[str, Any]:
    """The keys with a `Distribution` in place of the value of each uncertain name."""
    spellings = distributions_in(given)
    rest = {key: value for key, value in given.items() if key != KEY}
    defined = dict(rest.get("define") or {})
    texts = [*rest.values(), *defined.values(), *spellings.values()]
    known = [*defined, *(key for key in rest if key in PARAMETERS or "." in key)]
    for name, text in spellings.items():
        is_own = name in defined or name not in PARAMETERS
        if is_own and name not in words_in(texts):
            raise InputError(
                f"{KEY} names {name!r}, which is no number of the model, and no formula uses it. "
                + suggest(name, PARAMETERS)
            )
        if name in chosen or (name in DECIDED_BEFORE and not is_own):
            raise InputError(f"{name} cannot be {KEY}: it is settled before the outcome is seen.")
        value: Any = (defined if is_own else rest).get(name)
        if not is_formula(value) and (
            np.ndim(value) or isinstance(value, Mapping) or {*str(value)} & {*",:"}
        ):
            raise InputError(
                f"{name} is {KEY}, so it cannot have several values too. Define a name for that axis, and "
                "use it in the distribution's arguments."
            )
        distribution = Distribution.read(name, text, [*known, *spellings])
        if name in distribution.names:
            raise InputError(f"The distribution of {name} cannot use {name}. Define a name for that number.")
        (defined if is_own else rest)[name] = distribution
    return rest | ({"define": defined} if defined else {})
