"""From the keys that a user gives to a checked problem."""

import math
import re
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from remanatlas_kernels.names import FURTHER_COSTS

from ..errors import InputError
from ..files.reading import collecting_doubts, for_member
from ..schema.dimensions import MEMBERS, PERIOD
from ..schema.families import FAMILIES
from ..schema.keys import DATA_KEYS, MEMBER_KEYS, SAMPLING_KEYS
from ..schema.numeric import Floats, as_floats, check_domain
from ..schema.parameters import PARAMETERS
from .checks import check_problem
from .choosing import AIM, with_stand_ins
from .distributions.samples import Observations, load_samples
from .distributions.shapes import Shape
from .distributions.spellings import Spelling
from .distributions.tabulating import tabulated
from .formulas.definitions import Formulas, flatten, is_number_key
from .formulas.syntax import is_formula
from .horizon import with_schedules
from .keys import check_features, choose_families, full_names, is_list, is_spelling, options_of, with_tables
from .members import MemberKeys, about
from .problem import Member, Problem, checked_numbers

SINGLE_NUMBERS = {float, int, np.float64, np.int64}

Reader = Callable[[str, Any], Floats]
Loader = Callable[[str, Mapping[str, Any]], Observations]


def parse_problem(
    given: Mapping[str, Any],
    read: Callable[[str, Any], Floats] = as_floats,
    most_checked: float = math.inf,
) -> Problem:
    """The checked problem that these keys describe. `read` turns the value of a key into floats.

    An array of more than `most_checked` numbers is left for `checked` or `solve_unchecked`.
    """
    given = full_names(given)
    numbers = {key: x for key, x in given.items() if key in PARAMETERS and type(x) in SINGLE_NUMBERS}
    if not all(key in numbers or _is_plain_text(key, value) for key, value in given.items()):
        return _parse(given, read, most_checked)
    # With only single numbers and plain text, a cached parse serves, and takes this case's numbers.
    form = _form(tuple((key, float(x != 0) if key in numbers else x) for key, x in given.items()))
    checked = {key: check_domain(key, read(key, x), PARAMETERS[key].domain) for key, x in numbers.items()}
    return replace(form, numbers={key: checked.get(key, x) for key, x in form.numbers.items()})


def _is_plain_text(key: str, value: Any) -> bool:
    """Whether the value is text that names no file: a choice, the currency or a parameter's formula."""
    return type(value) is str and (
        key in (*FAMILIES, "currency") or (key in PARAMETERS and is_formula(value))
    )


@lru_cache(64)
def _form(given: tuple[tuple[str, Any], ...]) -> Problem:
    """The cached parse of a case whose numbers are replaced by 0 or 1.

    Cases in a loop differ in their numbers alone, of which parsing asks only whether they are 0.
    """
    return _parse(dict(given), as_floats, math.inf)


def _parse(given: Mapping[str, Any], read: Reader, most_checked: float) -> Problem:
    """Parse the keys, and keep in the problem any warnings that reading them gave."""
    with collecting_doubts() as doubts:
        problem = _parse_keys(given, read, most_checked)
    return replace(problem, doubts=tuple(doubts))


def _parse_keys(given: Mapping[str, Any], read: Reader, most_checked: float) -> Problem:
    """Parse and check a whole problem.

    Each step takes its own keys out: the members, the periods, the choices, and then the model itself.
    """
    for key in SAMPLING_KEYS.keys() & given:
        raise InputError(f"{key} is for a study with axes. Use Sweep, or remove it.")
    given = with_tables(given)
    linked = [key for key in ("periods", *MEMBERS) if key in given]
    members = MemberKeys.read(given)
    given = {key: value for key, value in given.items() if key not in MEMBER_KEYS}
    periods, given, members = with_schedules(given, members, read)
    choosing, given = with_stand_ins(given, read, members.formulas)
    check_features(given, [*linked, members.key])
    if members.key:
        problem = _of_members(members, given, read, periods)
    else:
        problem = _of_keys(given, read, periods, most_checked, load_samples)
    problem = replace(problem, currency=_currency(given.get("currency", "")))
    check_problem(problem, choosing.bounds)
    if not choosing.bounds:
        return problem
    numbers = {name: value for name, value in problem.numbers.items() if name not in choosing.bounds}
    choosing = replace(choosing, aim=problem.formulas.every.get(AIM))
    return replace(problem, numbers=numbers, formulas=problem.formulas.without(AIM), choosing=choosing)


