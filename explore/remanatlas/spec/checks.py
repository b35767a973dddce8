"""Refuse a problem whose parts are each sound, but do not fit together."""

from collections.abc import Collection

import numpy as np

from ..errors import InputError
from ..schema.dimensions import MOST_PERIODS_WITH_HOURS, MOST_PRODUCT_PERIODS, PERIOD, SOURCE, STATE
from ..schema.names import refuse_if_lacking
from ..schema.parameters import HOUR_COSTS
from ..schema.results import BEST_VARIANT, RESULTS, Scope
from .choosing import AIM
from .formulas.syntax import Schedule
from .members import is_of_the_desk
from .problem import Member, Problem
from .uncertain import DECIDED_BEFORE


def check_problem(problem: Problem, chosen: Collection[str], has_an_aim: bool) -> None:
    """Refuse a problem whose parts do not fit together.

    The `chosen` names still have numbers that stand in for them, and `maximise` is among the formulas.
    """
    _check_options_in_formulas(problem)
    if problem.has("workshop_hours") and not _takes_time(problem):
        raise InputError("Nothing uses workshop_hours. Give base_hours or reman_hours above 0, or remove it.")
    if problem.parts:
        _check_that_shared_values_are_used(problem, chosen)
    if problem.source_names:
        _check_that_sources_share_a_desk(problem)
    if problem.has_states:
        _check_states(problem)
    if problem.uncertain:
        _check_distributions(problem)
    if problem.periods:
        _check_horizon(problem)
    if has_an_aim:
        _check_aim(problem)


def check_results_in_formulas(study: Problem) -> None:
    """Refuse a formula over a result that the model lacks, or that it cannot have while it is solved."""
    for problem in study, *(variant for variant, _ in study.variants.values()):
        aim = problem.choosing.aim
        own_keys = problem.own_keys
        while_solving = problem.formulas.behind([*(aim.names if aim else ()), *own_keys])
        for firm in problem.firms.values():
            while_solving |= firm.formulas.behind(own_keys)
        while_solving -= own_keys
        if while_solving.intersection(problem.names.ours([BEST_VARIANT])):
            raise InputError(f"Only a name that is defined beside the variants may use {BEST_VARIANT}.")
        used = while_solving | problem.formulas.behind(problem.formulas.outcomes)
        for result in used.intersection(problem.names.results) - own_keys:
            refuse_if_lacking(problem.names, result, [*problem.keys, *problem.features])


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
        if not problem.uses_shared(name):
            raise InputError(
                f"Every {_smallest_part(problem)} has its own {name}, so varying the shared one has no "
                "effect. Define a name, and use it in their formulas."
            )


def _smallest_part(problem: Problem) -> str:
    return SOURCE if problem.source_names else problem.member_kind


def _is_own(key: str, member: Member, dimension: str) -> bool:
    """Whether a member's value of a key may differ from another's, by its own keys or by its name."""
    ties = member.problem.formulas.ties
    used = member.problem.formulas.behind([key])
    compared = {option.choice for name in used & ties.keys() for option in ties[name].options}
    return bool(used & member.own) or dimension in compared


def _check_that_sources_share_a_desk(problem: Problem) -> None:
    """Refuse a source that has a desk of its own by way of a formula, or of its own table of periods."""
    for firm in [member.problem for member in problem.members.values()] or [problem]:
        for name, source in firm.sources.items():
            of_demand = [
                x for shape in source.problem.shapes.values() if shape.kind == "demand" for x in shape.names
            ]
            of_the_desk = [
                key for key in source.problem.formulas.tied if is_of_the_desk(key) or key == "workshop_hours"
            ]
            for key in *of_the_desk, *of_demand:
                if _is_own(key, source, SOURCE):
                    raise InputError(
                        f"The source {name!r} has its own {key}. All sources feed one desk, and share that."
                    )


