"""The audit of the wider model, and of its results.

The solver proposes a plan and the value w of a unit. They are accepted if demand, sorting and effort all suit
a value within rounding of w, which proves them optimal. Every result is then worked out afresh from them.

These are the Karush-Kuhn-Tucker (KKT) conditions of supply(w) = order(w). docs/model/one-period.md derives
them under "One equation" and "The wider model".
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

ROUNDING = 1e-10  # The relative tolerance.
FAINT = 1e-30  # A quantity below this counts as none. It also keeps sizes above 0.
PROPOSED = ("effort", "offered", "acquisition_rate", "routes", "clearing_price", "shadow_capacity")

Interval = tuple[Any, Any, Any]  # Its ends, and the size against which a miss is measured.


class Proposal:
    """The solver's fresh plan, with SciPy's readings of demand and wear at it.

    `value` is w - c₀, and `values` are a lower and an upper bound on it. At those two, `inner` and `outer`
    are the bands of wear that are remanufactured, and `core_values` the worth of a core with the size of its
    terms.
    """

    def __init__(self, parameters: Arrays, choices: Choices, shape: tuple[int, ...]) -> None:
        self.case = case = dict.fromkeys(FURTHER_COSTS, np.asarray(0.0)) | dict(parameters)
        self.choices = choices
        self.fixed = choices["demand"].name == "fixed"
        self.plan = plan = solve({"base_cost": 0.0, **parameters}, choices, PROPOSED, shape)
        self.effort, self.offered = plan["effort"], plan["offered"]
        # From an effort: the acquisition rate, and the marginal cost of a core.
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
        """Whether the sorting, the quantity, the effort and the scenario all suit the value of a unit."""
        case = self.case
        q = self.offered
        more = 1 + ROUNDING
        less = 1 - ROUNDING
        holds = (self.effort >= 0) & (q >= 0) & (q <= self.cores * more + FAINT)
        # Sorting: the share that is remanufactured lies between those of the two bands.
        shares = self.inner.share * less - 1e-13, self.outer.share * more + 1e-13
        holds &= (self.cores < FAINT) | ((self.share >= shares[0]) & (self.share <= shares[1]))

        # Quantity: the last unit pays, and the next does not or meets a limit. A given one is simply made.
        limit = np.minimum(
            case.get("capacity", np.inf), self.choices["demand"].parameters[0] if self.fixed else np.inf
        )
        if self.free_quantity:
            next_unit_worth, last_unit_worth = (
                x - case["base_cost"] for x in (self.selling.next_unit[1], self.selling.last_unit[0])
            )
            holds &= (q <= limit * more) & ((q >= limit * less) | (next_unit_worth <= self.values[1]))
            holds &= (q < FAINT) | (last_unit_worth >= self.values[0])
        else:
            holds &= np.isclose(
                q, np.minimum(np.minimum(case["given_offered"], self.cores), limit), ROUNDING, FAINT
            )

        # Effort: a core's marginal cost equals its worth, unless all are acquired or none.
        if self.free_effort:
            (least_value, least_size), (most_value, most_size) = self.core_values
            sale_value = case["price"] + case["shortage_penalty"]
            rate, marginal_cost = self.respond(self.effort * more + 1e-240)
            holds &= (
                (rate >= 1)
                | (marginal_cost >= least_value - 1e-13 * least_size - ROUNDING * (q == 0) * sale_value)
                | (case["supply"] == 0)
            )
            rate, marginal_cost = self.respond(self.effort * less)
            holds &= (self.effort < 1e-240) | (
                (rate <= 1) & (marginal_cost <= most_value + 1e-13 * most_size)
            )
        else:
            holds &= self.effort == case.get("given_effort", case["effort_scale"])
        return holds & self._scenario_fits()

    def _scenario_fits(self) -> Any:
        """Whether the limits that the scenario says are binding are those that the plan meets."""
        scenario = self.plan["scenario"]
        less = 1 - ROUNDING
        acquires_all, uses_all, meets_demand = limits_met(scenario, self.fixed)
        can_acquire_all = self.choices["acquisition"].name != "exponential"
        fits = np.where(
            acquires_all, can_acquire_all & (self.rate >= less), (self.rate < 1) | (not can_acquire_all)
        )
        fits &= (self.cores < FAINT) | np.where(uses_all, self.share >= less, self.inner.share < 1)
        if self.fixed:
            fits &= np.where(meets_demand, self.selling.tails[1] == 0, self.selling.short > 0)
        return np.where(scenario == IDLE, self.offered == 0, fits & (scenario != UNSOLVED))

    def results(self) -> dict[str, Interval]:
        """Each result worked out afresh, as (least, most, the size against which a miss is measured)."""
        case = self.case
        q = self.offered
        cores = self.cores
        selling = self.selling
        # From a share of the best cores: the worst wear among them, and the sum of their wear.
        best_share = curve_of("quality", self.choices, "audit_best")
        lowest, highest = wear_range(self.choices["quality"])
        # Of the cores that only break even, the least worn are taken.
        inner, outer = self.inner, self.outer
        start = np.minimum(np.clip(inner.end - self.share, outer.start, inner.start), 1 - self.share)
        end = np.minimum(start + self.share, 1)
        band_uncertainty = np.minimum(inner.start - outer.start, outer.end - inner.end) + 1e-13
        start_wear, end_wear = best_share(start)[1], best_share(end)[1]
        wear_size = min(
            highest, 1e3 * best_share(np.ones(()))[1].max()
        )  # A size for wear that may have no end.
        beyond = np.where(inner.beyond > 0, np.minimum(1 - end, inner.beyond), 0.0)
        beyond = np.where(inner.beyond < 1e-6, np.maximum(beyond, outer.beyond), beyond)
        shares, income, income_size = self.sorting.leftovers(Band(start, start_wear, end, end_wear, beyond))

        def near(value: Any, size: Any, slack: Any = 0.0) -> Interval:
            return value - slack, value + slack, size + FAINT

        def ends(position: Any) -> tuple[Any, Any, Any]:
            """The interval of the wear at this end of the band, which is given as a share of the cores."""
            blur = band_uncertainty + ROUNDING * position
            least, most = (
                best_share(np.maximum(position - blur, 0))[0],
                best_share(np.minimum(position + blur, 1))[0],
            )
            return (
                np.where(q > FAINT, least, 0.0),
                np.where(self.plan["scenario"] != IDLE, most, 0.0),
                least + wear_size + FAINT,
            )

        sold_size = case["price"] * selling.sold + np.abs(case["salvage_value"]) * (
            selling.unsold + q * selling.heads[0]
        )
        revenue = case["price"] * selling.sold + case["salvage_value"] * selling.unsold + cores * income
        revenue_size = sold_size + cores * (
            income_size + np.abs(case["scrap_value"]) * (shares["scrapped"] > 1e-6)
        )
        acquisition = (self.effort + case["grading_cost"]) * cores
        reman = case["base_cost"] * q + case["reman_cost"] * cores * (end_wear - start_wear)
        reman_size = reman + case["reman_cost"] * cores * end_wear
        # So much may move between revenue and spend, where the band's place is uncertain.
        shift = cores * band_uncertainty * (np.abs(self.value) + case["reman_cost"] * wear_size)
        profit = revenue - acquisition - reman - case["shortage_penalty"] * selling.short
        turnover = (
            revenue_size
            + acquisition
            + reman_size
            + case["shortage_penalty"] * (selling.short + q * selling.tails[1])
        )
        mean_demand = selling.sold + selling.short
        return dict(
            effort=near(self.effort, self.effort),
            offered=near(q, q),
            acquired=near(cores, cores),
            acquisition_rate=near(self.rate, self.rate),
            reman_rate=near(self.share, self.share, cores < FAINT),
            threshold_low=ends(start),
            threshold=ends(end),
            **{
                name: near(cores * shares.get(name, 0.0), cores, cores * band_uncertainty)
                for name in ROUTES[1:]
            },
            sales=near(selling.sold, selling.sold),
            shortage=near(selling.short, selling.short + q),
            fill_rate=near(np.where(mean_demand > 0, selling.sold / mean_demand, 1.0), 1.0),
            service_level=(*selling.heads, selling.heads[1] + FAINT),
            revenue=near(revenue, revenue_size, shift),
            acquisition_spend=near(acquisition, acquisition),
            reman_spend=near(reman, reman_size, shift),
            profit=near(profit, turnover),
            tail_profit=near(profit - selling.premium, turnover + np.abs(selling.premium)),
            total_profit=near(profit, turnover),
            salvaged=near(selling.unsold, q),
            **{
                name: near(0.0, 0.0)
                for name in (
                    *ZERO_WITHOUT_COUPLINGS,
                    "stock_value",
                    "pooling_value",
                    "foresight_value",
                    "failed",
                )
            },
            unit_value=self._unit_value(highest),
            **self._shadow_prices(self.sorting.greatest_cost(lowest, highest)),
        )

    def _unit_value(self, highest: float) -> Interval:
        """The interval of `unit_value`. `highest` is the greatest wear that a core can have."""
        case = self.case
        low, high = (value + self.case["base_cost"] for value in self.values)
        if self.free_quantity:  # An idle plan has what a first unit would bring, if that is less.
            selling = self.selling
            is_idle = self.plan["scenario"] == IDLE
            least = selling.next_unit[0]
            most = np.maximum(selling.next_unit[1], selling.last_unit[1])
            is_served = self.fixed & (case["supply"] > 0)
            least, most = (np.where(is_served, case["price"] + selling.penalty, x) for x in (least, most))
            low, high = (np.where(is_idle, np.minimum(x, y), x) for x, y in ((low, least), (high, most)))
        else:
            # The last unit costs without end if there are no cores, or if wear has no end and all are taken.
            has_no_end = (self.cores == 0) | (
                (self.share == 1) & (highest >= LARGEST) & (case["reman_cost"] > 0)
            )
            high = np.where(has_no_end, np.inf, high)
        return low, high, self.scale + case["price"] + FAINT

    def _shadow_prices(self, greatest_cost: Any) -> dict[str, Interval]:
        """The interval of each shadow price. `greatest_cost` is that of remanufacturing the dearest core."""
        case = self.case
        q = self.offered
        low, high = self.values
        sale_margin = case["price"] + case["shortage_penalty"] - case["base_cost"]

        def gain(applies: Any, least: Any, most: Any, size: Any) -> Interval:
            """The interval of a multiplier: never negative, and 0 unless its limit binds and q is free."""
            least, most = (
                np.where(applies & self.free_quantity, np.maximum(x, 0), 0.0) for x in (least, most)
            )
            return least, most, np.abs(size) + FAINT

        (least, _), (most, size) = self.core_values
        least, most = (case["supply"] * (x - self.respond(case["effort_scale"])[1]) for x in (least, most))
        scarce = self.free_effort and self.choices["acquisition"].name != "exponential"
        scarce = scarce & (self.respond(self.effort * (1 + ROUNDING))[0] >= 1)
        capacity = case.get("capacity", np.inf)
        selling = self.selling
        worth_least = selling.next_unit[0]
        worth_most = selling.next_unit[1] + 1e-9 * np.abs(selling.next_unit[1])
        worth_most = np.where(
            (selling.heads[1] - selling.heads[0] < 1e-6) | (q == 0),
            np.maximum(worth_most, selling.last_unit[1]),
            worth_most,
        )
        demand_binds = self.fixed and capacity >= np.asarray(self.choices["demand"].parameters[0]) * (
            1 - 1e-12
        )
        binds = (q >= capacity * (1 - ROUNDING)) & np.logical_not(demand_binds)
        no_demand = selling.sold + selling.short == 0  # Then any lower value of a unit fits too.
        return dict(
            shadow_supply=gain(scarce, least, most, case["supply"] * size),
            shadow_acquired=gain(q > 0, low - greatest_cost, high - greatest_cost, self.scale),
            shadow_demand=gain(
                demand_binds,
                sale_margin - high,
                np.where(no_demand, np.inf, sale_margin - low),
                sale_margin + self.scale,
            ),
            shadow_capacity=gain(
                binds,
                worth_least - case["base_cost"] - high,
                worth_most - case["base_cost"] - low,
                self.scale + case["price"] + np.abs(worth_most),
            ),
        )


def examine(parameters: Arrays, choices: Choices, stored: Arrays) -> dict[str, Any]:
    """The `gap` at each point, the objective as `profit`, and the size of the sums in it as `turnover`.

    The gap is infinite unless the proposal is optimal, and has the stored scenario and routes.
    """
    proposal = Proposal(parameters, choices, stored["scenario"].shape)
    results = proposal.results()
    plan = proposal.plan
    fits = proposal.is_optimal() & (stored["scenario"] == plan["scenario"])
    if "routes" in stored:
        fits &= (stored["routes"] == plan["routes"]) & (
            (plan["routes"] & 1 > 0) == (plan["scenario"] != IDLE)
        )
        # A route counts from 1e-12 of the cores. A factor of 2 either way allows for rounding.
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
