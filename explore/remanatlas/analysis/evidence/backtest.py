"""A rolling-origin backtest: plan each past period from earlier records alone, and live through it.

The advised rule and today's each keep their own stock, and meet the same demand, returns and grades.
docs/model/estimation.md describes it under "The backtest".
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from remanatlas_kernels.machine.jobs import Job

from ...engine.objective import without_keys
from ...engine.resolving import ResolvedCase
from ...engine.solving import decided_once, supplied
from ...errors import InputError
from ...estimation.forecast import MOST_PERIODS
from ...files.progress import showing_progress
from ...spec.offers import FittedOffers
from ...spec.problem import Problem
from ..plans.comparison import without_todays_plan
from .cores import Classes, mix_by_period, records_of_wear
from .earlier import Past, with_workshops
from .following import Outcome, Returns, desks_of, follow, hours_of, rules_of, why_no_rule, with_a_ceiling

if TYPE_CHECKING:
    import pandas as pd

TO_LEARN_FROM = 12  # Periods, before the first that is planned.
REMEMBERED = 26  # The periods whose surplus sets the ceiling on stock.
PATHS = ("best", "today")
FIGURES = ("acquired", "offered", "sales", "carried")


def why_no_backtest(problem: Problem) -> str:
    """What is missing or in the way, and what to do about it. It is empty if a backtest can be run."""
    if reason := why_no_rule(problem):
        return reason
    firms = problem.firms.values()
    for firm in firms:
        owner = f" of {firm.label}" if firm.label else ""
        if "demand" not in firm.samples or not firm.samples["demand"].period:
            return (
                f"the demand{owner} has no dates. Give demand_data with demand_date and demand_period, "
                "so that each past period has its demand"
            )
        if firm.offers and not firm.offers.period:
            return (
                f"the offers{owner} have no dates. Name a column of dates such as 2025-12-31 with offers_date"
            )
    if len({firm.record_period for firm in firms}) > 1:
        return "the products' records are summed by different periods. Give them one demand_period"
    if not (problem.has_given_plan or problem.choosing.today or any(firm.offers for firm in firms)):
        return "there is no practice of today to compare with. Give offers_data, or given_effort"
    if len(shared := _periods_in_common(problem)) <= TO_LEARN_FROM:
        what = "demand and the offers have" if any(firm.offers for firm in firms) else "demand has"
        return (
            f"the records of {what} {len(shared)} whole {problem.record_period}s"
            f"{' in common' if 'offers' in what else ''}. It takes {TO_LEARN_FROM} to learn from, and "
            "one more to plan"
        )
    return ""


def _periods_in_common(problem: Problem) -> range:
    """As pandas' ordinals. A source whose offers start late had no cores before."""
    firms = problem.firms.values()
    demands = [firm.samples["demand"].history.index.asi8[-MOST_PERIODS:] for firm in firms]
    offers: list[Any] = [firm.offers.records.times for firm in firms if firm.offers]
    first = max(*(times[0] for times in demands), min((times[0] for times in offers), default=-np.inf))
    last = min(*(times[-1] for times in demands), max((times[-1] for times in offers), default=np.inf))
    return range(int(first), int(last) + 1)


def backtest_of(problem: Problem) -> "pd.DataFrame":
    """A row for each period that is planned. The problem is as the user gave it, with today's plan."""
    import pandas as pd

    if reason := why_no_backtest(problem):
        raise InputError(f"There can be no backtest: {reason}.")
    problem = supplied(problem)
    if problem.has("opening_stock"):  # That is today's, and the past starts without any.
        problem = without_keys(problem, ["opening_stock"])
    periods = _periods_in_common(problem)[TO_LEARN_FROM:]
    replay = _Replay(problem)
    with showing_progress(), Job("Backtest", len(periods)) as job:
        rows = [replay.live_through(period) for period in job.each(periods)]
    frequency = problem.workshops[0].samples["demand"].history.index.freq
    table = pd.DataFrame(rows, pd.PeriodIndex.from_ordinals([*periods], freq=frequency, name="period"))
    return table[[*PATHS, *table.columns.drop([*PATHS])]]


