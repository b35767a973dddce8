"""Check stored plans against the optimality conditions, in plain NumPy and without any solver.

A plan is optimal when one surplus s satisfies demand, grading and effort at once (docs/model.md). Each
condition allows an interval of s, because curves jump and because stored decisions are rounded.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .driver import Choice, family
from .model.scenario import fixed_demand_scenario, random_demand_scenario
from .names import FURTHER_COSTS, IDLE

Arrays = Mapping[str, Any]


def gaps(parameters: Arrays, choices: Mapping[str, Choice], stored: Arrays, rounding: float) -> Any:
    """The worst relative violation at each point, where `effort` and `offered` may be off by `rounding`."""
    with np.errstate(all="ignore"):
        plan = _Plan(dict.fromkeys(FURTHER_COSTS, 0.0) | dict(parameters), choices, stored, rounding)
        worst = np.maximum(plan.infeasibility(), plan.first_order_gap())
        for name, (value, scale) in plan.results().items():
            if name in stored:
                worst = np.maximum(worst, _relative(np.abs(stored[name] - value) - plan.underflow, scale))
        worst = np.where(plan.allows(stored["scenario"]), worst, np.inf)
        worst = np.where(plan.effort_underflowed(), 0.0, worst)
    return np.where(np.isnan(worst), np.inf, worst)


def _relative(excess: Any, scale: Any) -> Any:
    return np.where(excess <= 0, 0.0, excess / scale)


def _curve(kind: str, choice: Choice) -> Callable[..., Any]:
    own = [np.asarray(value) for value in choice.parameters] if choice.table is None else [choice.table]
    return lambda *arguments: family(kind, choice.name).audit(*arguments, *own)


class _Plan:
    def __init__(self, given: Arrays, choices: Mapping[str, Choice], stored: Arrays, rounding: float) -> None:
        self.given, self.fixed = given, choices["demand"].name == "fixed"
        self.less, self.more = 1 - rounding, 1 + rounding
        self.demand, self.wear, self.response = (
            _curve(kind, choices[kind]) for kind in ("demand", "quality", "acquisition")
        )
        self.effort, self.offered = stored["effort"].astype(float), stored["offered"].astype(float)
        self.single = stored["offered"].dtype == np.float32
        self.tiny = 1e-37 if self.single else 1e-280  # Below this a stored number has lost its digits.
        self.underflow = self.tiny * 1e10  # What that leaves in doubt of a result.
        self.rate = self.response(self.effort, given["effort_scale"])[0]
        self.acquired = self.rate * given["supply"]
        self.share = np.where(self.acquired > 0, np.minimum(self.offered / self.acquired, 1), 0.0)
        self.fuller = self.share * self.more + self.tiny / np.minimum(self.acquired, 1)
        self.wear_sum = self.wear(self.share)[1]
        self.next_wear = self.wear(np.minimum(self.fuller, 1))[0]
        _, self.sales, self.mean_demand = self.demand(self.offered)
        self.money = sum(np.abs(given[name]) for name in ("price", *FURTHER_COSTS))

    def effort_underflowed(self) -> Any:
        """A steep curve can acquire something for an effort too small to store, which then proves nothing."""
        reach = self.given["supply"] * self.response(self.tiny, self.given["effort_scale"])[0]
        return (np.abs(self.effort) < self.tiny) & (self.effort + self.offered > 0) & (self.offered <= reach)

    def infeasibility(self) -> Any:
        limit = np.minimum(self.acquired, self.mean_demand) if self.fixed else self.acquired
        excess = np.maximum(_relative(self.offered - limit * self.more, limit), self.rate - self.more)
        return np.where((self.effort >= 0) & (self.offered >= 0), excess, np.inf)

    def surplus_of_demand(self, offered: Any) -> Any:
        given, sells = self.given, self.demand(offered)[0]
        value = sells * (given["price"] + given["shortage_penalty"]) + (1 - sells) * given["salvage_value"]
        return np.where(self.fixed & (sells == 0), -np.inf, value - given["base_cost"] - given["scrap_value"])

    def core_value(self, surplus: Any, share: Any, wear_sum: Any) -> Any:
        given = self.given
        gain = np.where(share > 0, surplus * share, 0.0) - given["reman_cost"] * wear_sum
        return gain + given["scrap_value"] - given["grading_cost"]

    def first_order_gap(self) -> Any:
        cost, offers = self.given["reman_cost"], self.offered > self.tiny
        lowest = self.surplus_of_demand(self.offered * self.more + self.tiny)
        low = np.maximum(lowest, np.where(offers, cost * self.wear(self.share * self.less)[0], -np.inf))
        high = np.minimum(
            np.where(offers, self.surplus_of_demand(self.offered * self.less), np.inf),
            np.where(self.fuller < 1, cost * self.next_wear, np.inf),
        )
        least_cost = self.response(self.effort * self.less, self.given["effort_scale"])[1]
        next_rate, most_cost = self.response(self.effort * self.more, self.given["effort_scale"])
        too_much = least_cost - self.core_value(high, self.share, self.wear_sum)
        too_little = np.where(next_rate > 1, 0.0, self.core_value(low, self.share, self.wear_sum) - most_cost)
        gap = np.maximum(low - high, np.maximum(too_much, too_little))
        if (self.effort == 0).any():
            gap = np.where(self.effort == 0, self.value_of_first_core(lowest), gap)
        return np.where(
            self.given["supply"] > 0, _relative(gap, self.money + 1e-5 * cost * self.next_wear), 0.0
        )

    def value_of_first_core(self, surplus: Any) -> Any:
        share = np.zeros(self.effort.shape)
        for halving in range(1, 45):
            trial = share + 0.5**halving
            share = np.where(self.given["reman_cost"] * self.wear(trial)[0] < surplus, trial, share)
        return self.core_value(surplus, share, self.wear(share)[1])

    def results(self) -> dict[str, tuple[Any, Any]]:
        """What follows from the two decisions, each with the scale of its rounding error."""
        given, offered, acquired = self.given, self.offered, self.acquired
        sales = np.where(offered > 0, self.sales, 0.0)
        revenue = given["price"] * sales + given["salvage_value"] * (offered - sales)
        revenue = revenue + given["scrap_value"] * (acquired - offered)
        acquisition = (self.effort + given["grading_cost"]) * acquired
        reman = given["base_cost"] * offered + given["reman_cost"] * acquired * self.wear_sum
        profit = revenue - acquisition - reman - given["shortage_penalty"] * (self.mean_demand - sales)
        units = offered + self.mean_demand
        money = self.money * units + acquisition + np.abs(given["scrap_value"]) * acquired
        money = money + given["reman_cost"] * self.next_wear * offered
        return {
            "profit": (profit, money),
            "revenue": (revenue, money),
            "acquisition_spend": (acquisition, money),
            "reman_spend": (reman, money),
            "acquired": (acquired, acquired),
            "acquisition_rate": (self.rate, 1.0),
            "reman_rate": (self.share, 1.0),
            "sales": (sales, units),
            "shortage": (self.mean_demand - sales, units),
        }

    def allows(self, scenario: Any) -> Any:
        """Whether each scenario fits its plan. A constraint within rounding may count as binding or not."""
        filled = (self.rate, self.share, self.offered / self.mean_demand)[: 3 if self.fixed else 2]
        number = fixed_demand_scenario if self.fixed else random_demand_scenario
        fits = np.zeros(scenario.shape, bool)
        for binding in np.ndindex(*[2] * len(filled)):
            candidate = scenario == number(1.0, *map(bool, binding))
            for binds, part in zip(binding, filled, strict=True):
                candidate &= part >= self.less if binds else part <= self.more
            fits |= candidate
        return np.where(self.offered > 0, fits, (scenario == IDLE) | (fits & self.single))
