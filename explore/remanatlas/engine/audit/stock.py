"""The audit of a model with stock or periods.

The solver proposes every plan again, and the stored results must agree with it within the stated accuracy.
Its stock and money must balance. With fixed demand its prices must prove it optimal. With random demand a
few cases of each call have their rule followed, and no small change to it may gain.

The proof is complementary slackness: with w the worth of a unit in hand, δ·w_next - k ≤ w, and the two are
equal where stock is carried. docs/model/stock.md has this under "The Bellman equation".
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np

from remanatlas_kernels.links.cases import highest_fee, some_of
from remanatlas_kernels.names import CATEGORIES, HEADLINE, INVALID, ROUTES, STOCK_KEYS, TIE, UNSOLVED
from remanatlas_kernels.sources.entry import most_of
from remanatlas_kernels.workshop.entry import plan_for, units_at

from ...schema.results import COMPARISON_RESULTS
from ..batch import Arrays, Choices, Model, discounting, mapped
from ..couplings import periods
from ..couplings.flows import AT_THE_MEAN, for_the_link
from ..outcomes import solve_firm
from .accuracy import (
    ALLOWED,
    FLOWS,
    MONEY,
    PROFIT_ERROR,
    QUANTITY_ERROR,
    beyond,
    distance,
    nearest_of_ties,
    needed_for_format_3,
    revenue_of,
    with_shadow_prices_of_format_3,
)

PRICES = ("unit_value", "shadow_acquired", "shadow_demand", "shadow_capacity")
MOST_FOLLOWED = 8, 50  # Cases, and periods in all. One case is always followed.
SIZES = (256, 1024, 4096, 16384, 65536)  # Of the lattices to try.
CHANGE = 0.04  # By how much a rule is changed, as a share of mean demand.
BLUR = 1e-10  # The relative tolerance of a price.


def audit(parameters: Arrays, choices: Choices, stored: Arrays, check_alone: Callable[..., Any]) -> Arrays:
    """The gap and the errors at each point. `check_alone` gives the gaps of single periods."""
    shape = stored["scenario"].shape
    sources, by_period = _as_a_table([(parameters, choices)], shape)
    stored = {name: values.reshape(by_period) for name, values in stored.items()}
    with np.errstate(all="ignore"):
        proposal = Proposal(sources, by_period, stored)
        gap = reduce(np.maximum, [*proposal.imbalances(), proposal.lack_of_optimality(check_alone)])
        proposal.plan = with_shadow_prices_of_format_3(stored, proposal.plan)
        difference = reduce(np.maximum, proposal.differences(stored))
        if "holding_cost" in parameters and (proposal.is_discretised & (difference > 0)).any():
            proposal.allow_for_ties(stored)
            difference = reduce(np.maximum, proposal.differences(stored))
        gap = np.maximum(gap, difference)
        audited = proposal.errors(stored) | {"gap": np.nan_to_num(gap, nan=np.inf)}
    return {name: values.reshape(shape) for name, values in audited.items()}


def lack_of_optimality(sources: Sequence[Model], shape: tuple[int, ...]) -> Any:
    """The gap of the solver's plan for these sources, in the cases that keep stock."""
    proposal = Proposal(*_as_a_table(sources, shape), ())
    return reduce(np.maximum, [*proposal.imbalances(), proposal.lack_of_optimality(None)]).reshape(shape)


def _as_a_table(sources: Sequence[Model], shape: tuple[int, ...]) -> tuple[list[Model], tuple[int, int]]:
    """The models with a row for each case and a column for each period, and the shape of that table."""
    if "period" not in sources[0][0]:
        sources = [*map(periods.with_one_period, sources)]
        shape = (*shape, 1)
    cases = np.arange(math.prod(shape[:-1]))
    return [some_of(*source, shape, cases) for source in sources], (cases.size, shape[-1])


