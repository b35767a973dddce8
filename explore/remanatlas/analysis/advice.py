"""A plan in words, and in small tables."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from remanatlas_kernels.names import CATEGORIES, IDLE, INVALID, ROUTES

from ..errors import listing
from ..model.numeric import rounded, show
from ..model.plan import Plan, first_of
from ..model.problem import Problem
from ..model.results import ROUTE_WORDS, scenarios
from .lots import Lot, lots
from .stocking import levels, limits_on_closing_stock, on_its_own, plans_at

WIDTH = 100
NEEDS = ("all", "threshold_low", *ROUTES)

Figure = Callable[[Any], str]  # Writes a number.


def needs(problem: Problem) -> tuple[str, ...]:
    """The results that a plan needs to be told."""
    return problem.select(
        [*NEEDS, *["stock_value"] * problem.has_stock, *["pooling_value"] * problem.has("shipping_cost")]
    )


def chosen_in(problem: Problem, plan: Plan) -> dict[str, Any]:
    return {name: problem.shared(name, plan[name]) for name in problem.choosing.bounds}


def as_decided(problem: Problem, plan: Plan) -> Problem:
    return problem.at(chosen_in(problem, plan))


def choice(problem: Problem, plan: Plan, figure: Figure) -> list[str]:
    today, sentences = problem.choosing.today, []
    for name, best in chosen_in(problem, plan).items():
        before = f", against {figure(today[name])} today" if name in today else ""
        sentences.append(f"The best {name} is {figure(best)}{before}.")
        if owners := [member for member, (_, own) in problem.members.items() if name in own]:
            sentences.append(
                f"It does not hold where a {problem.dimension} has its own: {listing(owners, 5)}."
            )
    return sentences


def summary(problem: Problem, plan: Plan) -> str:
    chosen, problem = choice(problem, plan, _figure_for(problem)), as_decided(problem, plan)
    first, figure = first_of(plan, problem), _figure_for(problem)
    if not problem.members:
        meaning = scenarios(problem.choices["demand"])[first.scenario]
        chosen += [
            f"{'In period 1, scenario' if problem.periods else 'Scenario'} {first.scenario}: {meaning}."
        ]
    lines = [textwrap.fill(" ".join([*chosen, *advice(problem, plan, figure)]), WIDTH)]
    for heading, rows in rule_tables(problem, plan, figure).items():
        lines += ["", f"{heading}:", *table(rows)]
    if problem.is_rough and (problem.periods or "opening_stock" not in problem.keys):
        lines += ["", "Below are means. The effort and the threshold are those of making the mean quantity."]
    return "\n".join(lines)


def advice(problem: Problem, plan: Plan, figure: Figure) -> list[str]:
    if problem.members:
        return _of_members(problem, plan, figure)
    whole, plan = plan, first_of(plan, problem)
    numbers, sentences = problem.first.plain().numbers, []
    if "given_effort" in numbers:
        sentences.append(f"The {'plan' if 'given_offered' in numbers else 'effort'} is the given one.")
    is_long_run = (
        problem.has_stock and not problem.periods and "opening_stock" not in numbers and plan.carried > 0
    )
    if is_long_run:
        sentences.append(
            f"On average, open a period with {figure(plan.stock)} units in stock, "
            f"acquire {figure(plan.acquired)} cores and remanufacture {figure(plan.offered)}."
        )
    else:
        sentences += _decisions(problem.first, plan, figure)
    sentences.append(f"Expect to sell {figure(plan.sales)} units, for a profit of {figure(plan.profit)}.")
    if is_long_run and "given_offered" not in numbers:
        usual = first_of(plans_at(problem, np.array([plan.stock]), problem.select(NEEDS)), problem)
        sentences += _decisions(problem, usual, figure, "At the mean stock, pay") if usual.offered > 0 else []
    sentences += _of_hours(problem, whole, figure)
    if problem.has_stock:
        sentences += _keeping(problem, plan, figure)
    if problem.periods:
        discounted = ", discounted," * ("discount" in numbers)
        total = figure(plan.total_profit)
        sentences.append(f"The profit over all {len(whole.profit):,} periods{discounted} is {total}.")
    if problem.has_stock and plan.stock_value > 0:
        span = "in all" if problem.periods else "a period, in the long run"
        sentences.append(f"Keeping stock gains {figure(plan.stock_value)} {span}.")
    if "risk_level" in numbers:
        worst = show(100 * numbers["risk_level"], 4)
        sentences.append(f"In the worst {worst}% of outcomes, the mean profit is {figure(plan.tail_profit)}.")
    if "given_effort" in numbers:
        sentences.append(verdict(plan.regret, figure, "on this one"))
    return sentences


def _of_members(problem: Problem, plan: Plan, figure: Figure) -> list[str]:
    names, first = np.array([*problem.members]), first_of(plan, problem)
    sentences = [
        f"All {problem.dimension}s together remanufacture {figure(plan.offered.sum())} units, "
        f"for a profit of {figure(first.total_profit)}."
    ]
    if problem.has("shipping_cost") and plan.shipped.any():
        senders, takers = (listing(names[sign * plan.shipped > 0].tolist(), 5) for sign in (1, -1))
        sentences.append(f"Ship {figure(np.abs(plan.shipped).sum() / 2)} units from {senders} to {takers}.")
        sentences.append(f"Trading gains {figure(first.pooling_value)}.")
    elif problem.dimension == "site":
        sentences.append(
            "Shipping does not pay."
            if problem.has("shipping_cost")
            else "No site has a shipping cost, so none trades."
        )
    sentences += _of_hours(problem, plan, figure)
    if problem.has_stock and first.stock_value > 0:
        sentences.append(f"Keeping stock gains {figure(first.stock_value)} a period, in the long run.")
    return sentences + ([verdict(first.regret, figure, "on this one")] if problem.has("given_effort") else [])


def _of_hours(problem: Problem, plan: Plan, figure: Figure) -> list[str]:
    if "hours" not in plan or "hours" not in problem.built_in:
        return []
    used = f"The work takes {figure(np.sum(plan.hours))} hours"
    if not problem.has("workshop_hours"):
        return [f"{used}."]
    if (worth := np.max(plan.shadow_hours)) == math.inf:
        return [f"{used}. The workshop has none, though even a few would pay."]
    return [
        f"{used}. The workshop is full, and one more hour is worth {figure(worth)}."
        if worth
        else f"{used}, which leaves some to spare."
    ]


def verdict(regret: float, figure: Figure, ending: str) -> str:
    """Only a discounted steady state has a regret below 0."""
    if regret < 0:
        return (
            f"The best plan earns its money sooner, though {figure(-regret)} less a period in the long run."
        )
    return f"The best plan gains {figure(regret)} {ending}."


def _decisions(problem: Problem, plan: Plan, figure: Figure, verb: str = "Pay") -> list[str]:
    sentences = []
    if plan.acquired > 0:
        sentences.append(
            f"{verb} {figure(plan.effort)} a core to acquire {figure(plan.acquired)} cores, "
            f"{plan.acquisition_rate:.1%} of the supply."
        )
        amounts = [
            f"{word} {figure(plan[name])}"
            for word, name in zip(ROUTE_WORDS, ROUTES, strict=True)
            if plan[name] > 1e-12 * plan.acquired
        ]
        sentences += [
            _sorting_rule(problem, plan, figure),
            *[f"In cores: {', '.join(amounts)}."] * (len(amounts) > 1),
        ]
    return sentences + ["Remanufacture nothing."] * (plan.scenario == IDLE)


def _keeping(problem: Problem, plan: Plan, figure: Figure) -> list[str]:
    """What becomes of the units that are not sold."""
    if plan.carried == 0:
        return ["Keep nothing for the next period."]
    if not problem.is_rough:
        written_off = [f"Write off {figure(plan.salvaged)}."] * (plan.salvaged > 0)
        return [f"Keep {figure(plan.carried)} units for later periods.", *written_off]
    if problem.has("workshop_hours"):
        return [f"Expect to keep {figure(plan.carried)} units, and to salvage {figure(plan.salvaged)}."]
    reserve, ceiling = limits_on_closing_stock(problem)
    is_capped = ceiling < math.inf and plan.salvaged > 1e-3 * (plan.sales + plan.carried)
    kept = (
        f"what is left up to {figure(ceiling)} units, and salvage the rest"
        if is_capped
        else "all that is left"
    )
    refusing = (
        f"Refuse any sale that would leave under {figure(min(reserve, plan.stock + plan.offered))} units."
    )
    return [*[refusing] * (reserve > 0), f"Keep {kept}."]


def rule_tables(problem: Problem, plan: Plan, figure: Figure) -> dict[str, list[tuple[str, ...]]]:
    """By their headings. Only a firm with stock has any."""
    if not problem.members:
        firms = {"period 1" if problem.periods else "each period": (problem, plan)}
    elif problem.has_stock:
        hour_price = np.max(plan.shadow_hours) if problem.has("workshop_hours") else 0.0
        firms = {
            name: (on_its_own(problem, name, hour_price), Plan({x: plan[x][k] for x in plan}, problem))
            for k, name in enumerate(problem.members)
        }
    else:
        return {}
    return {
        f"The rule for {name}": _rule_table(own, its_plan, figure)
        for name, (own, its_plan) in firms.items()
        if own.has_stock and "given_offered" not in own.keys
    }


def _rule_table(problem: Problem, plan: Plan, figure: Figure) -> list[tuple[str, ...]]:
    """A header, and what to do at a few levels of stock."""
    stocks = levels(first_of(plan, problem))
    plans = plans_at(problem, stocks, ["effort", "acquired", "offered", "threshold"])
    cores = problem.samples.get("quality") if problem.choices["quality"] == "empirical" else None
    grades = {wear: name for name, wear in cores.grades.items()} if cores else {}
    rows = [
        (show(stock), *map(figure, decisions), grades.get(worst, figure(worst)) if decisions[-1] else "-")
        for stock, scenario, *decisions, worst in zip(stocks, *plans.values(), strict=True)
        if scenario < INVALID
    ]
    if len(rows) > 1 and len({row[1:] for row in rows}) == 1:
        rows = [(f"{rows[0][0]} to {rows[-1][0]}", *rows[0][1:])]
    limit = f"up to {'grade' if grades else 'wear'}"
    return [("At a stock of", "offer a core", "acquire", "remanufacture", limit), *rows]


def linked_rows(
    problem: Problem, plan: Plan, names: Sequence[str], figure: Figure | None = None
) -> list[tuple[str, ...]]:
    """A header, and a row for each period or member."""
    columns = [
        [*map(str if name in CATEGORIES else figure or _figure_for(problem), plan[name])] for name in names
    ]
    labels = problem.members or map(str, range(1, problem.periods + 1))
    return [(problem.linked, *names), *zip(labels, *columns, strict=True)]


def _sorting_rule(problem: Problem, plan: Plan, figure: Figure) -> str:
    def wear(value: float) -> str:
        return f"{figure(value)}{_reading(problem, value)}"

    def words(lot: Lot, before: Lot | None, is_last: bool) -> str:
        if is_last:
            return f"{lot.route} {'the rest' if before else 'all of them'}"
        if lot.part == 1:
            return f"{lot.route} {'' if before else 'those with wear '}up to {wear(lot.high)}"
        if before and before.high == lot.high:
            return f"{lot.route} the other {show(100 * lot.part, 3)}%"
        return f"{lot.route} {show(100 * lot.part, 3)}% of those with wear {wear(lot.high)}"

    found = lots(problem.plain(), plan)
    if (
        (cores := problem.samples.get("quality"))
        and cores.grades
        and problem.choices["quality"] == "empirical"
    ):
        return _rule_in_grades(
            found, {name: wear for name, wear in cores.grades.items() if wear in cores.values}
        )
    if len(found) > 2 and found[-2].route == found[-1].route:
        del found[-2]
    rule = ", ".join(
        words(lot, found[k - 1] if k else None, k == len(found) - 1) for k, lot in enumerate(found)
    )
    return f"{rule[0].upper()}{rule[1:]}."


def _rule_in_grades(found: Sequence[Lot], grades: Mapping[str, float]) -> str:
    by_route: dict[str, list[str]] = {}
    for lot in found:
        names = [
            name for name in sorted(grades, key=grades.__getitem__) if lot.low <= grades[name] <= lot.high
        ]
        share = "all" if lot.part == 1 else f"{show(100 * lot.part, 3)} %"
        by_route.setdefault(lot.route, []).append(f"{share} of {_and(names)}")
    rule = "; ".join(f"{route} {_and(parts)}" for route, parts in by_route.items())
    return f"{rule[0].upper()}{rule[1:]}."


def _and(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def six_digits(value: object) -> str:
    return show(value, 6)


def _figure_for(problem: Problem) -> Figure:
    return rounded if problem.is_rough else six_digits


def _reading(problem: Problem, wear: float) -> str:
    best, worst = problem.samples["quality"].scale if "quality" in problem.samples else (0, 1)
    return "" if (best, worst) == (0, 1) else f" (a reading of {six_digits(best + wear * (worst - best))})"
