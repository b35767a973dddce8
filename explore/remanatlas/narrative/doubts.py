"""All that a reader of a plan should be told to doubt about its inputs."""

from typing import TYPE_CHECKING

import numpy as np

from ..analysis.plans.comparison import Comparison
from ..analysis.plans.stocking import firms_with_rules, levels, plans_at
from ..engine.plan import Plan, beyond_offers, is_untried, offers_beyond_those_tried
from ..files.reading import about_members
from ..schema.numeric import show
from ..spec.problem import Problem

if TYPE_CHECKING:
    import xarray as xr


def doubts_about(both: Comparison) -> list[str]:
    """The warnings from reading them, and each offer that lies outside those that were tried."""
    problem = both.decided
    best = both.best
    return [
        *problem.doubts,
        *offers_beyond_those_tried(problem.with_linked_last(), best),
        *_of_the_rules(problem, best),
    ]


def doubts_about_a_cube(problem: Problem, cube: "xr.Dataset") -> list[str]:
    """The warnings from reading its inputs, and how much of it lies outside the offers that were tried."""
    from ..analysis.cubes.slices import with_results

    doubts = [*problem.doubts]
    for firm in problem.firms.values():
        is_shown = all(name in cube[dimension] for dimension, name in firm.called.items())
        if firm.offers_tried is None or firm.options["acquisition"] == ["fixed"] or not is_shown:
            continue
        plans = with_results(cube, "effort", "acquired")
        low, high = firm.offers_tried
        is_outside = is_untried(plans.effort, plans.acquired, firm.offers_tried)
        is_outside = is_outside.sel({x: name for x, name in firm.called.items() if x in is_outside.dims})
        if count := int(is_outside.sum()):
            doubt = (
                f"At {count:,} of {is_outside.size:,} points the offer lies outside those that were tried, "
                f"{show(low, 6)} to {show(high, 6)}. The curve is a guess there."
            )
            doubts.append(about_members([*firm.called.items()], doubt))
    return doubts


def _of_the_rules(problem: Problem, best: Plan) -> list[str]:
    """A rule for stock makes other offers than its mean one."""
    doubts = []
    for firm, plan in firms_with_rules(problem, best).values():
        workshops = firm.workshops
        if not any(workshop.offers_tried for workshop in workshops):
            continue
        rule = plans_at(firm, levels(firm, plan), ["effort", "acquired"])
        for j, workshop in enumerate(workshops):
            tried = None if workshop.options["acquisition"] == ["fixed"] else workshop.offers_tried
            effort, acquired = (
                np.reshape(plan[x], (len(workshops), -1))[j, 0] for x in ("effort", "acquired")
            )
            if beyond_offers(effort, acquired, tried):  # That has its own warning.
                continue
            effort, acquired = (rule[x].reshape(-1, len(workshops))[:, j] for x in ("effort", "acquired"))
            subject = "At some levels of stock the rule's offer"
            if doubt := beyond_offers(effort, acquired, tried, subject):
                doubts.append(about_members([*workshop.called.items()], doubt))
    return doubts
