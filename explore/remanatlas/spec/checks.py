"""Refuse a problem whose parts are each sound, but do not fit together."""

from collections.abc import Collection

import numpy as np

from ..errors import InputError
from ..schema.dimensions import MOST_PERIODS_WITH_HOURS, MOST_PRODUCT_PERIODS
from ..schema.parameters import HOUR_COSTS
from .choosing import AIM
from .formulas.syntax import Schedule
from .problem import Problem


def check_problem(problem: Problem, chosen: Collection[str]) -> None:
    """Refuse a problem whose parts do not fit together.

    The `chosen` names still have numbers that stand in for them, and `maximise` is among the formulas.
    """
    _check_options_in_formulas(problem)
    if problem.has("workshop_hours") and not _takes_time(problem):
        raise InputError("Nothing uses workshop_hours. Give base_hours or reman_hours above 0, or remove it.")
    if problem.members:
        _check_that_shared_values_are_used(problem, chosen)
    if problem.periods:
        _check_horizon(problem)
    if chosen:
        _check_aim(problem)


def _check_options_in_formulas(problem: Problem) -> None:
    """Refuse a formula that compares a choice with an option that it never has."""
    for firm in problem, *problem.firms.values():
        for name, formula in firm.formulas.every.items():
            formula.check_options(name, problem.labels)
        for shape in firm.shapes.values():
            for formula in shape.formulas.values():
                formula.check_options(shape.kind, problem.labels)


def _check_that_shared_values_are_used(problem: Problem, chosen: Collection[str]) -> None:
    """Refuse a shared decision, axis or column of periods that every member overrides."""
    axes = [name for name, values in problem.estimates.items() if values.size > 1]
    columns = [name for name, formula in problem.formulas.ties.items() if isinstance(formula, Schedule)]
    for name in *chosen, *axes, *columns:
        if all(name in member.own for member in problem.members.values()):
            raise InputError(
                f"Every {problem.member_kind} has its own {name}, so varying the shared one has no effect. "
                "Define a name, and use it in their formulas."
            )


def _check_aim(problem: Problem) -> None:
    """Refuse an objective that mixes a total over all members with a figure of each member.

    Summed over the members, a total would count many times. Unsummed, their own figures have no place.
    """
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


def _check_horizon(problem: Problem) -> None:
    """Refuse a horizon that is too long, and products that differ in their discount or workshop hours."""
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
            compared_choices = {
                option.choice
                for x in used & firm.formulas.ties.keys()
                for option in firm.formulas.ties[x].options
            }
            if used & own or problem.member_kind in compared_choices:
                raise InputError(
                    f"The product {name!r} has its own {key}. Over periods, all products share one."
                )


def _takes_time(problem: Problem) -> bool:
    """Whether remanufacturing uses workshop hours in any firm."""
    for firm in problem.firms.values():
        for key in HOUR_COSTS.values():
            if key in firm.formulas.ties or np.any(firm.numbers.get(key, 0)):
                return True
    return False


def refuse_a_chosen_opening_stock(problem: Problem) -> None:
    """Refuse a steady state whose opening stock depends on a chosen name.

    This is no part of parsing, since a stored cube may have one, and must still open.
    """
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
