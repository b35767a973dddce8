"""A plan in words, and in small tables."""

import math
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np

from remanatlas_kernels.names import CATEGORIES, IDLE, INVALID, ROUTES

from ..analysis.plans.comparison import NEEDS, Comparison
from ..analysis.plans.lots import Lot, lots
from ..analysis.plans.stocking import firms_with_rules, levels, limits_on_closing_stock, plans_at
from ..engine.plan import Plan, first_of
from ..engine.resolving import ResolvedCase
from ..errors import listing
from ..schema.numeric import show
from ..schema.parameters import MONEY
from ..schema.scenarios import ROUTE_WORDS, scenarios
from ..spec.problem import Problem
from .voice import Voice

WIDTH = 100


def choice(problem: Problem, plan: Plan, say: Voice) -> list[str]:
    today, sentences = problem.choosing.today, []
    for name in problem.choosing.bounds:
        best = problem.shared(name, plan[name])
        figure = say.money if problem.names.parameter(name).unit == MONEY else say
        before = f", against {figure(today[name])} today" if name in today else ""
        sentences.append(f"The best {name} is {figure(best)}{before}.")
        if owners := [member for member, (_, own) in problem.members.items() if name in own]:
            sentences.append(
                f"It does not hold where a {problem.member_kind} has its own: {listing(owners, 5)}."
            )
    return sentences


def summary(both: Comparison) -> str:
    """The best plan, and then today's."""
    problem, plan, say = both.decided, both.best, Voice.of(both.open)
    words = [*choice(both.open, plan, say), *_scenario(problem, plan), *advice(problem, plan, say)]
    lines = [textwrap.fill(" ".join(["The best plan."] * bool(both.today) + words), WIDTH)]
    for heading, rows in rule_tables(problem, plan, say).items():
        lines += ["", f"{heading}:", *table(rows)]
    if both.now and both.today:
        lines += ["", textwrap.fill(f"{_of_today(both.now, both.today, say)} {both.verdict(say)}", WIDTH)]
    if problem.is_discretised and (problem.periods or "opening_stock" not in problem.keys):
        lines += [
            "",
            "Results are means. The effort and the threshold are those of making the mean quantity.",
        ]
    return "\n".join(lines)


def _scenario(problem: Problem, plan: Plan) -> list[str]:
    if problem.members:
        return []
    first = first_of(plan, problem)
    meaning = scenarios(problem.choices["demand"])[first.scenario]
    if first.scenario == IDLE and (routes := _routes(first)):
        meaning = f"{_and([*routes])} cores, but {meaning}"
    return [f"{'In period 1, scenario' if problem.periods else 'Scenario'} {first.scenario}: {meaning}."]


def _of_today(problem: Problem, plan: Plan, say: Voice) -> str:
    """As a fact, and not as advice."""
    first = first_of(plan, problem)
    subject = "Today's plan" if problem.has("given_effort") else "At today's values, the best plan"
    if problem.members:
        made, earned = say.count(plan.offered.sum()), say.money(first.total_profit)
        return f"{subject} remanufactures {made} units in all, and earns {earned}{say.each}."
    earned = (
        f"{say.money(first.total_profit)} in all" if problem.periods else say.money(first.profit) + say.each
    )
    return (
        f"{subject} pays {say.money(first.effort)} a core, acquires {say.count(first.acquired)} and "
        f"remanufactures {say.count(first.offered)}{' in period 1' * bool(problem.periods)}. "
        f"It earns {earned}."
    )


def _routes(plan: Plan) -> dict[str, float]:
    """The cores on each route that is in use."""
    amounts = zip(ROUTE_WORDS, map(plan.__getitem__, ROUTES), strict=True)
    return {word: amount for word, amount in amounts if amount > 1e-12 * plan.acquired}


