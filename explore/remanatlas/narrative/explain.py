"""How firm a plan is, and what its shadow prices mean."""

import math
import textwrap

from remanatlas_kernels.names import EFFORT_BOUNDS, GIVEN_PLAN, TIE

from ..analysis.plans.comparison import Comparison
from ..analysis.plans.foresight import foresight_of, worth_of_knowing
from ..analysis.sensitivity.estimates import FACTORS, Estimate, elasticities, parts_of
from ..analysis.sensitivity.margins import TOLERATED, End, leeway, margins
from ..engine.plan import Plan, first_of
from ..engine.resolving import ResolvedCase
from ..errors import listing
from ..schema.numeric import show
from ..schema.scenarios import scenarios
from ..spec.distributions.phrases import NOUNS
from ..spec.problem import Problem
from .doubts import doubts_about
from .labels import objective_words
from .terminal import WIDTH, as_text_table


def explanation(both: Comparison) -> str:
    """What is in doubt about the inputs, and then how firm the best plan is. With periods, its first one."""
    paragraphs = []
    if doubts := doubts_about(both):  # They are not wrapped, as they quote the user's files.
        paragraphs.append("\n  - ".join(["Warnings about the inputs:", *doubts]))
    if chosen := both.undecided.choosing.bounds:
        paragraphs.append(f"All that follows holds {listing(chosen)} as chosen.")
    elif both.today:
        paragraphs.append("All that follows is about the best plan.")
    problem = both.decided.first
    plan = first_of(both.best, problem)
    if problem.uncertain:
        paragraphs.append(_knowing(problem))
    if problem.parts or problem.has_hours_over_time or problem.uncertain:
        return "\n\n".join([*paragraphs, _elasticities(problem)])
    # Only a plan that does not follow the stock, and needs no hours, can be kept while an estimate is off.
    can_be_kept = not (problem.has_stock or problem.periods or problem.has("workshop_hours"))
    if (
        can_be_kept and problem.choices["acquisition"] != "fixed"
    ):  # A given offer would buy all at that price.
        paragraphs.append(_leeway(problem, plan))
    return "\n\n".join([*paragraphs, _stability(problem, plan), _shadow_prices(problem, plan)])


def _knowing(problem: Problem) -> str:
    worths = worth_of_knowing(problem)
    if len(worths) > 1:
        worths["all of them"] = foresight_of(problem)
    rows = [
        (name, show(round(worth, 9), 3) if math.isfinite(worth) else "no bound")
        for name, worth in worths.items()
    ]
    lead = (
        "What knowing an uncertain number alone, before the offer or the order, would add to the mean profit:"
    )
    return f"{textwrap.fill(lead, WIDTH)}\n{as_text_table([('number', 'worth'), *rows])}"


def _figure(value: object) -> str:
    return show(value, 6)


def _slope(problem: Problem, elasticity: float) -> str:
    digits = 3 if problem.is_exact else 2
    return "n/a" if math.isnan(elasticity) else f"{round(elasticity, digits) + 0.0:+.{digits}f}"


def _elasticities(problem: Problem) -> str:
    rows = [("parameter", "value", "elasticity")]
    for (name, members, is_shared), elasticity in elasticities(problem).items():
        owner = parts_of(problem)[members[0]].problem if members else problem
        value = _figure(owner.numbers[name]) if name in owner.numbers else "by period"
        if name in owner.uncertain:
            value = "uncertain"
        if name in FACTORS:
            name = f"all {NOUNS[name]}"
            value = ""
        elif len(members) + is_shared > 1:
            name = f"{name} of all"
            value = "several"
        elif members:
            name = f"{name} of {members[0]}"
        rows.append((name, value, _slope(problem, elasticity)))
    lead = f"The percentage by which the {objective_words(problem)} changes when a parameter grows by 1 %:"
    return f"{lead}\n{as_text_table(rows)}"


