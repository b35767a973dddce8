"""How sure the gain on today's plan is: a block bootstrap of the records, and its percentile interval.

Each resample refits the curves, the demand and the mix. The advised rule and today's stay as they are, and
both are followed through that resample's periods. docs/model/estimation.md describes it under "How sure".
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from remanatlas_kernels.machine.jobs import Job

from ...engine.objective import in_the_long_run
from ...engine.plan import Plan
from ...engine.resolving import ResolvedCase
from ...engine.single.demand import demand_quantiles
from ...errors import InputError
from ...estimation.blocks import SEED, Blocks
from ...estimation.drift import LEVEL
from ...estimation.forecast import Forecast, relative
from ...files.progress import showing_progress
from ...schema.numeric import Floats
from ...spec.problem import Problem
from ..plans.comparison import Comparison
from .cores import Classes, mix_by_period, records_of_wear
from .following import (
    Outcome,
    Returns,
    Rule,
    desks_of,
    follow,
    hours_of,
    rules_of,
    why_no_rule,
    with_a_ceiling,
)

BLOCKS = Blocks(resamples=400)
FEWEST_PERIODS = 8
PERIODS = 104  # Through which a rule is followed in each resample.
LEVELS = np.append(0, np.geomspace(0.1, 1, 12) ** 2)  # Of the stock, as shares of a great one.

HOW_TO_GIVE_TODAY = "Give today's offer as given_effort, and its worst repaired grade as given_threshold."


class Gain(NamedTuple):
    """The gain in one period, and the ends of its 90 % interval."""

    mean: float
    low: float
    high: float


class _Worth(NamedTuple):
    profits: Floats  # In a period, by resample.
    ceilings: list[float]  # For each desk: the stock beyond which all is salvaged.


@lru_cache(1)  # The terminal and the report both tell it.
def gain_of(both: Comparison) -> Gain:
    problem = both.decided
    if reason := why_no_rule(problem) or why_too_short(problem):
        raise InputError(f"The gain has no interval here: {reason}.")
    if not both.now:
        raise InputError(f"The gain is that on today's plan, and none is given. {HOW_TO_GIVE_TODAY}")
    if not resampled_records(problem):
        raise InputError(
            "The gain's interval comes from resampling records, and there are none. Give offers_data, or "
            "demand_data or quality_data without weights. The gain at the given numbers is regret."
        )
    usual = both.long_run
    assert usual.now and usual.today
    best = _worth_of_the_advice(both).profits
    gains = best - _worth(usual.now, usual.today, "Resampling today's rule").profits
    gains[np.abs(gains) <= 1e-9 * np.abs(best)] = 0
    low, high = np.quantile(gains, [(1 - LEVEL) / 2, (1 + LEVEL) / 2])
    return Gain(float(gains.mean()), float(low), float(high))


def ceilings_of(both: Comparison) -> list[float] | None:
    """The stock beyond which each desk should salvage, where the records tell how its returns scatter."""
    problem = both.decided
    has_offers = any(firm.offers for firm in problem.firms.values())
    if not (has_offers and problem.is_steady) or why_no_rule(problem) or why_too_short(problem):
        return None
    return _worth_of_the_advice(both).ceilings


@lru_cache(1)
def _worth_of_the_advice(both: Comparison) -> _Worth:
    return _worth(both.long_run.decided, both.long_run.best, "Resampling the advice")


def why_too_short(problem: Problem) -> str:
    """Which records are too few to resample. It is empty if none are."""
    for firm in problem.firms.values():
        counts = dict(offers=len(firm.offers.records.offers)) if firm.offers else {}
        if (demand := firm.samples.get("demand")) and (demand.period or demand.forecast):
            counts["demand"] = len(demand.rows.values)
        for kind, count in counts.items():
            if count < FEWEST_PERIODS:
                owner = f" for {firm.label}" if firm.label else ""
                period = firm.record_period or "period"
                return (
                    f"it takes {FEWEST_PERIODS} {period}s of records, and those of {kind}{owner} have {count}"
                )
    return ""


def resampled_records(problem: Problem) -> list[str]:
    """Those of offers, demand and grades of which some workshop has records one by one."""
    found = set()
    for firm in problem.firms.values():
        found |= {"offers"} if firm.offers else set()
        for kind, data in firm.samples.items():
            if len(data.rows.values) > 1 and (data.rows.weights is None or data.rows.days is not None):
                found.add(kind)
    return [kind for kind in ("offers", "demand", "quality") if kind in found]


def _worth(problem: Problem, plan: Plan, task: str) -> _Worth:
    with showing_progress(), Job(task, PERIODS) as job:
        return _value(problem, plan, job.advance)


def _value(problem: Problem, plan: Plan, advance: Callable[[float], Any]) -> _Worth:
    """What the plan's rule earns in a period, in each resample. With a risk level, in the worst of them."""
    if problem.is_steady:
        problem = in_the_long_run(problem)
    desks = desks_of(problem)
    workshops = problem.workshops

    def by_desk(name: str) -> Floats:
        return np.reshape(plan.get(name, np.zeros(len(desks))), (len(desks), -1))[:, 0]

    mean_demands = by_desk("sales") + by_desk("shortage")
    classes = [*map(Classes.of, workshops)]
    greatest = 2 * by_desk("stock") + 8 * mean_demands
    rules = rules_of(problem, classes, [np.unique(LEVELS * most) for most in greatest])
    hours = hours_of(problem)
    returns = [*map(_returns, workshops, classes)]
    demands = np.array([*map(_demands, (desk.workshops[0] for desk in desks), mean_demands)])
    stocks = [np.full(BLOCKS.resamples, stock) for stock in by_desk("stock")]

    def lived(rules: list[Rule], stocks: list[Floats]) -> Outcome:
        """Its figures are by desk, period and resample."""
        periods = []
        for t, luck in enumerate(zip(*(of_a_source() for of_a_source in returns), strict=True)):
            periods.append(follow(rules, hours, stocks, luck, demands[..., t]))
            stocks = [
                own.carried if rule.keeps else x
                for rule, own, x in zip(rules, periods[-1], stocks, strict=True)
            ]
            advance(1 / (1 + problem.is_steady))
        return Outcome(*np.transpose(periods, (2, 1, 0, 3)))

    outcomes = lived(rules, stocks)
    profits = outcomes.profit.sum(axis=0)
    if problem.is_steady:  # That round has let the stock settle, and has shown what is left over.
        rules = [*map(with_a_ceiling, rules, outcomes.offered - demands.swapaxes(1, 2))]
        stocks = [
            np.minimum(own[-1], rule.ceiling) for own, rule in zip(outcomes.carried, rules, strict=True)
        ]
        outcomes = lived(rules, stocks)
        profits = outcomes.profit.sum(axis=0)
        # In the long run, stock that piles up would be salvaged, and stock that runs down could not be sold.
        for rule, change in zip(rules, outcomes.carried[:, -1] - stocks, strict=True):
            profits += np.where(change > 0, rule.desk["salvage_value"], rule.desk["price"]) * change / PERIODS
    worst = PERIODS * ResolvedCase.of(workshops[0]).number("risk_level", 1.0)
    weights = np.clip(worst - np.arange(PERIODS), 0, 1) / worst
    return _Worth(weights @ np.sort(profits, axis=0), [float(np.median(rule.ceiling)) for rule in rules])


