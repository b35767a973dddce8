"""What a figure is called. A label says which figure it is: whose plan, which profit, and over what span."""

from remanatlas_kernels.names import VALUES

from ..engine.objective import differs_in_the_long_run, objective_name
from ..schema.parameters import MONEY
from ..schema.results import BEST_VARIANT, Scope
from ..spec.problem import Problem
from .voice import Voice


def trade_label(problem: Problem, name: str) -> str:
    """Of a parameter or a result, for a manager."""
    if name == "effort_scale" and problem.choices["acquisition"] == "exponential":
        return "Offer to get 63 % of cores"
    declared = problem.names.result(name)
    return declared.trade_label or declared.label


def noun_of(problem: Problem, name: str) -> str:
    """The same within a sentence. A label of the user's own stays as it is."""
    label = trade_label(problem, name)
    return label if name in problem.names.own else label[0].lower() + label[1:].replace("_", " ")


def in_words(problem: Problem, name: str, value: str) -> str:
    """A key and its value for a manager, within a sentence."""
    return f"{noun_of(problem, name)} {value}"


def heading(problem: Problem, name: str, say: Voice) -> str:
    """The same with its currency, for a table or an axis."""
    label = trade_label(problem, name)
    return say.in_currency(label) if problem.names.result(name).unit == MONEY else label


def heading_of_a_mean(problem: Problem, name: str, say: Voice) -> str:
    """Where the quantity follows the stock, the plan's offer and threshold are those of its mean."""
    is_of_the_mean = (
        problem.is_discretised and problem.has("holding_cost") and name in ("effort", "threshold")
    )
    return (
        f"{heading(problem, name, say)}, for the mean quantity"
        if is_of_the_mean
        else heading(problem, name, say)
    )


def result_label(problem: Problem, name: str) -> str:
    """Of a result as `solve` and a cube have it, for a picture or the explorer."""
    result = problem.names.result(name)
    if not problem.names.is_result(name):
        return result.label
    notes = []
    if problem.has_given_plan and name not in ("regret", BEST_VARIANT):
        notes.append("best plan" if name in (*VALUES, "foresight_value") else "given plan")
    if (
        problem.uncertain
        and result.scope != Scope.WHOLE
        and name not in ("effort", *problem.names.categories)
    ):
        notes.append("mean")
    if problem.has_states and name == "total_profit":
        notes.append("mean over states")
    if problem.has("risk_level") and result.is_comparison:
        notes.append("in tail profit")
    if differs_in_the_long_run(problem):
        notes.append("long run" if result.is_comparison or name == "shadow_hours" else "this period")
    return f"{result.label} ({', '.join(notes)})" if notes else result.label


def with_currency(problem: Problem, name: str, label: str) -> str:
    """The label of a parameter or a result, for a picture. Money gets its currency, beside any notes."""
    if not problem.currency or problem.names.result(name).unit != MONEY:
        return label
    words, _, notes = label.partition(" (")
    return f"{words} ({problem.currency}{f', {notes}' if notes else ')'}"


def objective_words(problem: Problem) -> str:
    """What plans are judged by, within a sentence."""
    if problem.choosing.aim:
        return "objective"
    if problem.has_chance:
        return "mean profit"
    words = trade_label(problem, objective_name(problem)).lower()
    return f"long-run {words}" if differs_in_the_long_run(problem) else words


def in_its_unit(problem: Problem, label: str, say: Voice) -> str:
    """A label of the objective. A formula of the user's need not be money."""
    return label if problem.choosing.aim else say.in_currency(label)
