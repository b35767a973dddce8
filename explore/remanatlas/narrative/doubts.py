"""All that a reader of a plan should be told to doubt about its inputs."""

from typing import TYPE_CHECKING

from ..analysis.plans.comparison import Comparison
from ..analysis.plans.stocking import firms_with_rules, levels, plans_at
from ..engine.plan import Plan, beyond_offers, first_of, is_untried, offers_beyond_those_tried
from ..files.reading import about_members
from ..schema.numeric import show
from ..spec.problem import Problem

if TYPE_CHECKING:
    import xarray as xr


def doubts_about(both: Comparison) -> list[str]:
    """The warnings from reading them, and each offer that lies outside those that were tried."""
    problem = both.decided
    best = both.best
    return [*problem.doubts, *offers_beyond_those_tried(problem, best), *_of_the_rules(problem, best)]


def doubts_about_a_cube(problem: Problem, cube: "xr.Dataset") -> list[str]:
    """The warnings from reading its inputs, and how much of it lies outside the offers that were tried."""
    from ..analysis.cubes.slices import with_results

    doubts = [*problem.doubts]
    for name, firm in problem.firms.items():
        if firm.offers_tried is None or (name and name not in cube[problem.member_kind]):
            continue
        plans = with_results(cube, "effort", "acquired")
        low, high = firm.offers_tried
        is_outside = is_untried(plans.effort, plans.acquired, firm.offers_tried)
        if name:
            is_outside = is_outside.sel({problem.member_kind: name})
        if count := int(is_outside.sum()):
            doubt = (
                f"At {count:,} of {is_outside.size:,} points the offer lies outside those that were tried, "
                f"{show(low, 6)} to {show(high, 6)}. The curve is a guess there."
            )
            doubts.append(about_members([(problem.member_kind, name)] if name else [], doubt))
    return doubts


def _of_the_rules(problem: Problem, best: Plan) -> list[str]:
    """A rule for stock makes other offers than its mean one."""
    doubts = []
    for name, (firm, plan) in firms_with_rules(problem, best).items():
        first = first_of(plan, firm)
        if firm.offers_tried and not beyond_offers(first.effort, first.acquired, firm.offers_tried):
            rule = plans_at(firm, levels(first), ["effort", "acquired"])
            subject = "At some levels of stock the rule's offer"
            if doubt := beyond_offers(rule["effort"], rule["acquired"], firm.offers_tried, subject):
                doubts.append(about_members([(problem.member_kind, name)] if name else [], doubt))
    return doubts
