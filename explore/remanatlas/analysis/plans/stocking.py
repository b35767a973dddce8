"""The rule for a firm that keeps stock: what to do at each level of it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from remanatlas_kernels.names import HOUR_KEYS, LARGEST

from ...engine.batch import Answers
from ...engine.objective import in_the_long_run
from ...engine.plan import Plan, first_of
from ...engine.resolving import ResolvedCase
from ...engine.solving import solve
from ...engine.supply.equivalent import Equivalent
from ...schema.dimensions import SOURCE
from ...schema.numeric import Floats
from ...schema.parameters import HOUR_COSTS
from ...spec.problem import Member, Problem

MOST_LEVELS = 7
MOST_BEYOND = 4  # Further levels, up to a large opening stock.
USUAL_STOCK = 2  # In periods of demand.


def plans_at(problem: Problem, stocks: Floats, variables: Sequence[str]) -> Answers:
    """The plan at each of these opening stocks, in the first period or in any of a steady state.

    Any sources lie along a second axis.
    """
    if not problem.sources:
        return solve(problem.first.at({"opening_stock": stocks}), variables)
    places = {"opening_stock": stocks[:, None], SOURCE: problem.linked[SOURCE]}
    return solve(problem.first.at(places), variables)


def firms_with_rules(problem: Problem, plan: Plan) -> dict[str, tuple[Problem, Plan]]:
    """Each member that has stock, as a firm of its own and with its plan. A lone firm has no name."""
    # Over a horizon, the prices of hours depend on every member's stock, so none has a rule of its own.
    if not problem.has_stock or (problem.members and problem.periods):
        return {}
    if not problem.members:
        return {"": (problem, plan)}
    hour_price = np.max(plan.shadow_hours) if problem.has("workshop_hours") else 0.0
    firms = {
        name: (on_its_own(problem.member(name), hour_price), Plan({x: plan[x][k] for x in plan}, problem))
        for k, name in enumerate(problem.members)
    }
    return {name: (firm, its_plan) for name, (firm, its_plan) in firms.items() if firm.has_stock}


def on_its_own(member: Problem, hour_price: float) -> Problem:
    """A product as a firm of its own, whose costs include its workshop hours at `hour_price`.

    At the shadow price of hours, it decides as it does within their limit.
    """
    if member.sources:  # Each source then has all its numbers for itself, and needs no formula of the firm's.
        workshops = {name: on_its_own(member.member(name), hour_price) for name in member.sources}
        sources = {
            name: Member(own, frozenset(own.numbers) - {"opening_stock"}) for name, own in workshops.items()
        }
        firm = replace(member, formulas=replace(member.formulas, ties={}), sources=sources)
        return firm.without(HOUR_KEYS)
    numbers = ResolvedCase.of(member).numbers
    costs = {
        cost: numbers.get(cost, 0.0) + min(hour_price, LARGEST / 1e6) * numbers.get(hours, 0.0)
        for cost, hours in HOUR_COSTS.items()
    }
    return member.at(numbers | costs).without(HOUR_KEYS)


def levels(firm: Problem, whole_plan: Plan) -> Floats:
    """A few round stocks, from none to more than a lone firm is likely to hold in its first period."""
    plan = first_of(whole_plan, firm)
    in_hand = max(plan.stock, plan.carried)
    offered = np.reshape(whole_plan.offered, (len(firm.sources) or 1, -1))[:, 0].sum()
    flow = max(offered, plan.sales, (plan.sales + plan.shortage) / 2)
    opening = plan.stock if firm.has("opening_stock") else 0.0
    # Today's stock may be far beyond the usual, for which the rule must still have its rows.
    most = min(in_hand, USUAL_STOCK * flow or math.inf) + flow if opening else in_hand + flow
    most = most or 1.0
    power = 10.0 ** math.floor(math.log10(most / MOST_LEVELS))
    step = next(power * digit for digit in (1, 2, 5, 10, 20) if power * digit * (MOST_LEVELS - 1) >= most)
    usual = step * np.arange(math.ceil(most / step) + 1)
    if opening <= usual[-1]:
        return usual
    # Beyond the most that is kept, all rows would be alike.
    last_change = min(opening, max(plan.carried + flow, usual[-1]))
    spread = np.geomspace(usual[-1], last_change, MOST_BEYOND + 1)[1:-1]
    between = [float(f"{stock:.1g}") for stock in spread]
    return np.union1d(usual, [*(stock for stock in between if usual[-1] < stock < opening), opening])


def limits_on_closing_stock(problem: Problem) -> tuple[float, float]:
    """The reserve, and the stock beyond which all is salvaged, in the first period under random demand."""
    from ...engine.couplings.periods import rules

    by_period = rules(
        [Equivalent.of(*ResolvedCase.of(workshop).for_kernels()).model for workshop in problem.workshops]
    )
    return (float(by_period[0].reserve), float(by_period[0].ceiling)) if by_period else (0.0, math.inf)


def hours_without_stock(problem: Problem) -> float:
    """The workshop hours that the long-run rules take, in a period that every member opens without stock."""
    emptied = in_the_long_run(problem).at({"opening_stock": 0.0})
    return float(solve(emptied.with_linked_last(), ["hours"])["hours"].sum())