def _check_states(problem: Problem) -> None:
    """Refuse states that cannot share one offer, or one order."""
    is_fixed = {state.options["acquisition"] == ["fixed"] for state in problem.firms.values()}
    if len(is_fixed) > 1:
        raise InputError(
            "Some states have a fixed price, and others a curve. One decision serves all, so give one kind."
        )
    for name, member in problem.members.items():
        state = member.problem
        # At a fixed price it is what each state pays, and past offers give each its usual one.
        may_differ = is_fixed == {True} or state.offers
        differs = _is_own("given_effort", member, STATE) and not may_differ
        if differs or state.has("given_effort") != problem.has("given_effort"):
            raise InputError(
                f"The state {name!r} differs in its given_effort. The offer is set before the state is seen, "
                "so give one beside the states."
            )


def _check_distributions(problem: Problem) -> None:
    """Refuse what may not hang on an uncertain number."""
    formulas = problem.formulas
    dependants = {f"The distribution of {name}": own.names for name, own in problem.uncertain.items()}
    dependants |= {name: frozenset([name]) for name in problem.names.ours(DECIDED_BEFORE)}
    for (kind, _), shape in problem.shapes.items():
        of_the_table = [x for key, x in shape.formulas.items() if key != "scale" or not shape.is_scalable]
        dependants[f"The shape of {kind}"] = frozenset().union(*(x.names for x in of_the_table))
    if problem.yields:
        dependants["The order of the grades"] = frozenset(["grading_accuracy", "given_threshold"])
    for subject, names in dependants.items():
        for name in formulas.behind(names) & problem.uncertain.keys():
            raise InputError(f"{subject} cannot hang on {name}, which is uncertain. Give states instead.")


def _check_aim(problem: Problem) -> None:
    """Refuse an objective that mixes a total over all members with a figure of each member.

    Summed over the members, a total would count many times. Unsummed, their own figures have no place.
    """
    used = problem.formulas.behind([AIM])
    results = used.intersection(problem.names.results)
    if problem.has_states:  # A mean over states counts a total once.
        return
    for dimension in problem.linked:
        totals = {name for name in results if dimension in problem.same_along(name)}
        parts = (results - totals) | (used & _own_along(problem, dimension))
        if dimension == PERIOD:  # A total of the members counts as whole, though it may change by period.
            parts -= {name for name in results if RESULTS[name].scope == Scope.ALL_MEMBERS}
        if totals and parts:
            fix = (
                "Put a cost for each core or unit into the sources' own keys."
                if dimension == SOURCE
                else "Use profit, which is summed over them."
            )
            raise InputError(
                f"maximise mixes {min(totals)}, which belongs to all {dimension}s, "
                f"with {min(parts)}, which each has for itself. {fix}"
            )


def _own_along(problem: Problem, dimension: str) -> set[str]:
    """The names whose values may differ from one member, or from one source, to the next."""
    firms = [member.problem for member in problem.members.values()] or [problem]
    if dimension == SOURCE:
        return {name for firm in firms for name in firm.own_keys}
    return {name for member in problem.members.values() for name in member.own}


def _check_horizon(problem: Problem) -> None:
    """Refuse a horizon that is too long, and products that differ in their discount or workshop hours."""
    if problem.points_per_case > MOST_PRODUCT_PERIODS:
        raise InputError(
            f"{len(problem.firms):,} {_smallest_part(problem)}s over {problem.periods:,} periods are too "
            f"many. The limit is {MOST_PRODUCT_PERIODS:,} pairs."
        )
    if problem.has_hours_over_time and problem.periods > MOST_PERIODS_WITH_HOURS:
        raise InputError(
            f"With stock and workshop_hours, there may be up to {MOST_PERIODS_WITH_HOURS} periods, and not "
            f"{problem.periods:,}. Take longer periods, or plan less far."
        )
    for name, member in problem.members.items():
        for key in "discount", "workshop_hours":
            if _is_own(key, member, problem.member_kind):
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