def _returns(workshop: Problem, classes: Classes) -> Callable[[], Iterator[Returns]]:
    """A function that goes through one workshop's periods."""
    mixes, places = _mixes(workshop, classes)
    if not workshop.offers:
        return lambda: (Returns(mixes[own]) for own in places.T)
    exponents, cores = workshop.offers.response.resampled(BLOCKS, PERIODS)
    usual = workshop.offers.numbers["given_effort"]
    return lambda: (Returns(mixes[places[:, t]], cores[:, t], usual, exponents) for t in range(PERIODS))


def _mixes(workshop: Problem, classes: Classes) -> tuple[Floats, Any]:
    """Rows of shares, and which row each period of each resample has."""
    data = records_of_wear(workshop)
    if data and data.rows.days is not None:
        mixes = mix_by_period(classes, data, workshop.record_period or "week")[1]
        return mixes, BLOCKS.periods(len(mixes), PERIODS)
    if not data or data.rows.weights is not None:
        return classes.shares[None], np.zeros((1, PERIODS), int)
    count = len(data.rows.values)
    mixes = np.random.default_rng(SEED).multinomial(count, classes.shares, BLOCKS.resamples) / count
    return mixes, np.broadcast_to(np.arange(BLOCKS.resamples)[:, None], (BLOCKS.resamples, PERIODS))


def _demands(workshop: Problem, mean: float) -> Floats:
    """By resample and period. A distribution that is given is not refitted, and only its order is drawn."""
    case = ResolvedCase.of(workshop)
    random = np.random.default_rng(SEED)
    data = workshop.samples.get("demand")
    if not data or data.rows.weights is not None:
        outcomes = demand_quantiles(*case.for_kernels(), mean, (np.arange(PERIODS) + 0.5) / PERIODS)
        return mean * relative(random.permuted(np.tile(outcomes, (BLOCKS.resamples, 1)), axis=1))
    # Rows without dates may have been sorted.
    history = data.rows.values if data.period else random.permutation(data.rows.values)
    return case.number("demand_scale", 1.0) * (data.forecast or Forecast.plain(history)).resampled(
        BLOCKS, PERIODS
    )
