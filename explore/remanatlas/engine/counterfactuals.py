"""Counterfactuals: what a plan gains on the best one of a changed firm. Every such result is found here.

Each is a difference in the objective, summed over members and periods. The changed firm has the same hours.
docs/model/one-period.md defines them, under "What grading and integration are worth".
"""

from collections.abc import Sequence
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np

from remanatlas_kernels.names import GIVEN_PLAN, INVALID, OUTLETS, VALUES

from ..schema.dimensions import PERIOD, WEIGHT
from .batch import Arrays, Choices, Group, MemberBatch, Model, has_stock
from .couplings import COUPLING_KEYS, COUPLINGS
from .supply import solve_plans
from .supply.equivalent import net

# As shares of the turnover: a gain that is only rounding, and how far a profit may be off.
ROUNDING = 3e-13
EXACT_ERROR = 1e-10
LATTICE_ERROR = 1e-4
TINY = 1e-290
FORESIGHT = "foresight_value"


def objective_result(has_risk_level: bool) -> str:
    """What the solvers make greatest for one firm in one period."""
    return "tail_profit" if has_risk_level else "profit"


def needs(batch: MemberBatch, names: Sequence[str]) -> list[str]:
    """The results that a plan must have, for these comparisons to be made with it.

    The objective comes first. Sales and money only tell the turnover, against which rounding is judged.
    """
    results = [objective_result(batch.has("risk_level")), "sales"]
    # On a lattice, the spends would take another pass.
    if not batch.is_on_a_lattice.any():
        results += ["revenue", "acquisition_spend", "reman_spend"]
    if not set(names).isdisjoint(VALUES):
        results.append("mean_wear")
    return results


class Counterfactuals:
    """The plans that a batch is compared with. Each is solved once, and only if it is needed."""

    def __init__(self, batch: MemberBatch, plan: Arrays, names: Sequence[str], threads: int) -> None:
        self.threads = threads
        self.needs = needs(batch, names)
        self.objective = self.needs[0]
        # Without a horizon the comparison is that of the long run, which no opening stock changes.
        if batch.has("opening_stock") and not batch.has(PERIOD):
            batch = batch.without("opening_stock")
            plan = solve_plans(batch, self.needs, threads)
        self.batch = batch
        self.plan = plan
        self.free = batch.without(*GIVEN_PLAN)

    def value_of(self, name: str) -> Any:
        """For each case. It is NaN where a plan is unsolved."""
        for coupling in COUPLINGS:
            if name == coupling.worth:
                if not self.batch.has(coupling.worth_key):
                    return 0.0
                return self._gain(self.plan, self._best_total(self.batch.without(coupling.worth_key)))
        if name == "regret":
            return self._gain(self.best, self._total(self.plan))
        if name == FORESIGHT:
            return self._gain(self.foreseen, self._total(self.best)) if self.batch.has(WEIGHT) else 0.0
        may_lose = name == "grading_value" and self.batch.total(self.batch.number("grading_cost")) > 0
        return self._gain(self.best, self._simpler_total(name), may_lose)

    @cached_property
    def best(self) -> Arrays:
        if self.batch.has("given_effort"):
            return solve_plans(self.free, self.needs, self.threads)
        return self.plan

    @cached_property
    def foreseen(self) -> Arrays:
        """Each state's own best plan, as if it were known before the offer."""
        from .couplings.states import apart

        return apart(self.free, self.needs, partial(solve_plans, threads=self.threads))

    @property
    def has_no_best(self) -> Any:
        """Where today's plan was compared with a profit that has no bound."""
        return self.best["scenario"] == INVALID

    @cached_property
    def ungraded(self) -> Arrays:
        mean_wear = np.nan_to_num(self.best["mean_wear"])

        def change(group: Group) -> Model:
            return without_grading(group.parameters, group.choices, self.free.part(mean_wear, group))

        return solve_plans(self.free.changed(change), [self.objective, "effort", "acquired"], self.threads)

    def _simpler_total(self, name: str) -> Any:
        """Without grading, or with grading of the cores that the firm would buy without it."""
        from remanatlas_kernels.driver import is_papers_case

        from .single.given import committed_to
        from .single.paper import simpler_profits

        groups = self.free.groups
        # The closed form spares the paper's case the compiling of the general solver.
        if not self.free.has(*COUPLING_KEYS) and all(is_papers_case(*group.without()) for group in groups):
            return self.free.total(self.free.each(lambda group, _: simpler_profits(*group.without()))[name])
        ungraded = self._total(self.ungraded)
        if name == "grading_value":
            return ungraded
        effort = np.nan_to_num(self.ungraded["effort"])
        acquired = np.nan_to_num(self.ungraded["acquired"])

        def with_those_cores(group: Group) -> Model:
            offer = self.free.part(effort, group)
            # With stock the purchases vary from period to period, so it is the mean offer that is kept.
            # A fixed price tells nothing of them, and there it is the mean purchase.
            if has_stock(group.parameters) and group.choices["acquisition"].name != "fixed":
                return {**group.parameters, "given_effort": offer}, group.choices
            # Cores worked out from the offer would lose a last digit, which a huge fee makes dear.
            return committed_to(group.parameters, group.choices, self.free.part(acquired, group), offer)

        return np.where(np.isnan(ungraded), np.nan, self._best_total(self.free.changed(with_those_cores)))

    def _best_total(self, batch: MemberBatch) -> Any:
        return self._total(solve_plans(batch, [self.objective], self.threads))

    def _total(self, plan: Arrays) -> Any:
        return self.batch.total(np.where(plan["scenario"] >= INVALID, np.nan, plan[self.objective]))

    def _gain(self, better: Arrays, other_total: Any, may_lose: Any = False) -> Any:
        """Where the better plan cannot lose, a loss within the solver's error is none."""
        batch = self.batch
        money = sum(np.abs(better[name]) for name in self.needs if name not in ("sales", "mean_wear"))
        turnovers = batch.number("price") * better["sales"] + money + TINY
        turnover = batch.total(turnovers)
        error = EXACT_ERROR * turnover
        if batch.is_on_a_lattice.any():
            error = error + np.where(
                may_lose, 0.0, LATTICE_ERROR * batch.total(turnovers * batch.is_on_a_lattice)
            )
        gain = self._total(better) - other_total
        return np.where((-error <= gain) & (gain <= ROUNDING * turnover), 0.0, gain)


def without_grading(parameters: Arrays, choices: Choices, mean_wear: Any) -> Model:
    """The model in which every core has the mean wear, and so takes the same route."""
    from remanatlas_kernels.catalogue import of_samples

    earnings = [parameters.get("scrap_value", 0.0)]
    for price, cost in OUTLETS[:2], OUTLETS[2:]:
        if price in parameters:
            earnings.append(net(parameters[price], parameters.get(cost, 0.0) * mean_wear))
    alike = {name: values for name, values in parameters.items() if name not in OUTLETS}
    alike |= dict(scrap_value=reduce(np.maximum, earnings), grading_cost=0.0)
    for name in parameters.keys() & {"reman_cost", "reman_hours"}:
        alike[name] = parameters[name] * mean_wear
    return alike, {**choices, "quality": of_samples("quality", np.ones(1), np.ones(1))}
