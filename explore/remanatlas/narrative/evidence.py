"""How sure a plan from records is: the interval of its gain, and how its rule would have done in the past."""

from typing import Any

from ..analysis.evidence.backtest import TO_LEARN_FROM, backtest_of, why_no_backtest
from ..analysis.evidence.following import why_no_rule
from ..analysis.evidence.gain import HOW_TO_GIVE_TODAY, gain_of, resampled_records, why_too_short
from ..errors import RunError, listing
from ..estimation.drift import LEVEL
from ..spec.problem import Problem
from .story import Chart, Story
from .voice import Voice, capitalised, joined

RECORDS = dict(offers="offers", demand="demand", quality="grades")
TOO_SHORT = "The records are too short to tell how sure this plan is."


def how_sure(story: Story) -> list[str]:
    """The verdict on the gain, and then what it rests on. It is empty unless the plan is from records."""
    problem = story.problem
    say = Voice.of(problem, is_rounded=True)
    if not problem.is_from_records:
        return []
    if reason := why_no_rule(problem):
        return ["This plan has no interval and no backtest.", f"That is because {reason.partition('. ')[0]}."]
    if reason := why_too_short(problem):
        return [TOO_SHORT, f"{capitalised(reason)}."]
    if not story.both.now:
        return ["No gain is claimed, since today's plan is not given.", HOW_TO_GIVE_TODAY]
    if not (records := [RECORDS[kind] for kind in resampled_records(problem)]):
        return [TOO_SHORT]
    mean, low, high = gain_of(story.both)
    span = story.span + (" in the worst outcomes" if problem.has("risk_level") else "")
    interval = f"{100 * LEVEL:g} % interval {say.money(low)} to {say.money(high)}"
    change = f"changes profit by {say.money(mean)}{span} ({interval})"
    if low > 0:
        verdict = f"Against today's practice, the advice gains about {say.money(mean)}{span} ({interval})."
    elif high < 0:
        verdict = f"The records show a loss: the advice {change}."
    else:
        verdict = f"The records do not show a gain. The advice {change}."
    is_a_curve_given = any(
        not firm.offers and firm.choices["acquisition"] != "fixed" for firm in problem.firms.values()
    )
    exact = "Prices, costs and the curve that was given" if is_a_curve_given else "Prices and costs"
    basis = (
        f"For that, the records of {joined(records)} were resampled, and both rules followed through "
        f"{say.period}s like the next one. {exact} count as exact."
    )
    has_a_limit = problem.has("capacity") or "fixed" in problem.options["demand"]
    if problem.has("workshop_hours") or (problem.source_names and has_a_limit):
        basis += " At a limit both drop their dearest repairs, which today's figures below do not assume."
    return [verdict, basis]


def about_the_backtest(table: Any, say: Voice) -> str:
    best, today = table["best"].mean(), table["today"].mean()
    planned = f"{len(table):,} past {say.period}s, each" if len(table) > 1 else f"one past {say.period},"
    words = (
        f"In {planned} planned from earlier records alone, the advice would have earned "
        f"{say.money(best)} a {say.period}, and today's practice {say.money(today)}."
    )
    stocks = table["best_carried"].iloc[-1], table["today_carried"].iloc[-1]
    if any(stocks):
        words += f" They end with {joined([*map(say.count, stocks)])} units in stock, which are not counted."
    return words


def the_past(story: Story) -> tuple[str, Chart | None]:
    """The backtest in words and as a chart, or why a plan from records has none."""
    problem = story.both.given
    if not problem.is_from_records or why_no_rule(problem):
        return "", None
    if reason := why_no_backtest(problem):
        return f"There is no backtest: {reason}.", None
    try:
        table = backtest_of(problem)
    except RunError:
        return (
            f"There is no backtest: the solver could not prove the plan of some past {story.say.period}.",
            None,
        )
    labels = "", story.say.in_currency(f"Profit a {story.say.period}")
    paths = {"advice": table["best"], "today": table["today"]}
    chart = Chart("history", "The backtest", basis_of_the_backtest(problem), labels, paths)
    return about_the_backtest(table, story.say), chart


def basis_of_the_backtest(problem: Problem) -> str:
    """What was recorded, and what is assumed in its place."""
    firms = problem.firms.values()
    period = problem.record_period
    words = [f"The first {TO_LEARN_FROM} {period}s serve only to learn from. Prices and costs are today's."]
    if any(firm.offers for firm in firms):
        words.append("Returns at any but the recorded offer were not seen, and follow from the fitted curve.")
        if any(firm.offers and firm.offers.response.doubt for firm in firms):
            words.append("Where there is no curve, today's path pays the recorded offers.")
        if not (problem.has("given_threshold") or problem.has("given_offered")):
            words.append("Today's grading rule is not given, so that path has the best one for its offers.")
    if not all(firm.offers or firm.choices["acquisition"] == "fixed" for firm in firms):
        words.append("Without offers_data, returns are those of the curve that was given, with no scatter.")
    grades = {firm.label: firm.samples["quality"] for firm in firms if "quality" in firm.samples}
    mixed = {label: data for label, data in grades.items() if len(data.values) > 1}
    if undated := [label for label, data in mixed.items() if data.rows.days is None]:
        whose = f" of {listing(undated, 5)}" if len(undated) < len(mixed) else ""
        words.append(f"The grades{whose} have no quality_date, so every {period} has the mix of all records.")
    return " ".join(words)