def advice(problem: Problem, plan: Plan, say: Voice) -> list[str]:
    if problem.members:
        return _of_members(problem, plan, say)
    whole, plan = plan, first_of(plan, problem)
    numbers, sentences = ResolvedCase.of(problem.first).numbers, []
    is_long_run = (
        problem.has_stock and not problem.periods and "opening_stock" not in numbers and plan.carried > 0
    )
    if is_long_run:
        sentences.append(
            f"On average, open a {say.period} with {say.count(plan.stock)} units in stock, "
            f"acquire {say.count(plan.acquired)} cores and remanufacture {say.count(plan.offered)}."
        )
    else:
        sentences += _decisions(problem.first, plan, say)
    sales = f" to sell {say.count(plan.sales)} units, for" * (plan.sales > 0)
    sentences.append(f"Expect{sales} a profit of {say.money(plan.profit)}{say.each}.")
    if is_long_run and "routes" in plan:  # The table of the rule does not tell them.
        usual = first_of(plans_at(problem, np.array([plan.stock]), problem.select(NEEDS)), problem)
        sentences += _decisions(problem, usual, say, "At the mean stock, pay") if usual.offered > 0 else []
    sentences += _of_capacity(problem, whole, say) + _of_hours(problem, whole, say)
    if problem.has_stock:
        sentences += _keeping(problem, plan, say)
    if problem.periods:
        discounted = ", discounted," * ("discount" in numbers)
        total = say.money(plan.total_profit)
        sentences.append(f"The profit over all {len(whole.profit):,} {say.period}s{discounted} is {total}.")
    if problem.has_stock and plan.stock_value > 0:
        span = "in all" if problem.periods else f"a {say.period}, in the long run"
        sentences.append(f"Keeping stock gains {say.money(plan.stock_value)} {span}.")
    if "risk_level" in numbers:
        worst = show(100 * numbers["risk_level"], 4)
        sentences.append(
            f"In the worst {worst} % of outcomes, the mean profit is {say.money(plan.tail_profit)}."
        )
    return sentences


def _of_members(problem: Problem, plan: Plan, say: Voice) -> list[str]:
    names, first = np.array([*problem.members]), first_of(plan, problem)
    sentences = [
        f"All {problem.member_kind}s together remanufacture {say.count(plan.offered.sum())} units, "
        f"for a profit of {say.money(first.total_profit)}{say.each}."
    ]
    if problem.has("shipping_cost") and plan.shipped.any():
        senders, takers = (listing(names[sign * plan.shipped > 0].tolist(), 5) for sign in (1, -1))
        sentences.append(
            f"Ship {say.count(np.abs(plan.shipped).sum() / 2)} units from {senders} to {takers}."
        )
        sentences.append(f"Trading gains {say.money(first.pooling_value)}.")
    elif problem.member_kind == "site":
        sentences.append(
            "Shipping does not pay."
            if problem.has("shipping_cost")
            else "No site has a shipping cost, so none trades."
        )
    sentences += _of_capacity(problem, plan, say) + _of_hours(problem, plan, say)
    if problem.has_stock and first.stock_value > 0:
        sentences.append(
            f"Keeping stock gains {say.money(first.stock_value)} a {say.period}, in the long run."
        )
    return sentences


def _of_capacity(problem: Problem, plan: Plan, say: Voice) -> list[str]:
    if not problem.has("capacity"):
        return []
    worths = np.ravel(plan.shadow_capacity)
    if not worths.any():
        wholes = [*map(problem.member, problem.members)] or [problem]
        room = np.ravel([ResolvedCase.of(whole).numbers.get("capacity", np.inf) for whole in wholes])
        if (plan.offered >= room * (1 - 1e-9)).any():
            return [
                f"{'A' if problem.members else 'The'} workshop is full, but more room would gain nothing."
            ]
        return [f"{'Each' if problem.members else 'The'} workshop has room to spare."]
    worth = f"Room for one more unit is worth {say.money(worths.max())}"
    if problem.members:
        names = np.array([*problem.members])[np.argsort(-worths)[: np.count_nonzero(worths)]].tolist()
        return [f"At full capacity: {listing(names, 5)}. {worth} for {names[0]}."]
    if problem.periods:
        full = f"{np.count_nonzero(worths):,} of {problem.periods:,} {say.period}s"
        return [f"The workshop is full in {full}. {worth} in {say.period} {worths.argmax() + 1}."]
    if problem.has_stock and plan.offered < 0.999 * ResolvedCase.of(problem).numbers["capacity"]:
        return [f"The workshop is full when stock is low. {worth} a {say.period}, on average."]
    return [f"The workshop is full. {worth}{say.each}."]


def _of_hours(problem: Problem, plan: Plan, say: Voice) -> list[str]:
    if "hours" not in plan or "hours" not in problem.names.results:
        return []
    used = f"The work takes {say.count(np.sum(plan.hours))} hours{say.each}"
    if not problem.has("workshop_hours"):
        return [f"{used}."]
    if (worth := np.max(plan.shadow_hours)) == math.inf:
        return [f"{used}. The workshop has none, though even a few would pay."]
    return [
        f"{used}. The workshop is full, and one more hour is worth {say.money(worth)}."
        if worth
        else f"{used}, which leaves some to spare."
    ]


