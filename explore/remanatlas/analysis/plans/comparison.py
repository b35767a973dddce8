"""The best plan, and beside it today's."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from remanatlas_kernels.names import GIVEN_PLAN, ROUTES

from ...engine.objective import objective
from ...engine.plan import Plan, solve_problem
from ...engine.solving import decided
from ...narrative.voice import IN_A_YEAR, Voice
from ...spec.problem import Problem

NEEDS = ("all", "tail_profit", "fill_rate", "threshold_low", *ROUTES)


def needs(problem: Problem) -> tuple[str, ...]:
    """The results that a plan needs to be told."""
    return problem.select(
        [*NEEDS, *["stock_value"] * problem.has_stock, *["pooling_value"] * problem.has("shipping_cost")]
    )


def as_decided(problem: Problem, plan: Plan) -> Problem:
    return problem.at({name: problem.shared(name, plan[name]) for name in problem.choosing.bounds})


def _freed(problem: Problem) -> Problem:
    """What is tied to the given plan keeps today's value."""
    formulas = problem.formulas
    tied = [name for name, x in formulas.ties.items() if name not in GIVEN_PLAN and x.names & {*GIVEN_PLAN}]
    return problem.at(formulas.evaluate(tied, problem.first.numbers | problem.words)).without(GIVEN_PLAN)


@dataclass(frozen=True)
class Comparison:
    open: Problem  # Without a given plan, and with its choices still to be made.
    best: Plan
    now: Problem | None = None
    today: Plan | None = None

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """Today is a given plan, or today's values of what is chosen."""
        has_today = problem.has("given_effort") or bool(problem.choosing.today)
        free = _freed(problem) if problem.has("given_effort") else problem
        best = solve_problem(free, needs(free))
        if not has_today:
            return cls(free, best)
        now = decided(problem.at(problem.choosing.today))
        return cls(free, best, now, solve_problem(now, (*needs(now), "regret"), warns=False))

    @property
    def today_is_given(self) -> bool:
        """Or else it is the best plan at today's values."""
        return bool(self.now and self.now.has("given_effort"))

    @property
    def decided(self) -> Problem:
        return as_decided(self.open, self.best)

    def verdict(self, say: Voice) -> str:
        """What the best plan gains: in a period, in per cent and in a year."""
        assert self.now and self.today
        problem, choosing = self.open, self.open.choosing
        earned = np.ravel(objective(self.now))[0]
        gain = np.ravel(objective(self.decided) - earned if choosing.bounds else self.today.regret)[0]
        span = " in all" if problem.periods else f" a {say.period}"
        span += (
            f" by the chosen objective ({choosing.aim.text})"
            if choosing.aim
            else " in the worst outcomes" * problem.has("risk_level")
        )
        bounds = choosing.bounds
        if gain < 0 and any(
            not bounds[name][0] <= x <= bounds[name][1] for name, x in choosing.today.items()
        ):
            return f"Today's values lie outside the bounds, and earn {say.money(-gain)} more{span}."
        if abs(gain) <= 1e-9 * abs(earned):
            return f"Today's {'plan is' if self.today_is_given else 'values are'} already the best."
        if gain < 0:  # Only a discounted steady state has a regret below 0.
            return (
                f"The best plan earns its money sooner, though {say.money(-gain)} less{span} in the long run."
            )
        words = f"The best plan gains {say.money(gain)}{span}"
        words += f", or {say.share(gain / earned)}" if earned > 0 else ""
        if say.period in IN_A_YEAR and not (problem.periods or problem.has("risk_level")):
            yearly = float(f"{gain * IN_A_YEAR[say.period]:.3g}")
            words += f". That is about {replace(say, is_rounded=True).money(yearly)} a year"
        return f"{words}."
