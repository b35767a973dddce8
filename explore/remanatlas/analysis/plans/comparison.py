"""The best plan, and beside it today's."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from remanatlas_kernels.names import GIVEN_PLAN, ROUTES

from ...engine.couplings import COUPLINGS
from ...engine.objective import differs_in_the_long_run, in_the_long_run, objective, without_keys
from ...engine.plan import Plan, solve_problem
from ...engine.solving import decided_once, supplied
from ...spec.choosing import Decisions
from ...spec.problem import Problem

NEEDS = ("all", "tail_profit", "fill_rate", "threshold_low", *ROUTES)
# A difference in the objective that is within the solver's error, as a share of it.
EXACT_ERROR = 1e-9
LATTICE_ERROR = 2e-4


def solve_to_tell(problem: Problem, warns: bool = False) -> Plan:
    """The problem's plan, with all the results that words and charts need."""
    worths = [coupling.worth for coupling in COUPLINGS if problem.has(coupling.worth_key)]
    return solve_problem(problem.with_linked_last(), problem.select([*NEEDS, *worths]), warns=warns)


def without_todays_plan(problem: Problem) -> Problem:
    if not problem.has_given_plan:
        return problem
    return without_keys(replace(problem, choosing=problem.choosing.settled(GIVEN_PLAN)), GIVEN_PLAN)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The best plan beside today's. `today` is the plan of the problem `now`; both are None without one.

    Today is a given plan, or else the best plan at today's values of the names that are chosen.
    """

    given: Problem  # As the user gave it.
    undecided: Problem  # Without a given plan, and with its choices still to be made.
    best: Plan
    now: Problem | None = None
    today: Plan | None = None
    today_is_given: bool = False
    chosen_for_today: tuple[str, ...] = ()  # The names that have no value of today, and so get their best.

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """Solve for the best plan, and for today's if the problem gives a plan or today's values."""
        problem = supplied(problem, strict=True)
        free = without_todays_plan(problem)
        best = solve_to_tell(free, warns=True)
        if not (problem.has_given_plan or problem.choosing.today):
            return cls(problem, free, best)
        at_todays_values = problem.at(problem.choosing.today)
        now = decided_once(at_todays_values)
        left_open = tuple(at_todays_values.choosing.bounds)
        is_given = replace(at_todays_values, choosing=Decisions(names=frozenset(left_open))).has_given_plan
        return cls(problem, free, best, now, solve_to_tell(now), is_given, left_open)

    @cached_property
    def decided(self) -> Problem:
        """The problem with each chosen name fixed at its best value."""
        problem = self.undecided
        return problem.at({name: problem.shared(name, self.best[name]) for name in problem.choosing.bounds})

    @cached_property
    def long_run(self) -> Self:
        """The same plans as means in the long run, where an opening stock makes this period differ."""
        if not differs_in_the_long_run(self.decided):
            return self
        best = in_the_long_run(self.decided)
        now = in_the_long_run(self.now) if self.now else None
        return replace(
            self, undecided=best, best=solve_to_tell(best), now=now, today=solve_to_tell(now) if now else None
        )

    @cached_property
    def earned(self) -> float:
        """Today's objective."""
        assert self.now
        return objective(self.now).item()

    @cached_property
    def gain(self) -> float:
        """What the best plan adds to today's objective. A difference within the solver's error is 0."""
        gain = objective(self.decided).item() - self.earned
        loss_tolerance = LATTICE_ERROR if self.decided.is_discretised else EXACT_ERROR
        if -loss_tolerance * abs(self.earned) <= gain <= EXACT_ERROR * abs(self.earned):
            return 0.0
        return gain
