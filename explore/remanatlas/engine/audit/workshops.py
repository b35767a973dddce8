"""The audit of one workshop with any keys of the supply side, at the value w of a unit.

Its plan is best if its sorting and its offer both suit w. Those are the Karush-Kuhn-Tucker (KKT) conditions
of the workshop alone. Each of its results is then worked out afresh, from its offer and its quantity.
docs/model/supply.md derives the conditions.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from remanatlas_kernels.clearing.scenario import limits_met
from remanatlas_kernels.names import FURTHER_COSTS, IDLE, LARGEST, ROUTES

from ..batch import Arrays, Model
from .readings import curve_of
from .repairs import repairs_of

ROUNDING = 1e-10  # The relative tolerance.
FAINT = 1e-30  # A quantity below this counts as none. It also keeps sizes above 0.
CHECKED = (
    *(*ROUTES, "effort", "acquired", "failed", "threshold", "acquisition_rate", "reman_rate"),
    *("acquisition_spend", "reman_spend", "shadow_supply", "shadow_acquired"),
)


def outside(value: Any, least: Any, most: Any, size: Any) -> Any:
    """By how much a value lies outside an interval, relative to `size`."""
    return np.maximum(np.maximum(least - value, value - most), 0) / (size + FAINT)


class Workshop:
    """A proposed `plan`, read in real cores. `cost` is its spends less what its cores bring otherwise."""

    def __init__(self, model: Model, plan: Arrays, unit_value: Any) -> None:
        parameters, choices = model
        self.case = case = dict.fromkeys(FURTHER_COSTS, np.asarray(0.0)) | dict(parameters)
        self.plan = plan
        self.curve = choices["acquisition"].name
        self.has_fixed_demand = choices["demand"].name == "fixed"
        self.respond = lambda effort: curve_of("acquisition", choices, "audit")(effort, case["effort_scale"])
        self.is_given = "given_offered" in case or "given_threshold" in case
        self.repairs = repairs_of(case, choices)

        # A fixed price leaves the number of cores open, and a steep curve brings some for no offer at all.
        is_open = (self.curve == "fixed" and "given_effort" not in case) | (
            (plan["effort"] < 1e-240) & (self.curve == "power")
        )
        self.cores = np.where(
            is_open, plan["acquired"], case["supply"] * np.minimum(self.respond(plan["effort"])[0], 1)
        )
        self.good = np.where(self.cores > 0, plan["offered"] / self.cores, 0.0)

        value = np.minimum(unit_value, 1e6 * LARGEST) - case["base_cost"]
        prices = sum(
            np.abs(case.get(name, 0.0))
            for name in ("base_cost", "reuse_price", "refurbish_price", "grading_cost")
        )
        fee = np.minimum(np.abs(case["scrap_value"]), 1e3 * case["price"])
        self.scale = (
            np.abs(value) + (prices + fee + 1e-3 * case["reman_cost"]) / case.get("repair_yield", 1.0) + 1e-50
        )
        self.values = value - 0.1 * ROUNDING * self.scale, value + 0.1 * ROUNDING * self.scale
        self.below, self.above = map(self.repairs.at, self.values)

        self.use = use = self.repairs.use(self.good, self.values)
        self.failed = np.maximum(self.cores * use.tried - plan["offered"], 0.0)
        self.acquisition_spend = (plan["effort"] + case["grading_cost"]) * self.cores
        self.reman_spend = case["base_cost"] * plan["offered"] + case["reman_cost"] * self.cores * use.wear
        self.recovered = self.cores * use.income + case["scrap_value"] * self.failed * (
            "repair_yield" in case
        )
        self.cost = self.acquisition_spend + self.reman_spend - self.recovered
        self.turnover = (
            self.acquisition_spend + self.reman_spend + np.abs(self.recovered) + self.cores * prices
        )
        # So much may move between revenue and spend, where the routes of some cores hang on a tie.
        self.shift = self.cores * use.doubt * (self.scale + case["reman_cost"] + np.abs(case["scrap_value"]))

    @property
    def given_quantity(self) -> Any:
        """What a given plan would make without any limit of the desk."""
        most = self.cores * self.case.get("repair_yield", 1.0)
        if "given_threshold" in self.case:
            most = self.cores * self.repairs.good_by_the_rule()
        return np.minimum(most, self.case.get("given_offered", np.inf))

    def faults(self) -> Iterator[Any]:
        """Each relative violation: of the conditions, and then by each result."""
        if "given_threshold" not in self.case:
            yield outside(self.good, self.below[0], self.above[0], self.good + 1e-4) * (self.cores > FAINT)
        yield np.where(self._offer_suits() & self._scenario_fits(), 0.0, np.inf)
        yield from self._misses()

    def _offer_suits(self) -> Any:
        """Whether a core's marginal cost equals its worth, unless the offer or the cores are at a limit."""
        case, effort = self.case, self.plan["effort"]
        if "given_effort" in case:
            return effort == case["given_effort"]
        least_worth = self.below[1] - 1e-12 * self.below[2]
        most_worth = self.above[1] + 1e-12 * (self.above[2] + self.scale)
        if self.curve == "fixed":
            price = case["effort_scale"]
            holds = (effort == price) & (self.cores >= 0) & (self.cores <= case["supply"] * (1 + ROUNDING))
            holds &= (self.cores == 0) | (most_worth >= price)
            return holds & ((self.cores >= case["supply"] * (1 - ROUNDING)) | (least_worth <= price))
        more, less = effort * (1 + ROUNDING) + 1e-240, effort * (1 - ROUNDING)
        lowest, highest = case.get("effort_low", 0.0), case.get("effort_high", np.inf)
        holds = (more >= lowest) & (less <= highest)
        rate, marginal_cost = self.respond(more)
        idle_slack = ROUNDING * (self.plan["offered"] == 0) * self.scale
        holds &= (
            (more >= highest)
            | (rate >= 1)
            | (marginal_cost >= least_worth - idle_slack)
            | (case["supply"] == 0)
        )
        rate, marginal_cost = self.respond(less)
        return holds & ((less <= lowest + 1e-240) | ((rate <= 1) & (marginal_cost <= most_worth)))

    def _scenario_fits(self) -> Any:
        """Whether the workshop's limits that the scenario says are binding are those that the plan meets."""
        scenario = self.plan["scenario"]
        acquires_all, uses_all, _ = limits_met(scenario, self.has_fixed_demand)
        share = self.cores / self.case["supply"]
        fits = np.where(acquires_all, share >= 1 - ROUNDING, (share < 1) | (self.curve == "exponential"))
        fits &= np.where(uses_all, self.use.tried >= 1 - ROUNDING, self.plan["reman_rate"] <= 1)
        return np.where(scenario == IDLE, self.plan["offered"] == 0, fits | (self.cores < FAINT))

    def _misses(self) -> Iterator[Any]:
        plan, case, use, cores = self.plan, self.case, self.use, self.cores

        def miss(name: str, value: Any, size: Any, slack: Any = 0.0) -> Any:
            return outside(plan[name], value - slack, value + slack, size)

        yield miss("acquired", cores, cores)
        yield miss("failed", self.failed, cores, cores * use.doubt)
        for name in ROUTES[1:]:
            yield miss(name, cores * use.routes.get(name, 0.0), cores, cores * use.doubt)
        has_a_limit = (case["supply"] > 0) & ((case["supply"] < LARGEST) | (self.curve != "fixed"))
        yield np.where(has_a_limit, miss("acquisition_rate", cores / case["supply"], 1.0), 0.0)
        yield miss("reman_rate", use.tried, 1.0, use.doubt + (cores < FAINT))
        yield outside(plan["threshold"], *use.threshold, use.threshold[0] + 1.0) * (plan["offered"] > FAINT)
        yield miss("acquisition_spend", self.acquisition_spend, self.acquisition_spend)
        yield miss(
            "reman_spend", self.reman_spend, self.turnover + case["reman_cost"] * cores * 1e-4, self.shift
        )
        yield from self._misses_in_shadow_prices()

    def _misses_in_shadow_prices(self) -> Iterator[Any]:
        plan, case = self.plan, self.case
        is_working = (plan["offered"] > 0) & (not self.is_given)
        least, most = (
            np.where(is_working, np.maximum(self.repairs.least_gain(x), 0), 0.0) for x in self.values
        )
        yield outside(plan["shadow_acquired"], least, most, self.scale)
        is_scarce = (self.cores >= case["supply"] * (1 - ROUNDING)) & (
            case.get("effort_low", -1) < case["effort_scale"]
        )
        is_scarce &= "given_effort" not in case and self.curve != "exponential"
        last_core = self.respond(case["effort_scale"])[1]
        least, most = (
            case["supply"] * is_scarce * np.maximum(x[1] - last_core, 0) for x in (self.below, self.above)
        )
        yield outside(plan["shadow_supply"], least, most, self.cores * (self.above[2] + self.scale))
