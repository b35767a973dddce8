"""A lone firm: what to pay, how to sort, and what to expect."""

from collections.abc import Iterator

import numpy as np

from remanatlas_kernels.names import IDLE

from ...analysis.plans.comparison import NEEDS
from ...analysis.plans.stocking import plans_at
from ...engine.plan import Plan, first_of
from ...schema.scenarios import scenarios
from ..sorting import amounts_by_route, repairs_in, sorting_rule
from ..story import Provider, Story
from ..voice import joined


def scenario(story: Story) -> str:
    first = story.first
    meaning = scenarios(story.problem.choices["demand"])[first.scenario]
    if first.scenario == IDLE and (routes := amounts_by_route(first)):
        meaning = f"{joined([*routes])} cores, but {meaning}"
    subject = "In period 1, scenario" if story.problem.periods else "Scenario"
    always = " A limit counts only if it binds in every outcome." if story.problem.uncertain else ""
    return f"{subject} {first.scenario}: {meaning}.{always}"


def sentences(story: Story) -> Iterator[str]:
    problem = story.problem
    plan = story.first
    say = story.say
    follows_a_rule = problem.is_steady and not problem.has("opening_stock") and plan.carried > 0
    if follows_a_rule:
        yield (
            f"On average, open a {say.period} with {say.count(plan.stock)} units in stock, "
            f"acquire {say.count(plan.acquired)} cores and remanufacture {say.count(repairs_in(plan))}."
        )
    else:
        yield from _decisions(story, plan, "Pay")
    yield from outcome(story)
    if follows_a_rule and "routes" in plan:  # The table of the rule does not tell them.
        usual = first_of(plans_at(problem, np.array([plan.stock]), problem.select(NEEDS)), problem)
        if usual.offered > 0:
            yield from _decisions(story, usual, "At the mean stock, pay")


def outcome(story: Story) -> Iterator[str]:
    """What a firm without members can expect of its first period, or of any."""
    say = story.say
    plan = story.first
    if story.problem.has("repair_yield") and (failed := np.ravel(story.summed("failed"))[0]) > 0:
        good = np.ravel(story.summed("offered"))[0]
        yield f"Expect {say.count(failed)} repairs to fail, and {say.count(good)} to give a good unit."
    sales = f" to sell {say.count(plan.sales)} units, for" if plan.sales > 0 else ""
    yield f"Expect{sales} a profit of {say.money(plan.profit)}{story.when}."


def _decisions(story: Story, plan: Plan, verb: str) -> Iterator[str]:
    say = story.say
    if not plan.acquired > 0:
        yield f"Acquire no cores{story.when}."
        return
    of_the_supply = f", {say.share(plan.acquisition_rate)} of the supply" if plan.acquisition_rate else ""
    offer = f"{verb} {say.money(plan.effort)} a core"
    cores = f"{say.count(plan.acquired)} cores{story.when}"
    if story.problem.offers:  # The records tell nothing of the whole supply.
        yield f"{offer}, and expect {cores}."
    else:
        yield f"{offer} to acquire {cores}{of_the_supply}."
    yield sorting_rule(story.problem.first, plan, say)
    amounts = [f"{route} {say.count(amount)}" for route, amount in amounts_by_route(plan).items()]
    if len(amounts) > 1:
        yield f"In cores: {', '.join(amounts)}."


PROVIDER = Provider(lambda problem: not (problem.parts or problem.uncertain), sentences)