def _of_keys(
    given: Mapping[str, Any], read: Reader, periods: int, most_checked: float, load: Loader
) -> Problem:
    """The problem of one firm, whose periods are schedules already, and whose decisions have stand-ins."""
    if re.fullmatch(r"0\.?0*", str(given.get("salvage_value"))):  # Its default suits fixed demand too.
        given = {key: value for key, value in given.items() if key != "salvage_value"}
    flat = flatten(given)
    options = choose_families(given)
    formulas = Formulas.parse(flat, [name for name in given.get("define") or () if name in flat], periods > 0)
    numbers = _numbers(flat, formulas, read, most_checked) | (
        {PERIOD: np.arange(1.0, periods + 1)} if periods else {}
    )
    samples = {kind: load(kind, given) for kind in FAMILIES if f"{kind}_data" in given}
    shapes = {}
    for kind in options:
        for option in filter(is_spelling, options[kind]):
            if Spelling.read(kind, option).formulas:
                shapes[kind, option] = Shape.parse(
                    kind, option, [*numbers.keys() - FAMILIES, *formulas.ties], formulas.names.own
                )
            else:
                tabulated(kind, option)  # Which refuses one that cannot be used.
    costs = tuple(name for name in FURTHER_COSTS if name in formulas.ties or np.any(numbers.get(name, 0)))
    offers_tried = _offers_tried(given.get("offers_tried"))
    return Problem(options, numbers, samples, formulas, costs, offers_tried, periods, shapes=shapes)


def _of_members(keys: MemberKeys, shared: Mapping[str, Any], read: Reader, periods: int) -> Problem:
    """The shared numbers and formulas, with a whole problem for each member."""
    flat = flatten(shared)
    defined = [name for name in shared.get("define") or () if name in flat]
    # A shared formula may use any name, since each member may have that for itself.
    usable = [name for name in (*PARAMETERS, *keys.keys) if name != keys.dimension]
    formulas = Formulas.parse(dict.fromkeys(usable, 0.0) | flat, defined, periods > 0)
    numbers = _numbers(flat, formulas, read, math.inf)
    members = _members(keys, _with_single_values(shared, numbers), read, periods)
    options = {}
    for kind in FAMILIES:
        of_members = [option for member in members.values() for option in member.problem.options[kind]]
        options[kind] = options_of(kind, shared) if kind in numbers else [*dict.fromkeys(of_members)]
    numbers[keys.dimension] = np.arange(float(len(members)))
    if periods:
        numbers[PERIOD] = np.arange(1.0, periods + 1)
    return Problem(options, numbers, {}, formulas, (), None, periods, keys.dimension, members)


def _with_single_values(shared: Mapping[str, Any], numbers: Mapping[str, Floats]) -> dict[str, Any]:
    """The shared keys with each axis replaced by its value of largest size, for parsing a member.

    With that value no cost seems to be 0.
    """
    largest = {
        name: x.flat[np.abs(x).argmax()] for name, x in numbers.items() if name not in FAMILIES and x.size
    }
    single = {key: largest.get(key, value) for key, value in shared.items()}
    if shared.get("define"):
        single["define"] = {name: largest.get(name, value) for name, value in shared["define"].items()}
    return single


def _members(keys: MemberKeys, shared: Mapping[str, Any], read: Reader, periods: int) -> dict[str, Member]:
    """Parse each member's whole model, and note which keys are its own."""
    loaded: dict[Any, Observations] = {}

    def load(name: str, kind: str, given: Mapping[str, Any]) -> Observations:
        """Members with the same data share its reading, and so are solved together."""
        data_keys = [key for key in given if key.startswith(kind) and key in DATA_KEYS]
        identity = tuple((key, id(given[key])) for key in data_keys)
        is_own = not keys.own[name].keys().isdisjoint(data_keys)
        if identity not in loaded:
            with for_member(keys.dimension, name if is_own else None):
                loaded[identity] = load_samples(kind, given)
        return loaded[identity]

    members = {}
    for name, own in keys.own.items():
        with about(keys.dimension, name):
            model = keys.model_of(name, shared, read)
            check_features(model, [keys.key, "periods"] if periods else [keys.key])
            alone = _of_keys(model, read, periods, math.inf, partial(load, name))
            members[name] = Member(replace(alone, called={keys.dimension: name}), frozenset(flatten(own)))
    return members


def _numbers(
    flat: Mapping[str, Any], formulas: Formulas, read: Reader, most_checked: float
) -> dict[str, Floats]:
    """The floats of each key that is a number, and the positions along each axis of options.

    Arrays of up to `most_checked` values are checked against their domains.
    """
    numbers = {}
    for name, value in flat.items():
        if name in FAMILIES and (len(options := options_of(name, flat)) > 1 or is_list(value)):
            numbers[name] = np.arange(len(options), dtype=float)
        elif is_number_key(name) and name not in formulas.every:
            numbers[name] = read(name, value)
    return numbers | checked_numbers(
        {name: x for name, x in numbers.items() if x.size <= most_checked}, formulas.names
    )


def _currency(value: Any) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"\D{0,12}", value.strip()):
        raise InputError(
            f"currency = {reprlib.repr(value)} is not allowed. Give a code or a sign, such as EUR."
        )
    return " ".join(value.split())


def _offers_tried(value: Any) -> tuple[float, float] | None:
    if value is None:
        return None
    offers = as_floats("offers_tried", value.split(",") if isinstance(value, str) else value)
    if offers.size < 2 or not np.isfinite(offers).all():
        raise InputError("offers_tried takes the lowest offer and the highest, as in [5, 30].")
    return float(offers.min()), float(offers.max())
