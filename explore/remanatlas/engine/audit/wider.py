"""The audit of the wider model, and of its results.

The solver proposes a plan and the value w of a unit. They are accepted if demand, sorting and effort all suit
a value within rounding of w, which proves them optimal. Every result is then worked out afresh from them.
"""

from functools import reduce
from typing import Any

import numpy as np

from remanatlas_kernels.clearing.scenario import limits_met
from remanatlas_kernels.names import FURTHER_COSTS, IDLE, LARGEST, ROUTES, UNSOLVED
from remanatlas_kernels.tables.choice import wear_range

from ..batch import Arrays, Choices
from ..single.one_period import ZERO_WITHOUT_COUPLINGS, solve
from .readings import curve_of
from .selling import Selling
from .sorting import Band, Sorting

ROUNDING, FAINT = 1e-10, 1e-30
PROPOSED = ("effort", "offered", "acquisition_rate", "routes", "clearing_price", "shadow_capacity")

Interval = tuple[Any, Any, Any]  # Its ends, and the size against which a miss is measured.


class Proposal:
    def __init__(self, parameters: Arrays, choices: Choices, shape: tuple[int, ...]) -> None:
        self.case = case = dict.fromkeys(FURTHER_COSTS, np.asarray(0.0)) | dict(parameters)
        self.choices = choices
        self.fixed = choices["demand"].name == "fixed"
        self.plan = plan = solve({"base_cost": 0.0, **parameters}, choices, PROPOSED, shape)
        self.effort, self.offered = plan["effort"], plan["offered"]
        self.respond = lambda effort: curve_of("acquisition", choices, "audit")(effort, case["effort_scale"])
        # A steep curve acquires something for an effort too small for a float.
        rate = np.where(self.effort < 1e-240, plan["acquisition_rate"], self.respond(self.effort)[0])
        self.rate = np.minimum(rate, 1)
        self.cores = self.rate * case["supply"]
        self.share = np.where(self.cores > 0, np.minimum(self.offered / self.cores, 1), 0.0)
        self.free_effort = "given_effort" not in case and choices["acquisition"].name != "committed"
        self.free_quantity = "given_offered" not in case

        self.selling = Selling(case, choices, self.offered, ROUNDING)
        self.sorting = Sorting(case, choices)
        self.value = plan["clearing_price"] - case["base_cost"]
        prices = sum(np.maximum(price, 0) for price, _ in self.sorting.lines.values())
        steepest = reduce(np.maximum, (cost for _, cost in self.sorting.lines.values()))
        fee = np.maximum(-case["scrap_value"], 0)  # The solver counts from the least cost of a unit.
        fee = np.minimum(fee, steepest) if self.free_effort or len(self.sorting.lines) > 1 else fee
        self.scale = (
            np.abs(self.value) + case["base_cost"] + prices + 0.01 * fee + 1e-50 * (1 + case["price"])
        )
        self.values = self.value - 0.1 * ROUNDING * self.scale, self.value + 0.1 * ROUNDING * self.scale
        self.inner, self.outer = map(self.sorting.remanufactured, self.values)
        self.core_values = [*map(self.sorting.core_value, self.values, (self.inner, self.outer))]

    def is_optimal(self) -> Any:
        case = self.case
        q = self.offered
        more = 1 + ROUNDING
        less = 1 - ROUNDING
        holds = (self.effort >= 0) & (q >= 0) & (q <= self.cores * more + FAINT)
        shares = self.inner.share * less - 1e-13, self.outer.share * more + 1e-13
        holds &= (self.cores < FAINT) | ((self.share >= shares[0]) & (self.share <= shares[1]))

        limit = np.minimum(
            case.get("capacity", np.inf), self.choices["demand"].parameters[0] if self.fixed else np.inf
        )
        if self.free_quantity:
            further, last = (
                x - case["base_cost"] for x in (self.selling.next_unit[1], self.selling.last_unit[0])
            )
            holds &= (q <= limit * more) & ((q >= limit * less) | (further <= self.values[1]))
            holds &= (q < FAINT) | (last >= self.values[0])
        else:
            holds &= np.isclose(
                q, np.minimum(np.minimum(case["given_offered"], self.cores), limit), ROUNDING, FAINT
            )

        if self.free_effort:
            (least, least_size), (most, most_size) = self.core_values
            top = case["price"] + case["shortage_penalty"]
            rate, cost = self.respond(self.effort * more + 1e-240)
            holds &= (
                (rate >= 1)
                | (cost >= least - 1e-13 * least_size - ROUNDING * (q == 0) * top)
                | (case["supply"] == 0)
            )
            rate, cost = self.respond(self.effort * less)
            holds &= (self.effort < 1e-240) | ((rate <= 1) & (cost <= most + 1e-13 * most_size))
        else:
            holds &= self.effort == case.get("given_effort", case["effort_scale"])
        return holds & self._scenario_fits()

    def _scenario_fits(self) -> Any:
        number = self.plan["scenario"]
        less = 1 - ROUNDING
        acquires_all, uses_all, meets_demand = limits_met(number, self.fixed)
        ends = self.choices["acquisition"].name != "exponential"
        fits = np.where(acquires_all, ends & (self.rate >= less), (self.rate < 1) | (not ends))
        fits &= (self.cores < FAINT) | np.where(uses_all, self.share >= less, self.inner.share < 1)
        if self.fixed:
            fits &= np.where(meets_demand, self.selling.tails[1] == 0, self.selling.short > 0)
        return np.where(number == IDLE, self.offered == 0, fits & (number != UNSOLVED))

    def results(self) -> dict[str, Interval]:
        case, q, cores, at = self.case, self.offered, self.cores, self.selling
        best = curve_of("quality", self.choices, "audit_best")
        lowest, highest = wear_range(self.choices["quality"])
        # Of the cores that only break even, the least worn are taken.
        inner, outer = self.inner, self.outer
        start = np.minimum(np.clip(inner.end - self.share, outer.start, inner.start), 1 - self.share)
        end = np.minimum(start + self.share, 1)
        doubt = np.minimum(inner.start - outer.start, outer.end - inner.end) + 1e-13
        start_wear, end_wear = best(start)[1], best(end)[1]
        wear_size = min(highest, 1e3 * best(np.ones(()))[1].max())  # A size for wear that may have no end.
        beyond = np.where(inner.beyond > 0, np.minimum(1 - end, inner.beyond), 0.0)
        beyond = np.where(inner.beyond < 1e-6, np.maximum(beyond, outer.beyond), beyond)
        shares, income, income_size = self.sorting.leftovers(Band(start, start_wear, end, end_wear, beyond))

        def near(value: Any, size: Any, slack: Any = 0.0) -> Interval:
            return value - slack, value + slack, size + FAINT

        def ends(position: Any) -> tuple[Any, Any, Any]:
            blur = doubt + ROUNDING * position
            least, most = best(np.maximum(position - blur, 0))[0], best(np.minimum(position + blur, 1))[0]
            return (
                np.where(q > FAINT, least, 0.0),
                np.where(self.plan["scenario"] != IDLE, most, 0.0),
                least + wear_size + FAINT,
            )

        sold_size = case["price"] * at.sold + np.abs(case["salvage_value"]) * (at.unsold + q * at.heads[0])
        revenue = case["price"] * at.sold + case["salvage_value"] * at.unsold + cores * income
        revenue_size = sold_size + cores * (
            income_size + np.abs(case["scrap_value"]) * (shares["scrapped"] > 1e-6)
        )
        acquisition = (self.effort + case["grading_cost"]) * cores
        reman = case["base_cost"] * q + case["reman_cost"] * cores * (end_wear - start_wear)
        reman_size = reman + case["reman_cost"] * cores * end_wear
        shift = cores * doubt * (np.abs(self.value) + case["reman_cost"] * wear_size)  # Between the two.
        profit = revenue - acquisition - reman - case["shortage_penalty"] * at.short
        turnover = (
            revenue_size + acquisition + reman_size + case["shortage_penalty"] * (at.short + q * at.tails[1])
        )
        mean = at.sold + at.short
        return dict(
            effort=near(self.effort, self.effort),
            offered=near(q, q),
            acquired=near(cores, cores),
            acquisition_rate=near(self.rate, self.rate),
            reman_rate=near(self.share, self.share, cores < FAINT),
            threshold_low=ends(start),
            threshold=ends(end),
            **{name: near(cores * shares.get(name, 0.0), cores, cores * doubt) for name in ROUTES[1:]},
            sales=near(at.sold, at.sold),
            shortage=near(at.short, at.short + q),
            fill_rate=near(np.where(mean > 0, at.sold / mean, 1.0), 1.0),
            service_level=(*at.heads, at.heads[1] + FAINT),
            revenue=near(revenue, revenue_size, shift),
            acquisition_spend=near(acquisition, acquisition),
            reman_spend=near(reman, reman_size, shift),
            profit=near(profit, turnover),
            tail_profit=near(profit - at.premium, turnover + np.abs(at.premium)),
            total_profit=near(profit, turnover),
            salvaged=near(at.unsold, q),
            **{name: near(0.0, 0.0) for name in (*ZERO_WITHOUT_COUPLINGS, "stock_value", "pooling_value")},
            unit_value=self._unit_value(highest),
            **self._shadow_prices(self.sorting.greatest_cost(lowest, highest)),
        )

    def _unit_value(self, highest: float) -> Interval:
        case = self.case
        low, high = (value + self.case["base_cost"] for value in self.values)
        if self.free_quantity:  # An idle plan has what a first unit would bring, if that is less.
            at = self.selling
            is_idle = self.plan["scenario"] == IDLE
            least = at.next_unit[0]
            most = np.maximum(at.next_unit[1], at.last_unit[1])
            is_served = self.fixed & (case["supply"] > 0)
            least, most = (np.where(is_served, case["price"] + at.penalty, x) for x in (least, most))
            low, high = (np.where(is_idle, np.minimum(x, y), x) for x, y in ((low, least), (high, most)))
        else:
            has_no_end = (self.cores == 0) | (
                (self.share == 1) & (highest >= LARGEST) & (case["reman_cost"] > 0)
            )
            high = np.where(has_no_end, np.inf, high)
        return low, high, self.scale + case["price"] + FAINT

    def _shadow_prices(self, greatest_cost: Any) -> dict[str, Interval]:
        case, q, (low, high) = self.case, self.offered, self.values
        top = case["price"] + case["shortage_penalty"] - case["base_cost"]

        def gain(applies: Any, least: Any, most: Any, size: Any) -> Interval:
            least, most = (
                np.where(applies & self.free_quantity, np.maximum(x, 0), 0.0) for x in (least, most)
            )
            return least, most, np.abs(size) + FAINT

        (least, _), (most, size) = self.core_values
        least, most = (case["supply"] * (x - self.respond(case["effort_scale"])[1]) for x in (least, most))
        scarce = self.free_effort and self.choices["acquisition"].name != "exponential"
        scarce = scarce & (self.respond(self.effort * (1 + ROUNDING))[0] >= 1)
        capacity = case.get("capacity", np.inf)
        at = self.selling
        worth_least = at.next_unit[0]
        worth_most = at.next_unit[1] + 1e-9 * np.abs(at.next_unit[1])
        worth_most = np.where(
            (at.heads[1] - at.heads[0] < 1e-6) | (q == 0), np.maximum(worth_most, at.last_unit[1]), worth_most
        )
        demand_binds = self.fixed and capacity >= np.asarray(self.choices["demand"].parameters[0]) * (
            1 - 1e-12
        )
        binds = (q >= capacity * (1 - ROUNDING)) & np.logical_not(demand_binds)
        no_demand = at.sold + at.short == 0  # Then any lower value of a unit fits too.
        return dict(
            shadow_supply=gain(scarce, least, most, case["supply"] * size),
            shadow_acquired=gain(q > 0, low - greatest_cost, high - greatest_cost, self.scale),
            shadow_demand=gain(
                demand_binds, top - high, np.where(no_demand, np.inf, top - low), top + self.scale
            ),
            shadow_capacity=gain(
                binds,
                worth_least - case["base_cost"] - high,
                worth_most - case["base_cost"] - low,
                self.scale + case["price"] + np.abs(worth_most),
            ),
        )