def _decisions(problem: Problem, plan: Plan, say: Voice, verb: str = "Pay") -> list[str]:
    if not plan.acquired > 0:
        return ["Acquire no cores."]
    amounts = [f"{word} {say.count(amount)}" for word, amount in _routes(plan).items()]
    return [
        f"{verb} {say.money(plan.effort)} a core to acquire {say.count(plan.acquired)} cores{say.each}, "
        f"{say.share(plan.acquisition_rate)} of the supply.",
        _sorting_rule(problem, plan, say),
        *[f"In cores: {', '.join(amounts)}."] * (len(amounts) > 1),
    ]


def _keeping(problem: Problem, plan: Plan, say: Voice) -> list[str]:
    """What becomes of the units that are not sold."""
    if plan.carried == 0:
        return [f"Keep nothing for the next {say.period}."]
    if not problem.is_discretised:
        written_off = [f"Write off {say.count(plan.salvaged)}."] * (plan.salvaged > 0)
        return [f"Keep {say.count(plan.carried)} units for later {say.period}s.", *written_off]
    if problem.has("workshop_hours"):
        return [f"Expect to keep {say.count(plan.carried)} units, and to salvage {say.count(plan.salvaged)}."]
    reserve, ceiling = limits_on_closing_stock(problem)
    is_capped = ceiling < math.inf and plan.salvaged > 1e-3 * (plan.sales + plan.carried)
    kept = (
        f"what is left up to {say.count(ceiling)} units, and salvage the rest"
        if is_capped
        else "all that is left"
    )
    refusing = (
        f"Refuse any sale that would leave under {say.count(min(reserve, plan.stock + plan.offered))} units."
    )
    return [*[refusing] * (reserve > 0), f"Keep {kept}."]


def rule_tables(problem: Problem, plan: Plan, say: Voice) -> dict[str, list[tuple[str, ...]]]:
    """By their headings. Only a firm with stock has any."""
    when = f"{say.period} 1" if problem.periods else f"each {say.period}"
    return {
        f"The rule for {name or when}": _rule_table(firm, its_plan, say)
        for name, (firm, its_plan) in firms_with_rules(problem, plan).items()
    }


def _rule_table(problem: Problem, plan: Plan, say: Voice) -> list[tuple[str, ...]]:
    """A header, and what to do at a few levels of stock."""
    stocks = levels(first_of(plan, problem))
    plans = plans_at(problem, stocks, ["effort", "acquired", "offered", "threshold"])
    cores = problem.samples.get("quality") if problem.choices["quality"] == "empirical" else None
    grades = {wear: name for name, wear in cores.grades.items()} if cores else {}
    rows = [
        (
            show(stock),
            say.amount(offer),
            *map(say.count, units),
            grades.get(worst, say(worst)) if units[1] else "-",
        )
        for stock, scenario, offer, *units, worst in zip(stocks, *plans.values(), strict=True)
        if scenario < INVALID
    ]
    if len(rows) > 1 and len({row[1:] for row in rows}) == 1:
        rows = [(f"{rows[0][0]} to {rows[-1][0]}", *rows[0][1:])]
    limit = f"up to {'grade' if grades else 'wear'}"
    return [("At a stock of", "offer a core", "acquire", "remanufacture", limit), *rows]


def linked_rows(
    problem: Problem, plan: Plan, names: Sequence[str], say: Voice | None = None
) -> list[tuple[str, ...]]:
    """A header, and a row for each period or member."""
    columns = [[*map(str if name in CATEGORIES else say or Voice.of(problem), plan[name])] for name in names]
    labels = problem.members or map(str, range(1, problem.periods + 1))
    return [(*problem.linked, *names), *zip(labels, *columns, strict=True)]


def _sorting_rule(problem: Problem, plan: Plan, say: Voice) -> str:
    def wear(value: float) -> str:
        return f"{say(value)}{_reading(problem, value, say)}"

    def words(lot: Lot, before: Lot | None, is_last: bool) -> str:
        if is_last:
            return f"{lot.route} {'the rest' if before else 'all of them'}"
        if lot.part == 1:
            return f"{lot.route} {'' if before else 'those with wear '}up to {wear(lot.high)}"
        if before and before.high == lot.high:
            return f"{lot.route} the other {show(100 * lot.part, 3)}%"
        return f"{lot.route} {show(100 * lot.part, 3)}% of those with wear {wear(lot.high)}"

    found = lots(ResolvedCase.of(problem), plan)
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


def _reading(problem: Problem, wear: float, say: Voice) -> str:
    best, worst = problem.samples["quality"].scale if "quality" in problem.samples else (0, 1)
    return "" if (best, worst) == (0, 1) else f" (a reading of {say(best + wear * (worst - best))})"
