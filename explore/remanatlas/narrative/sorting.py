"""Which cores go which way, in words."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from remanatlas_kernels.names import ROUTES, TIE

from ..analysis.plans.lots import REMANUFACTURE, Lot, lots, repaired_by_grade
from ..engine.plan import Plan
from ..engine.resolving import ResolvedCase
from ..schema.numeric import show
from ..schema.scenarios import ROUTE_WORDS
from ..spec.problem import Problem
from .voice import Voice, capitalised, joined


def repairs_in(plan: Plan) -> float:
    """The cores that go to repair, whether or not it succeeds."""
    return plan.offered + (plan.failed if plan._problem.has("repair_yield") else 0.0)


def amounts_by_route(plan: Plan) -> dict[str, float]:
    """The cores on each route that is in use."""
    amounts = {word: plan[name] for word, name in zip(ROUTE_WORDS, ROUTES, strict=True)}
    amounts[ROUTE_WORDS[0]] = repairs_in(plan)
    return {word: amount for word, amount in amounts.items() if amount > TIE * plan.acquired}


def grades_of(problem: Problem) -> dict[str, float]:
    """The wear of each grade that the firm's cores have, if they are graded by name."""
    if problem.choices["quality"] != "empirical":
        return {}
    cores = problem.samples["quality"]
    return {name: wear for name, wear in cores.grades.items() if wear in cores.values}


def worst_grade(problem: Problem, threshold: float) -> str:
    """The name of the grade whose wear is this threshold; empty if there is none."""
    named = [name for name, wear in grades_of(problem).items() if math.isclose(wear, threshold)]
    return f"grade {', '.join(named)}" if named else ""


def sorting_rule(problem: Problem, plan: Plan, say: Voice) -> str:
    """One sentence, for one firm in one period."""
    if problem.yields:
        return _rule_by_yield(repaired_by_grade(ResolvedCase.of(problem), plan))
    found = lots(ResolvedCase.of(problem), plan)
    if grades := grades_of(problem):
        return _rule_in_grades(found, grades)
    if len(found) > 2 and found[-2].route == found[-1].route:
        del found[-2]  # "The rest" covers it.
    # Where grading errs, the rule can only go by the wear that a core seems to have.
    with_wear = "with graded wear" if problem.has("grading_accuracy") else "with wear"
    parts = []
    for before, lot in pairwise([None, *found[:-1]]):
        assert lot
        wear = _wear_in_words(problem, lot.high, say)
        if lot.part == 1:
            parts.append(
                f"{lot.route} up to {wear}" if before else f"{lot.route} those {with_wear} up to {wear}"
            )
        elif before and before.high == lot.high:
            parts.append(f"{lot.route} the other {show(100 * lot.part, 3)}%")
        else:
            parts.append(f"{lot.route} {show(100 * lot.part, 3)}% of those {with_wear} {wear}")
    parts.append(f"{found[-1].route} the rest" if parts else f"{found[-1].route} all of them")
    return f"{capitalised(', '.join(parts))}."


def repairs_in_brief(problem: Problem, plan: Plan, say: Voice) -> str:
    """For the cell of a table: the grades or the wear to repair, with the share of one that is split."""
    if not plan.offered > 0:
        return ""
    case = ResolvedCase.of(problem)
    if problem.yields:
        parts = repaired_by_grade(case, plan)
    else:
        every = lots(case, plan)
        found = [lot for lot in every if lot.route == REMANUFACTURE]
        if not (grades := grades_of(problem)):
            return (
                "all"
                if found == every
                else ", ".join(_lot_in_brief(lot, lot is every[0], say) for lot in found)
            )
        in_order = sorted(grades, key=grades.__getitem__)
        parts = {name: lot.part for lot in found for name in in_order if lot.low <= grades[name] <= lot.high}
    whole = [name for name, part in parts.items() if part == 1]
    return ", ".join(
        [*whole, *(f"{say.share(part)} of {name}" for name, part in parts.items() if 0 < part < 1)]
    )


def _lot_in_brief(lot: Lot, is_least_worn: bool, say: Voice) -> str:
    if lot.part < 1:
        return f"{say.share(lot.part)} of wear {say(lot.high)}"
    return f"wear up to {say(lot.high)}" if is_least_worn else f"wear {say(lot.low)} to {say(lot.high)}"


def _rule_in_grades(found: Sequence[Lot], grades: Mapping[str, float]) -> str:
    by_route: dict[str, list[str]] = {}
    for lot in found:
        names = [
            name for name in sorted(grades, key=grades.__getitem__) if lot.low <= grades[name] <= lot.high
        ]
        share = "all" if lot.part == 1 else f"{show(100 * lot.part, 3)} %"
        by_route.setdefault(lot.route, []).append(f"{share} of {joined(names)}")
    rule = "; ".join(f"{route} {joined(parts)}" for route, parts in by_route.items())
    return f"{capitalised(rule)}."


def _rule_by_yield(repaired: Mapping[str, float]) -> str:
    """The grades that are repaired need not be the least worn, so each is named."""
    rules = []
    for route, parts in (
        (ROUTE_WORDS[0], repaired),
        ("scrap", {name: 1 - part for name, part in repaired.items()}),
    ):
        whole = [name for name, part in parts.items() if part == 1]
        lots = [f"all of {joined(whole)}"] if whole else []
        lots += [f"{show(100 * part, 3)} % of {name}" for name, part in parts.items() if 0 < part < 1]
        rules += [f"{route} {joined(lots)}"] if lots else []
    return f"{capitalised('; '.join(rules))}."


def _wear_in_words(problem: Problem, wear: float, say: Voice) -> str:
    """With the firm's own reading, where it has a scale of its own."""
    best, worst = problem.samples["quality"].scale if "quality" in problem.samples else (0, 1)
    if (best, worst) == (0, 1):
        return say(wear)
    return f"{say(wear)} (a reading of {say(best + wear * (worst - best))})"
