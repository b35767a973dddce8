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
from ..schema.dimensions import MEMBERS, MOST_PERIODS_WITH_HOURS, MOST_PRODUCT_PERIODS, PERIOD
from ..schema.families import FAMILIES
from ..schema.keys import DATA_KEYS, MEMBER_KEYS, SAMPLING_KEYS
from ..schema.numeric import Floats, as_floats, check_domain
from ..schema.parameters import PARAMETERS
from .choosing import AIM, with_stand_ins
from .distributions.samples import Observations, load_samples
from .distributions.shapes import Shape
from .distributions.spellings import Spelling
from .distributions.tabulating import tabulated
from .formulas.definitions import Formulas, flatten, is_number_key
from .formulas.syntax import Schedule, is_formula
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
    """An array of more than `most_checked` numbers is left for `checked` or `solve_unchecked`."""
    given = full_names(given)
    numbers = {key: x for key, x in given.items() if key in PARAMETERS and type(x) in SINGLE_NUMBERS}
    if not all(key in numbers or _is_plain_text(key, value) for key, value in given.items()):
        return _parse(given, read, most_checked)
    form = _form(tuple((key, float(x != 0) if key in numbers else x) for key, x in given.items()))
    checked = {key: check_domain(key, read(key, x), PARAMETERS[key].domain) for key, x in numbers.items()}
    return replace(form, numbers={key: checked.get(key, x) for key, x in form.numbers.items()})


def _is_plain_text(key: str, value: Any) -> bool:
    return type(value) is str and (
        key in (*FAMILIES, "currency") or (key in PARAMETERS and is_formula(value))
    )


@lru_cache(64)
def _form(given: tuple[tuple[str, Any], ...]) -> Problem:
    """Cases in a loop differ in their numbers alone, of which parsing asks only whether they are 0."""
    return _parse(dict(given), as_floats, math.inf)


def _parse(given: Mapping[str, Any], read: Reader, most_checked: float) -> Problem:
    with collecting_doubts() as doubts:
        problem = _parse_keys(given, read, most_checked)
    return replace(problem, doubts=tuple(doubts))


def _parse_keys(given: Mapping[str, Any], read: Reader, most_checked: float) -> Problem:
    for key in SAMPLING_KEYS.keys() & given:
        raise InputError(f"{key} is for a study with axes. Use Sweep, or remove it.")
    given = with_tables(given)
    linked = [key for key in ("periods", *MEMBERS) if key in given]
    roster = MemberKeys.read(given)
    periods, given, roster = with_schedules(
        {key: given[key] for key in given if key not in MEMBER_KEYS}, roster, read
    )
    choosing, given = with_stand_ins(given, read, roster.formulas)
    check_features(given, [*linked, roster.key])
    if roster.key:
        problem = _of_members(roster, given, read, periods)
    else:
        problem = _of_keys(given, read, periods, most_checked, load_samples)
    for whole in problem, *(member.problem for member in problem.members.values()):
        arguments = ((shape.kind, x) for shape in whole.shapes.values() for x in shape.formulas.values())
        for name, formula in *whole.formulas.every.items(), *arguments:
            formula.check_options(name, problem.labels)
    problem = replace(problem, currency=_currency(given.get("currency", "")))
    if problem.has("workshop_hours") and not _takes_time(problem):
        raise InputError("Nothing uses workshop_hours. Give base_hours or reman_hours above 0, or remove it.")
    axes = [name for name, values in problem.estimates.items() if values.size > 1]
    columns = [name for name, formula in problem.formulas.ties.items() if isinstance(formula, Schedule)]
    for name in *choosing.bounds, *axes, *columns:
        if problem.members and all(name in member.own for member in problem.members.values()):
            raise InputError(
                f"Every {roster.dimension} has its own {name}, so varying the shared one has no effect. "
                "Define a name, and use it in their formulas."
            )
    if periods:
        _check_horizon(problem)
    if not choosing.bounds:
        return problem
    numbers = {name: value for name, value in problem.numbers.items() if name not in choosing.bounds}
    choosing = replace(choosing, aim=problem.formulas.every.get(AIM))
    _check_aim(problem)
    return replace(problem, numbers=numbers, formulas=problem.formulas.without(AIM), choosing=choosing)


def _check_aim(problem: Problem) -> None:
    """Summed over the members, a total would count many times. Unsummed, their own figures have no place."""
    used = problem.formulas.behind([AIM])
    results = used.intersection(problem.names.results)
    totals = {name for name in results if problem.same_along(name)}
    of_members = {name for member in problem.members.values() for name in member.own}
    parts = (results - totals) | (used & of_members)
    if totals and parts:
        raise InputError(
            f"maximise mixes {min(totals)}, which belongs to all {problem.same_along(min(totals))[0]}s, "
            f"with {min(parts)}, which each has for itself. Use profit, which is summed over them."
        )


