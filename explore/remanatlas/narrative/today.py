"""Today's plan beside the best one: as a fact, and not as advice."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from remanatlas_kernels.names import GIVEN_QUANTITY, HOUR_KEYS

from ..engine.plan import Plan, first_of
from ..engine.resolving import ResolvedCase
from ..errors import listing
from ..schema.results import RESULTS
from ..spec.problem import Problem
from .features.hours import limit_on_hours
from .labels import heading_of_a_mean
from .sorting import repairs_in, sorting_rule
from .story import Rows, Story, summed

COMPARED = ("effort", "acquired", "offered", "failed", "hours", "sales", "profit", "tail_profit", "stock")
IN_A_YEAR = dict(day=365, week=52, month=12, quarter=4)


def about_today(story: Story) -> str:
    """What is done today, and what that earns."""
    both = story.both
    say = story.say
    assert both.now and both.today
    first = first_of(both.today, both.now)
    subject = "Today's plan" if both.today_is_given else "At today's values, the best plan"
    when = "" if story.when == say.each else story.when
    if story.problem.has_chance:
        cores, made = (say.count(summed(both.now, both.today, name)) for name in ("acquired", "offered"))
        words = f"{subject} acquires {cores} cores and remanufactures {made} units, in the mean."
    elif story.problem.parts:
        made = np.ravel(summed(both.now, both.today, "offered"))[0]
        words = f"{subject} remanufactures {say.count(made)} units in all{when}."
    else:
        words = (
            f"{subject} pays {say.money(first.effort)} a core, acquires {say.count(first.acquired)} and "
            f"remanufactures {say.count(repairs_in(first))}{when}."
        )
    words = " ".join([words, *remarks_on_today(story, "It")])
    if story.problem.periods:
        return f"{words} It earns {say.money(first.total_profit)}{story.span}."
    words += f" It earns {say.money(summed(both.now, both.today, 'profit'))}{story.when}"
    if (usual := both.long_run.today) and usual is not both.today:
        words += f", and {say.money(summed(both.now, usual, 'profit'))}{story.span}"
    return f"{words}."


def remarks_on_today(story: Story, subject: str) -> Iterator[str]:
    """What a reader must know to judge today's figures. `subject` stands for today's plan."""
    both = story.both
    if not (both.now and both.today):
        return
    for name in both.chosen_for_today:
        value = story.figure(name, both.now.numbers[name])
        yield f"{subject} has no value given for {name}, and so has the best one for it, {value}."
    if both.now.source_names and both.today_is_given:
        with_cores = [firm for firm in both.now.workshops if np.any(firm.numbers.get("supply", 1))]
        free = [firm.label for firm in with_cores if not firm.has("given_effort")]
        if free:
            yield f"{subject} has no offer given for {listing(free, 5)}, and so has the best plan there."
    if _is_quantity_cut(both.now, both.today):
        verb = "may make" if both.now.has_chance else "makes"
        yield f"{subject} {verb} less than the given quantity, for lack of cores, capacity or demand."
    if (
        both.now.has("given_threshold")
        and not (both.now.linked or both.now.has_stock or both.now.uncertain)
        and both.today.acquired
    ):
        rule = sorting_rule(both.now, both.today, story.say)
        yield f"{subject} has this rule: {rule[0].lower()}{rule[1:]}"
    if any(map(both.now.has, HOUR_KEYS)):
        yield _hours_today(story, subject)


def _is_quantity_cut(now: Problem, today: Plan) -> bool:
    firms = now.workshops
    made = np.reshape(today.offered, (len(firms), -1))
    given = (ResolvedCase.of(firm).numbers.get("given_offered", 0.0) for firm in firms)
    return any((own < (1 - 1e-6) * wanted).any() for own, wanted in zip(made, given, strict=True))


def _hours_today(story: Story, subject: str) -> str:
    """How many hours today's plan takes. A given quantity may take more than there are."""
    both = story.both
    say = story.say
    assert both.now and both.today
    hours = np.sum(summed(both.now, both.today, "hours"))
    words = f"{subject} takes {say(hours)} hours{' in all' if both.now.periods else story.when}"
    excess = _hours_beyond_the_limit(story)
    if not excess.any():
        return f"{words}."
    if both.now.periods:
        periods = f"{np.count_nonzero(excess):,} of {excess.size:,} {say.period}s"
        return f"{words}, and in {periods} more than the workshop has, by up to {say(excess.max())}."
    when = " in the long run" if both.long_run is not both else ""
    return f"{words}, and{when} {say(excess.max())} more than the workshop has."


def _hours_beyond_the_limit(story: Story) -> Any:
    """Today's, by period."""
    both = story.both.long_run
    if not (
        both.now and both.today and both.now.has("workshop_hours") and any(map(both.now.has, GIVEN_QUANTITY))
    ):
        return np.zeros(1)
    limit = limit_on_hours(both.now)
    excess = summed(both.now, both.today, "hours") - limit
    return np.where(excess > 1e-6 * limit, excess, 0.0)