def examine(parameters: Arrays, choices: Choices, stored: Arrays) -> dict[str, Any]:
    """The gap at each point, the objective, and the size of the sums in it."""
    proposal = Proposal(parameters, choices, stored["scenario"].shape)
    results = proposal.results()
    plan = proposal.plan
    fits = proposal.is_optimal() & (stored["scenario"] == plan["scenario"])
    if "routes" in stored:
        fits &= (stored["routes"] == plan["routes"]) & (
            (plan["routes"] & 1 > 0) == (plan["scenario"] != IDLE)
        )
        for bit, name in enumerate(ROUTES[1:], 1):
            least, most, _ = results[name]
            fits &= (proposal.cores < FAINT) | np.where(
                plan["routes"] >> bit & 1, most > 0.5e-12 * proposal.cores, least <= 2e-12 * proposal.cores
            )
    gap = np.where(fits, 0.0, np.inf)
    for name in stored.keys() & results.keys():
        least, most, size = results[name]
        # A miss is rounding relative to the end that is missed, which for a threshold may be vast.
        below, above = (least - stored[name]) / size, (stored[name] - most) / np.maximum(size, np.abs(most))
        miss = np.maximum(below, np.where(np.isinf(most), -np.inf, above))
        gap = np.maximum(gap, np.nan_to_num(miss, nan=np.inf, posinf=np.inf))
    objective, _, turnover = results["tail_profit"]
    return dict(
        gap=gap, profit=objective, turnover=turnover + 1e-4 * parameters["price"] * proposal.selling.short
    )
