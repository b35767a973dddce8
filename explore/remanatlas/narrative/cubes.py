"""What an atlas says of its cube. A cube with a given plan holds that plan, and not the best one."""

from ..schema.results import BEST_VARIANT, RESULTS
from ..spec.problem import Problem
from .labels import noun_of, objective_words, result_label
from .voice import joined


def what_a_cube_holds(problem: Problem, points: str) -> str:
    if problem.has_given_plan:
        return (
            f"What the given plan comes to at {points} points. "
            "Its regret is what it loses against the best plan."
        )
    if chosen := _chosen_parts_of_a_plan(problem):
        return f"The best plan that keeps to one {chosen}, at {points} points."
    return f"The optimal remanufacturing plan at {points} points."


def _chosen_parts_of_a_plan(problem: Problem) -> str:
    """Where a given plan's own numbers are chosen, it is the best of a restricted kind, and not today's."""
    nouns = dict(given_effort="offer", given_offered="quantity", given_threshold="grading rule")
    chosen = [noun for key, noun in nouns.items() if problem.has(key)]
    return joined(chosen) if chosen else ""


def about_regions(problem: Problem, variable: str) -> str:
    """The caption of a map of scenarios, of routes or of the best variant."""
    if variable == BEST_VARIANT:
        return f"Which has the greatest {objective_words(problem)}. Of those that tie, the first is shown."
    if problem.has_given_plan:
        return (
            "Which limits the given plan meets."
            if variable == "scenario"
            else "How the given plan uses its cores."
        )
    if variable == "routes":
        return "Which ways to use a core pay."
    if problem.uncertain:
        return "The best strategy in each region. A limit counts only if it binds in every outcome."
    return "The best strategy in each region."


def heading_of_shares(problem: Problem) -> str:
    return (
        "Where the given plan has each scenario" if problem.has_given_plan else "Where each strategy is best"
    )


def about_result(problem: Problem, name: str) -> str:
    """The caption of a picture of one result."""
    if name in problem.choosing.bounds:
        return f"The best {noun_of(problem, name)}."
    if name in problem.formulas.results:
        formula = f"{name} = {problem.formulas.every[name].text}"
        label = problem.names.label(name)
        return formula if label == name else f"{label}: {formula}"
    if name == "regret" and not problem.has_given_plan and (chosen := _chosen_parts_of_a_plan(problem)):
        return f"Regret: what keeping to one {chosen} loses against a plan that is free of that."
    if problem.has_states and name == "total_profit":
        return "Total profit: the weighted mean over the states."
    return f"{result_label(problem, name)}: {RESULTS[name].meaning}."
