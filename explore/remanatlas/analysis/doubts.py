"""All that a reader of a plan should be told to doubt about its inputs."""

from ..files.reading import about_members
from ..model.plan import Plan, beyond_offers, first_of, offers_beyond_those_tried
from ..model.problem import Problem
from .comparison import Comparison
from .stocking import firms_with_rules, levels, plans_at


def doubts_about(both: Comparison) -> list[str]:
    """The warnings from reading them, and each offer that lies outside those that were tried."""
    problem, best = both.decided, both.best
    return [*problem.doubts, *offers_beyond_those_tried(problem, best), *_of_the_rules(problem, best)]


def _of_the_rules(problem: Problem, best: Plan) -> list[str]:
    """A rule for stock makes other offers than its mean one."""
    doubts = []
    for name, (firm, plan) in firms_with_rules(problem, best).items():
        first = first_of(plan, firm)
        if firm.offers_tried and not beyond_offers(first.effort, first.acquired, firm.offers_tried):
            rule = plans_at(firm, levels(first), ["effort", "acquired"])
            subject = "At some levels of stock the rule's offer"
            if doubt := beyond_offers(rule["effort"], rule["acquired"], firm.offers_tried, subject):
                doubts.append(about_members([(problem.dimension, name)] if name else [], doubt))
    return doubts