class Proposal:
    """The solver's fresh plan for the stored cases, and its checks. Arrays run over cases, then periods.

    `units`, `price`, `money` and `revenue` are the scales that misses are measured against. `is_alone` marks
    the cases that never keep stock, and `is_discretised` those that are solved on a lattice.
    """

    def __init__(self, sources: Sequence[Model], shape: tuple[int, ...], stored: Collection[str]) -> None:
        self.sources = sources
        self.parameters, self.choices = parameters, choices = sources[0]
        self.shape = shape
        self.is_fixed = choices["demand"].name == "fixed"
        self.is_steady = "period" not in parameters
        names = {
            *stored,
            *HEADLINE,
            *FLOWS,
            *MONEY,
            "total_profit",
            "clearing_price",
            "unit_value",
            *needed_for_format_3(stored),
        }
        names.discard("scenario")
        first, *others = solve_firm(sources, sorted(names), self.shape)
        # The firm's plan. Of the sources' own results, only these sums are used.
        sums = {name: sum((own[name] for own in others), first[name]) for name in ("offered", *MONEY[1:3])}
        self.plan = plan = first | sums
        self.workshops = [for_the_link(*source) for source in sources]
        self.is_alone = np.broadcast_to(periods.stands_alone(sources, self.shape), self.shape[:1])
        self.weights = discounting(self["discount"], self.shape[1])
        self.top = self["price"] + self["shortage_penalty"]
        self.demand = _mean_over_periods(plan["sales"] + plan["shortage"])
        self.demand = np.where(
            self.demand > 0, self.demand, _mean_over_periods(plan["stock"] + plan["offered"])
        )
        self.units = self.demand + plan["stock"] + plan["offered"] + 1e-30
        at_stake = self["shortage_penalty"] * (plan["shortage"] + 1e-4 * self.demand)
        self.turnover = sum(np.abs(plan[name]) for name in MONEY) + at_stake
        # Where a sale brings nothing, only the costs tell what a small sum is.
        costs = self["holding_cost"] + np.abs(self["salvage_value"])
        self.price = np.where(self.top > 0, self.top, costs)
        least_money = 1e-3 * np.where(self.top > 0, self["price"], costs) * self.demand
        self.money = _mean_over_periods(self.turnover) + self.turnover + least_money + 1e-30
        self.revenue = self.total(revenue_of(plan, self["price"], self["shortage_penalty"]))
        self.is_discretised = ~self.is_alone[:, None] & (not self.is_fixed)
        self.whole_profits = (
            ("total_profit", "profit", "tail_profit") if self.is_steady else ("total_profit",)
        )

    def __getitem__(self, name: str) -> Any:
        """A parameter for every case and period. One that is not given is 0, but the discount is 1."""
        return np.broadcast_to(self.parameters.get(name, float(name == "discount")), self.shape)

    def total(self, values: Any) -> Any:
        """The discounted sum over the periods."""
        return (self.weights * values).sum(axis=-1, keepdims=True)

    def allow_for_ties(self, stored: Arrays) -> None:
        """Move the plan towards the stored one, as far as a slight change in the holding cost would."""

        def solve_at(factor: float) -> Arrays:
            moved = {**self.parameters, "holding_cost": factor * self.parameters["holding_cost"]}
            return solve_firm([(moved, self.choices)], sorted(stored), self.shape)[0]

        self.plan = dict(nearest_of_ties(stored, self.plan, solve_at, self.is_discretised))

    def errors(self, stored: Arrays) -> dict[str, Any]:
        """By how much the stored profit and quantities differ from the lattice's, in the stated terms."""
        errors = {}
        for error, names, size in (
            ("profit_error", self.whole_profits, self.revenue),
            ("quantity_error", FLOWS, self.demand),
        ):
            misses = [distance(stored[name], self.plan[name]) / size for name in names if name in stored]
            errors[error] = np.where(
                self.is_discretised, reduce(np.fmax, misses, np.zeros(self.shape)), np.nan
            )
        return errors

    def differences(self, stored: Arrays) -> Iterator[Any]:
        """For each stored result, its relative miss from the proposal, or 0 within the stated accuracy.

        Another release, or another CPU, may have come to rest on another lattice.
        """
        plan = self.plan
        is_discretised = self.is_discretised
        error = ALLOWED["quantity_error"] * is_discretised
        most = most_of(self.workshops)
        # The workshop's plans at both ends of the quantity's error show how far its results may move.
        less, more = (
            plan_for(
                *self.workshops[0],
                np.clip(plan["offered"] + sign * error * self.demand, 0, most),
                [*AT_THE_MEAN, "offered"],
            )
            for sign in (-1, 1)
        )
        for name, values in stored.items():
            if name in CATEGORIES:
                is_near_border = (_limits(less) != _limits(more)).any(axis=0) & (values < UNSOLVED)
                yield np.where((values == plan[name]) | (is_discretised & is_near_border), 0.0, np.inf)
                continue
            size = self._size_of(name)
            allowed = error * size + (np.abs(more[name] - less[name]) if name in more else 0.0)
            if name in FLOWS:
                allowed = error * self.demand
            elif name in self.whole_profits:
                allowed = ALLOWED["profit_error"] * self.revenue
            elif name in COMPARISON_RESULTS:  # The other plan has an error too, and a revenue of its own.
                allowed = ALLOWED["profit_error"] * size
            yield beyond(distance(values, plan[name]), np.where(is_discretised, allowed, 0.0), size)

    def _size_of(self, name: str) -> Any:
        """The scale against which a miss in this result is measured."""
        if name in ("total_profit", *COMPARISON_RESULTS):
            return self.total(self.money) + np.abs(self.plan[name])
        if name in (*MONEY, "profit", "tail_profit", "shadow_supply"):
            return self.money + np.abs(self.plan[name])
        scale = self.units if name in (*FLOWS, *ROUTES, "acquired") else self.price if name in PRICES else 1.0
        return np.minimum(np.abs(self.plan[name]), 1e300) + scale + 1e-30

    def imbalances(self) -> Iterator[Any]:
        """The relative violation of each identity that the plan must satisfy.

        In turn: units add up, no flow is negative, a period opens with what was carried, money adds up to
        profit, and the profits add up to their total.
        """
        plan = self.plan
        left_over = plan["stock"] + plan["offered"] - plan["sales"] - plan["salvaged"]
        yield np.abs(left_over - plan["carried"]) / self.units
        yield -np.min([plan[name] for name in FLOWS], axis=0) / self.units
        is_long_run = self.is_steady and "opening_stock" not in self.parameters
        carried_in = np.hstack([self["opening_stock"][:, :1], plan["carried"][:, :-1]])
        yield np.abs(plan["stock"] - (plan["carried"] if is_long_run else carried_in)) / self.units
        holding = self["holding_cost"] * plan["carried"]
        spend = (
            plan["acquisition_spend"]
            + plan["reman_spend"]
            + holding
            + self["shortage_penalty"] * plan["shortage"]
        )
        yield (
            np.abs(plan["revenue"] - spend - plan["profit"]) + np.abs(holding - plan["holding_spend"])
        ) / self.money
        yield np.abs(plan["total_profit"] - self.total(plan["profit"])) / self.total(self.money)

    def lack_of_optimality(self, check_alone: Callable[..., Any] | None) -> Any:
        """The plan's optimality gap at each point.

        A case that never keeps stock is checked period by period. Others are proved by their prices if demand
        is fixed; if it is random, an evenly spaced few have their rule followed.
        """
        gap = self._lack_of_proof() if self.is_fixed else np.zeros(self.shape)
        gap[self.is_alone] = 0.0
        if check_alone and (alone := np.flatnonzero(self.is_alone)).size:
            parameters, choices = some_of(self.parameters, self.choices, self.shape, alone)
            without_stock = {name: x for name, x in parameters.items() if name not in (*STOCK_KEYS, "period")}
            gap[alone] = check_alone(
                without_stock, choices, {name: self.plan[name][alone] for name in HEADLINE}
            )
        linked = np.flatnonzero(~self.is_alone & (self.plan["scenario"][:, 0] < INVALID))
        if not self.is_fixed:
            count = min(linked.size, MOST_FOLLOWED[0], max(MOST_FOLLOWED[1] // self.shape[1], 1))
            for case in linked[((np.arange(count) + 0.5) * linked.size / max(count, 1)).astype(int)]:
                gap[case] = self._lack_when_followed(case)
        return gap

    def _lack_of_proof(self) -> Any:
        """With fixed demand, the relative quantity that violates complementary slackness.

        Each decision must suit the price of a unit in hand, and keeping a unit may at best break even.
        """
        plan = self.plan
        price = self.plan["clearing_price"]
        scale = (
            self.top.max(axis=-1, keepdims=True)
            + sum(np.abs(own.get("scrap_value", 0)) for own, _ in self.sources)
            + 1e-20
        )
        tolerance = (
            BLUR * (scale + np.abs(price))
            + 1e-13 * self.shape[1] * np.minimum(self["holding_cost"], scale).max()
        )
        least = most = np.zeros(())
        for workshop in self.workshops:
            is_given = "given_offered" in workshop[0]  # Its units then enter at a price of 0.
            least = least + units_at(*workshop, price - tolerance) * (not is_given or price > 10 * tolerance)
            most = most + units_at(*workshop, price + tolerance, True) * (not is_given or price > -tolerance)
        least, most = np.minimum([least, most], most_of(self.workshops))
        # The quantity must be what the workshop would supply at that price.
        violation = np.maximum(least - plan["offered"], 0) + np.maximum(plan["offered"] - most, 0)
        # Demand is served if a sale brings more than the price, and refused if it brings less.
        violation += plan["shortage"] * (price < self.top - tolerance) + plan["sales"] * (
            price > self.top + 10 * tolerance
        )
        violation += plan["salvaged"] * (price > tolerance)
        # Where nothing is sold, any lower price would pass. But a unit can spare no more than a fee.
        fees = np.broadcast_to(highest_fee(self.sources), self.shape)
        fee = fees.max(axis=-1, keepdims=True)
        violation += np.where((plan["unit_value"] + 1e-9 * scale) * self.weights < -fee, np.inf, 0.0)
        if not self.is_steady:
            gain_from_keeping = (
                self["discount"][:, :-1] * price[:, 1:] - self["holding_cost"][:, :-1]
            ) - price[:, :-1]
            # Where keeping costs more than a unit can ever bring, prices have nothing to prove.
            most_gained = self.top.max(axis=-1, keepdims=True) + fees
            may_keep = (self["holding_cost"] <= most_gained)[:, :-1] & ("holding_cost" in self.parameters)
            pair_tolerance = 2 * np.maximum(tolerance[:, 1:], tolerance[:, :-1])
            violation[:, :-1] += np.where(
                may_keep & (gain_from_keeping > pair_tolerance),
                np.inf,
                plan["carried"][:, :-1] * (gain_from_keeping < -pair_tolerance),
            )
            violation[:, -1] += plan["carried"][:, -1]
        return violation / self.units

    def _lack_when_followed(self, case: int) -> float:
        """By how much one case exceeds the stated accuracy when its rule is followed, or slightly changed.

        A miss on a coarse lattice may be that lattice's own, so it counts only on the finest.
        """
        from .following import follow

        rules = periods.rules([some_of(*source, self.shape, [case]) for source in self.sources])
        workshops = [some_of(*workshop, self.shape, [case]) for workshop in self.workshops]

        def period(t: int) -> list[Model]:
            def cut(values: Any) -> Any:
                return np.broadcast_to(values, (1, self.shape[1]))[0, t]

            return [mapped(workshop, cut) for workshop in workshops]

        models = [*map(period, range(self.shape[1]))]
        demand = float(self.demand[case, 0]) or 1.0
        turnover = float(self.total(self.turnover + 0.001 * self.money)[case, 0])
        for size in SIZES:
            means, gain = follow(models, rules, self.is_steady, size, CHANGE * demand)
            deviations = {name: values - self.plan[name][case] for name, values in means.items()}
            in_profit = (
                np.max([abs(self.weights[case] @ deviations.pop("profit")), gain]) / turnover - PROFIT_ERROR
            )
            miss = np.max([in_profit, np.abs([*deviations.values()]).max() / demand - QUANTITY_ERROR, 0])
            if miss == 0:
                break
        return float(miss)


def _mean_over_periods(values: Any) -> Any:
    return values.mean(axis=-1, keepdims=True)


def _limits(made: Arrays) -> Any:
    """Whether a plan acquires all, remanufactures all, and uses each route, stacked along a first axis."""
    in_use = (made[name] > TIE * made["acquired"] for name in ROUTES)
    return np.array([made["acquisition_rate"] >= 1 - TIE, made["rejected"] <= TIE, *in_use])