class _Replay:
    """Both paths, with the stock that each has reached."""

    def __init__(self, problem: Problem) -> None:
        self.problems = dict(best=without_todays_plan(problem), today=problem.at(problem.choosing.today))
        # Wear may hang on a chosen name, so its classes need some value for that.
        some = problem.at({name: high for name, (_, high) in problem.choosing.bounds.items()})
        workshops = some.workshops
        self.pasts = {workshop.label: Past(workshop) for workshop in workshops}
        self.classes = dict(today=[*map(Classes.of, workshops)])
        self.classes["best"] = [own._replace(allowed=np.ones(len(own.wear))) for own in self.classes["today"]]
        self.mixes = [_mixes(*pair) for pair in zip(workshops, self.classes["today"], strict=True)]
        self.surpluses: dict[str, list[Any]] = {path: [] for path in PATHS}  # By period and desk.
        self.stocks = {path: [np.zeros(1)] * (len(problem.members) or 1) for path in PATHS}

    def live_through(self, period: int) -> dict[str, float]:
        """Plan this period on both paths, follow the plans, and return its row."""
        fits = {label: past.offers_before(period) for label, past in self.pasts.items()}
        samples = self._samples_before(period)
        returns = [
            self._returns(past, fit, mixes.get(period, classes.shares), period)
            for past, fit, mixes, classes in zip(
                self.pasts.values(), fits.values(), self.mixes, self.classes["today"], strict=True
            )
        ]
        row: dict[str, float] = {}
        for path in PATHS:
            problem = decided_once(self._as_of(path, period, fits, samples))
            rules = rules_of(problem, self.classes[path], self.stocks[path])
            demands = [self._demand(desk.workshops[0], period) for desk in desks_of(problem)]
            if len(self.surpluses[path]) >= TO_LEARN_FROM // 2:
                rules = [*map(with_a_ceiling, rules, np.swapaxes(self.surpluses[path][-REMEMBERED:], 0, 1))]
            outcomes = follow(rules, hours_of(problem), self.stocks[path], returns, demands)
            self.stocks[path] = [outcome.carried for outcome in outcomes]
            self.surpluses[path].append(np.subtract([outcome.offered for outcome in outcomes], demands))
            row |= _figures(path, outcomes, float(np.sum(demands)))
        return row

    def _samples_before(self, period: int) -> dict[str, Any]:
        """By workshop. Those that share their demand must share its table too, to be solved together."""
        demands: dict[int, Any] = {}
        samples = {}
        for label, past in self.pasts.items():
            key = id(past.samples["demand"])
            if key not in demands:
                demands[key] = past.demand_before(period)
            samples[label] = past.wear_before(period) | {"demand": demands[key]}
        return samples

    def _as_of(
        self, path: str, period: int, fits: dict[str, FittedOffers | None], samples: dict[str, Any]
    ) -> Problem:
        def change(workshop: Problem) -> tuple[Problem, set[str]]:
            fit = fits[workshop.label]
            past = self.pasts[workshop.label]
            numbers = past.numbers(fit) if fit else {}
            numbers.pop("given_effort", None)
            if fit and path == "today":
                numbers |= past.todays_offer(workshop, period)
            return replace(workshop, samples=samples[workshop.label]).at(numbers), {*numbers}

        return with_workshops(self.problems[path], change)

    @staticmethod
    def _returns(past: Past, fit: FittedOffers | None, mix: Any, period: int) -> Returns:
        """Those that came. At another offer they follow from the curve of all records, if that is known."""
        if fit is None or past.offers is None:
            return Returns(mix)
        offer, cores = past.recorded(period) or (fit.response.usual, fit.response.cores)
        judge = fit.response if past.offers.response.doubt else past.offers.response
        return Returns(mix, cores, offer, judge.exponent)

    def _demand(self, workshop: Problem, period: int) -> Any:
        history = self.pasts[workshop.label].samples["demand"].history
        recorded = history.to_numpy()[[period - history.index.asi8[0]]]
        return ResolvedCase.of(workshop).number("demand_scale", 1.0) * recorded


def _mixes(workshop: Problem, classes: Classes) -> dict[int, Any]:
    """The shares of the grades that came, in each period that has dated ones."""
    data = records_of_wear(workshop)
    if data is None or data.rows.days is None:
        return {}
    return dict(zip(*mix_by_period(classes, data, workshop.record_period or ""), strict=True))


def _figures(path: str, outcomes: Sequence[Outcome], demand: float) -> dict[str, float]:
    """One path's part of a row, over all desks."""
    total = Outcome(*np.sum(outcomes, axis=(0, 2)))
    figures = dict(effort=total.paid / total.acquired if total.acquired else np.nan, demand=demand)
    figures |= {name: getattr(total, name) for name in FIGURES}
    return {path: float(total.profit)} | {f"{path}_{name}": float(x) for name, x in figures.items()}