def verdict(story: Story) -> str:
    """What the best plan gains: in a period, in per cent and in a year."""
    both = story.both
    problem = story.problem
    say = story.say
    choosing = both.undecided.choosing
    span = story.span
    amount: Callable[[float], str] = say.money
    if choosing.aim:  # A formula need not be money, nor a flow.
        amount = say
        span = f" by the chosen objective ({choosing.aim.text})"
    elif problem.has("risk_level"):
        span += " in the worst outcomes"
    if both.gain == 0 and not _hours_beyond_the_limit(story).any():
        if any(firm.offers and firm.offers.response.doubt for firm in problem.firms.values()):
            return "The records show no better plan than today's."
        return (
            "Today's plan is already the best."
            if both.today_is_given
            else "Today's values are already the best."
        )
    if both.gain < 0:
        return _why_today_earns_more(story, f"{amount(-both.gain)} more{span}")
    # The interval has the last word on a plan from records, and the next period is not like a whole year.
    subject = "If the estimates are exact, the" if problem.is_from_records else "The"
    words = f"{subject} best plan gains {amount(both.gain)}{span}"
    if both.earned > 0:
        words += f", or {say.share(both.gain / both.earned)}"
    is_every_period = not (
        problem.periods or problem.has("risk_level") or (problem.has_stock and not problem.is_steady)
    )
    if say.period in IN_A_YEAR and is_every_period and not (choosing.aim or problem.is_from_records):
        yearly = float(f"{both.gain * IN_A_YEAR[say.period]:.3g}")
        words += f". That is about {replace(say, is_rounded=True).money(yearly)} a year"
    return f"{words}."


def _why_today_earns_more(story: Story, more: str) -> str:
    choosing = story.both.undecided.choosing
    for name, (low, high) in choosing.bounds.items():
        if not low <= choosing.today.get(name, low) <= high:
            return f"Today's values lie outside the bounds, and earn {more}."
    if _hours_beyond_the_limit(story).any():
        return f"Today's plan earns {more}, but only with more hours than the workshop has."
    if _is_offer_out_of_bounds(story):
        return f"Today's plan earns {more}, but only with an offer that is not allowed."
    if story.problem.is_steady and story.problem.has("discount"):
        return f"The best plan earns its money sooner, though today's earns {more}."
    return f"Today's plan earns {more}."


def _is_offer_out_of_bounds(story: Story) -> bool:
    for workshop in story.both.now.workshops if story.both.now else ():
        numbers = ResolvedCase.of(workshop).for_kernels()[0]
        offer = numbers.get("given_effort", np.nan)
        if np.any((offer < numbers.get("effort_low", 0)) | (offer > numbers.get("effort_high", np.inf))):
            return True
    return False


def beside_today(story: Story) -> Rows:
    """The figures that the verdict is about. So in a steady state they are those of the long run."""
    both = story.both.long_run
    problem = story.problem
    say = story.say
    if not (both.now and both.today and story.both.now):
        return []
    corner = story.when.strip().capitalize()
    if both is not story.both:
        corner = f"Mean a {say.period}, in the long run"
    elif problem.periods and problem.has("discount"):
        corner = f"Mean a {say.period}, not discounted"
    elif problem.periods or problem.is_steady or problem.has_chance:
        corner = f"Mean a {say.period}"
    rows: Rows = [(corner, "Today", "Best", "Difference")]
    for name in story.both.undecided.choosing.bounds:
        rows.append(_row(story, name, float(story.both.now.numbers[name]), float(problem.numbers[name])))
    for name in filter(problem.select("all").__contains__, problem.names.ours(COMPARED)):
        if RESULTS[name].is_extensive or not problem.parts or problem.has_states:
            today, best = (np.mean(summed(problem, plan, name)) for plan in (both.today, both.best))
            rows.append(_row(story, name, today, best))
    if problem.periods:
        _, *totals = _row(
            story, "total_profit", both.today.total_profit.flat[0], both.best.total_profit.flat[0]
        )
        rows.append((say.in_currency(f"Profit{story.span}"), *totals))
    return rows


def _row(story: Story, name: str, today: float, best: float) -> tuple[str, ...]:
    say = story.say
    unit = story.problem.names.result(name).unit
    shown = say.figure(today, unit), say.figure(best, unit)
    before, after = (float(figure.replace(",", "")) for figure in shown)
    # A row should add up as it is shown, but a profit must agree with the verdict.
    change = best - today if "profit" in name and before != after else float(f"{after - before:.9g}")
    sign = "+" if change > 0 else ""
    return heading_of_a_mean(story.problem, name, say), *shown, sign + say.figure(change, unit)