def _of_keys(
    given: Mapping[str, Any], read: Reader, periods: int, most_checked: float, load: Loader
) -> Problem:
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
    tried = _offers_tried(given.get("offers_tried"))
    return Problem(options, numbers, samples, formulas, costs, tried, periods, shapes=shapes)


def _of_members(roster: MemberKeys, shared: Mapping[str, Any], read: Reader, periods: int) -> Problem:
    """The shared numbers stay here, where they can be axes. In each member, one value stands in for them."""
    flat = flatten(shared)
    defined = dict(shared.get("define") or {})
    known = dict.fromkeys([*PARAMETERS, *roster.keys[1:]], 0.0)
    formulas = Formulas.parse(known | flat, [name for name in defined if name in flat], periods > 0)
    numbers = _numbers(flat, formulas, read, math.inf)
    stand_ins = {
        name: x.flat[np.abs(x).argmax()] for name, x in numbers.items() if name not in FAMILIES and x.size
    }
    shared = {key: stand_ins.get(key, value) for key, value in shared.items()}
    shared |= {"define": {name: stand_ins.get(name, x) for name, x in defined.items()}} if defined else {}
    loaded: dict[Any, Observations] = {}

    def load(name: str, kind: str, given: Mapping[str, Any]) -> Observations:
        """Members with the same data share its reading, and so are solved together."""
        keys = [key for key in given if key.startswith(kind) and key in DATA_KEYS]
        same = tuple((key, id(given[key])) for key in keys)
        is_own = not roster.own[name].keys().isdisjoint(keys)
        if same not in loaded:
            with for_member(roster.dimension, name if is_own else None):
                loaded[same] = load_samples(kind, given)
        return loaded[same]

    members = {}
    for name, own in roster.own.items():
        with about(roster.dimension, name):
            check_features(
                model := roster.model_of(name, shared, read),
                [roster.key, "periods"] if periods else [roster.key],
            )
            alone = _of_keys(model, read, periods, math.inf, partial(load, name))
            members[name] = Member(replace(alone, called={roster.dimension: name}), frozenset(flatten(own)))
    options = {
        kind: [*dict.fromkeys(x for member in members.values() for x in member.problem.options[kind])]
        for kind in FAMILIES
    } | {kind: options_of(kind, shared) for kind in FAMILIES if kind in numbers}
    numbers[roster.dimension] = np.arange(float(len(members)))
    if periods:
        numbers[PERIOD] = np.arange(1.0, periods + 1)
    return Problem(options, numbers, {}, formulas, (), None, periods, roster.dimension, members)


def _check_horizon(problem: Problem) -> None:
    if problem.points_per_case > MOST_PRODUCT_PERIODS:
        raise InputError(
            f"{len(problem.members):,} products over {problem.periods:,} periods are too many. "
            f"The limit is {MOST_PRODUCT_PERIODS:,} pairs."
        )
    if problem.has_hours_over_time and problem.periods > MOST_PERIODS_WITH_HOURS:
        raise InputError(
            f"With stock and workshop_hours, there may be up to {MOST_PERIODS_WITH_HOURS} periods, and not "
            f"{problem.periods:,}. Take longer periods, or plan less far."
        )
    for name, (firm, own) in problem.members.items():
        for key in "discount", "workshop_hours":
            used = firm.formulas.behind([key])
            tests = {
                option.choice
                for x in used & firm.formulas.ties.keys()
                for option in firm.formulas.ties[x].options
            }
            if used & own or problem.member_kind in tests:
                raise InputError(
                    f"The product {name!r} has its own {key}. Over periods, all products share one."
                )


def _takes_time(problem: Problem) -> bool:
    wholes = [member.problem for member in problem.members.values()] or [problem]
    return any(
        key in x.formulas.ties or np.any(x.numbers.get(key, 0))
        for x in wholes
        for key in ("base_hours", "reman_hours")
    )


def _numbers(
    flat: Mapping[str, Any], formulas: Formulas, read: Reader, most_checked: float
) -> dict[str, Floats]:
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


def refuse_a_chosen_opening_stock(problem: Problem) -> None:
    """This is no part of parsing, since a stored cube may have one, and must still open."""
    if not problem.choosing.bounds:
        return
    for firm in problem, *problem.firms.values():
        if not (firm.is_steady and firm.names.ours(["opening_stock"])):
            continue
        for name in firm.formulas.behind(["opening_stock"]) & problem.choosing.bounds.keys():
            raise InputError(
                f"choose cannot name {name} in a steady state: the long run is the same from any opening "
                "stock, and one period's profit ignores what is left over. Give periods."
            )