def _leeway(problem: Problem, plan: Plan) -> str:
    kept = f"effort {_figure(plan.effort)} and quantity {_figure(plan.offered)}"
    loss = f"{100 * TOLERATED:g} % of the best result"
    ends = leeway(problem, plan.effort, plan.offered)
    if not ends:
        return f"Keeping {kept} already loses over {loss}."
    rows = [("parameter", "value", "from", "to")]
    for name, (low, high) in _of_the_user(problem, ends).items():
        if name in problem.names.ours(EFFORT_BOUNDS):
            continue  # It is no estimate, and may forbid the plan that is kept.
        if name in problem.choosing.names & problem.formulas.behind(GIVEN_PLAN):
            continue  # It only stands for the plan that is kept.
        rows.append((name, _figure(problem.numbers[name]), _figure(low.value), _figure(high.value)))
    return f"Keeping {kept} loses under {loss} within:\n{as_text_table(rows)}"


def _stability(problem: Problem, plan: Plan) -> str:
    slopes = elasticities(problem)
    ends = _of_the_user(problem, margins(problem))
    rows = [("parameter", "value", "from", "(below)", "to", "(above)", "elasticity")]
    for name, (low, high) in ends.items():
        slope = _slope(problem, slopes.get(Estimate(name), math.nan))
        rows.append((name, _figure(problem.numbers[name]), *_cells(low), *_cells(high), slope))
    lines = [
        f"Scenario {plan.scenario} holds, though the plan changes, while one parameter moves within:",
        as_text_table(rows),
    ]
    neighbours = sorted({end.beyond for pair in ends.values() for end in pair if end.beyond is not None})
    lines.append(
        "In brackets is the scenario beyond each end:" if neighbours else "No other scenario is in reach."
    )
    meanings = scenarios(problem.choices["demand"])
    lines += [f"  {number}: {meanings[number]}" for number in neighbours]
    if problem.has_stock:
        lines.append("With stock, the search ends at a factor of ten.")
    elif neighbours:
        lines.append("An end without one is as far as the parameter can go.")
    lines.append(
        f"The elasticity is the percentage by which the {objective_words(problem)} changes when the "
        "parameter grows by 1 %."
    )
    return "\n".join(lines)


def _of_the_user(problem: Problem, ends: dict[str, tuple[End, End]]) -> dict[str, tuple[End, End]]:
    """Without the numbers that only place a fitted curve, and mean nothing by themselves."""
    return {name: ends[name] for name in ends if not (problem.offers and name in problem.offers.keys)}


def _cells(end: End) -> tuple[str, str]:
    return _figure(end.value), "" if end.beyond is None else f"({end.beyond})"


def _shadow_prices(problem: Problem, plan: Plan) -> str:
    supply = float(ResolvedCase.of(problem).numbers.get("supply", 0))
    per_core = _figure(plan.shadow_supply / (supply or 1))
    # For each limit: what its price means if it is positive, and if it is 0.
    meanings = {
        "shadow_supply": (
            f"every core is acquired; one more, at the last one's marginal cost, would add {per_core}.",
            "running out of cores costs nothing here.",
        ),
        "shadow_acquired": (
            "every good unit gains at least this much, on the cores that it takes."
            if problem.has("repair_yield")
            else "every core gains at least this much by being remanufactured.",
            "some cores would gain nothing by being remanufactured.",
        ),
    }
    if problem.choices["demand"] == "fixed":
        meanings["shadow_demand"] = (
            "demand is met, and serving one more unit would be worth this much.",
            "demand does not hold the plan back.",
        )
    if problem.has("capacity"):
        meanings["shadow_capacity"] = (
            "the workshop is full, and room for one more unit would be worth this much.",
            "the capacity does not hold the plan back.",
        )
    lines = ["What the limits cost (shadow prices):"]
    for name, (if_positive, if_zero) in meanings.items():
        # At a tie, rounding may leave a trace where the price is 0.
        price = plan[name] if plan[name] > TIE * plan.revenue / (plan.acquired or 1) else 0.0
        line = f"{name} {_figure(price)}: {if_positive if price > 0 else if_zero}"
        lines.append(textwrap.fill(line, WIDTH, initial_indent="  ", subsequent_indent="    "))
    return "\n".join(lines)
