"""Solve one case, or arrays of cases."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from remanatlas_kernels.names import EFFORT_BOUNDS, UNSOLVED

from ..errors import InputError, RunError, listing
from ..files.reading import about_members
from ..schema.names import Variables
from ..schema.numeric import first_index, show
from ..schema.results import COMPARISON_RESULTS, RESULTS
from ..spec.checks import refuse_a_chosen_opening_stock
from ..spec.datasets import plan_dataset
from ..spec.labels import LabelledAxis, aligned
from ..spec.parsing import parse_problem
from ..spec.problem import Problem, checked_numbers
from .choosing import lacks_an_aim
from .cost import cores, threads_for
from .evaluation import refuse_contradictions
from .firms import worst_of
from .solving import decided, solve, solve_unchecked

if TYPE_CHECKING:
    import xarray as xr

log = logging.getLogger(__name__)

MOST_CHECKED_FIRST = 400_000  # Cases. The closed form checks more of them as it goes.
MAX_CASES = 500_000_000
ROUNDING = 1e-9  # An offer this close to an end of those that were tried is at that end.


class Plan(Mapping[str, Any]):
    """The results of a problem, each as an attribute and as a key. The public `Plan` adds words to it."""

    def __init__(
        self, results: dict[str, Any], problem: Problem, labelled: Sequence[LabelledAxis] = ()
    ) -> None:
        self._results = results
        self._problem = problem
        self._labelled = labelled

    def to_xarray(self) -> "xr.Dataset":
        """The results with the dimensions and labels of the parameters, which are its coordinates.

        Returns
        -------
        xarray.Dataset
            A variable for each result, with its label and its meaning as attributes.

        Examples
        --------
        >>> import remanatlas as ra
        >>> plan = ra.solve(price=[8, 10], reman_cost=5, supply=10, effort_scale=5, demand_size=20)
        >>> float(plan.to_xarray().profit.sel(price=10))
        28.125
        """
        return plan_dataset(self._problem, self._results, self._labelled)

    def __getitem__(self, name: str) -> Any:
        return self._results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and name in self._results:
            return self._results[name]
        if name.startswith("_"):
            raise AttributeError(name)
        fix = (
            f" Ask for it with variables=[{name!r}]."
            if name in (*RESULTS, *self._problem.added_results)
            else ""
        )
        raise AttributeError(f"The plan has no {name!r}.{fix}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._results]

    def __repr__(self) -> str:
        width = max(map(len, self))
        return "\n".join(f"{name:<{width}}  {self._describe(name)}" for name in self)

    def _describe(self, name: str) -> str:
        """One result as a line of text: an array in brief, a category with its meaning, or a number."""
        value = self[name]
        if np.ndim(value):
            return " ".join(np.array2string(value, precision=6, threshold=6, edgeitems=2).split())
        return (
            f"{value} ({self._problem.meanings(name)[value]})"
            if name in self._problem.names.categories
            else show(value, 7)
        )


def solve_keys(*, variables: Variables = "all", **parameters: Any) -> Plan:
    """Parse the user's keywords into a problem, and solve it for the results in `variables`."""
    parameters, labelled = aligned(parameters)
    problem = parse_problem(parameters, most_checked=MOST_CHECKED_FIRST).with_linked_last()
    names = problem.select(variables)
    # Parsing left so many cases unchecked. Unless the closed form solves them all, check them here.
    if _count_cases(problem) > MOST_CHECKED_FIRST:
        if answers := solve_unchecked(problem, names, cores()):
            return Plan({name: answers[name] for name in names}, problem, labelled)
        problem = replace(problem, numbers=checked_numbers(problem.numbers, problem.names))
    return solve_problem(problem, names, labelled)


def solve_problem(
    problem: Problem, names: tuple[str, ...], labelled: Sequence[LabelledAxis] = (), warns: bool = True
) -> Plan:
    """The plan with the results `names`. Raise an error if any case is invalid or unsolved.

    If `warns`, log where an offer lies outside those that were tried, or a chosen value lies at a bound.
    """
    refuse_a_chosen_opening_stock(problem)
    cases = _count_cases(problem)
    checks_offers = (
        warns and any(firm.offers_tried for firm in problem.firms.values()) and not problem.has_given_plan
    )
    threads = threads_for(problem, cases)
    chosen = decided(problem, threads, strict=True)
    if cases > 1:  # Before any of them is solved.
        refuse_contradictions(chosen)
    answers = solve(chosen, [*names, "effort", "acquired"] if checks_offers else names, threads, strict=True)
    if worst_of(answers) == UNSOLVED:
        raise RunError(_about_unsolved(chosen, names, answers["scenario"] == UNSOLVED, threads))
    if (aim := problem.choosing.aim) and problem.choosing.bounds and lacks_an_aim(chosen).any():
        raise InputError(
            f"maximise = {aim.text!r} has no value anywhere within the bounds. Change one of them."
        )
    if checks_offers:
        for warning in *offers_beyond_those_tried(problem, answers), *offers_held_back(problem, answers):
            log.warning("%s", warning)
    for sentence in problem.choosing.at_bounds(chosen.numbers) if warns else ():
        log.warning(sentence)
    results = {name: answers[name] if answers[name].ndim else answers[name].item() for name in names}
    return Plan(results, problem, labelled)


def _about_unsolved(problem: Problem, names: Sequence[str], failed: Any, threads: int) -> str:
    """The error message for unsolved cases.

    It says only what is known: which cases, and whether their own plan failed or one that a result compares.
    """
    failed = failed.any(axis=tuple(range(-len(problem.linked), 0)))
    which = (
        f"{failed.sum():,} of the cases, the first at index {first_index(failed)}"
        if failed.ndim
        else "this case"
    )
    words = f"The solver could not prove an answer for {which}."
    compared = [
        name for name in COMPARISON_RESULTS if name in problem.formulas.behind(names) - problem.names.own
    ]
    if compared and worst_of(solve(problem, ["profit"], threads)) != UNSOLVED:
        return (
            f"{words} The plan itself is solved, but not the one that it is compared with for "
            f"{listing(compared)}. Name the other results with variables."
        )
    return f"{words} The manual lists the solver's limits under Accuracy."


def first_of(plan: Mapping[str, Any], problem: Problem) -> Plan:
    """The plan of one case, cut down to its first period."""
    return Plan({name: np.ravel(values)[0].item() for name, values in plan.items()}, problem.first)


def offers_beyond_those_tried(problem: Problem, plan: Mapping[str, Any]) -> list[str]:
    """A warning for the firm, or for each member, whose offer lies outside the offers in its records."""
    warnings = []
    for firm in problem.firms.values():
        if firm.offers_tried is None or firm.options["acquisition"] == ["fixed"]:
            continue
        acquired = plan["acquired"] * _is_its_own(problem, firm)
        if warning := beyond_offers(plan["effort"], acquired, firm.offers_tried):
            warnings.append(about_members([*firm.called.items()] if problem.parts else [], warning))
    return warnings


def offers_held_back(problem: Problem, plan: Mapping[str, Any]) -> list[str]:
    """A sentence for each end of the offers that were tried at which a fitted curve's best offer stops."""
    sentences = []
    for end, (key, side) in enumerate(zip(EFFORT_BOUNDS, ("lowest", "highest"), strict=True)):
        owners = []
        for label, firm in problem.firms.items():
            if firm.offers and firm.offers_tried and key in firm.offers.keys:
                is_held = np.isclose(plan["effort"], firm.offers_tried[end], rtol=ROUNDING, atol=0)
                if np.any(is_held & _is_its_own(problem, firm) & (plan["acquired"] > 0)):
                    owners.append(label)
        if owners:
            sentences.append(
                f"The offer{f' for {listing(owners, 6)}' if any(owners) else ''} stops at the {side} that "
                f"was tried. The curve would go further, so try a tenth {('less', 'more')[end]} in "
                f"every other {problem.record_period or 'period'}."
            )
    return sentences


def _is_its_own(problem: Problem, firm: Problem) -> Any:
    """Which points of a plan are those of this member or source."""
    is_its_own: Any = True
    for dimension, name in firm.called.items():
        if dimension in problem.linked:
            is_its_own = is_its_own & (problem.numbers[dimension] == problem.labels[dimension].index(name))
    return is_its_own


def is_untried(effort: Any, acquired: Any, tried: tuple[float, float]) -> Any:
    """Whether the offer lies outside the range `tried`. A firm that buys nothing makes no offer."""
    return ((effort < tried[0] * (1 - ROUNDING)) | (effort > tried[1] * (1 + ROUNDING))) & (acquired > 0)


def beyond_offers(
    effort: Any, acquired: Any, tried: tuple[float, float] | None, subject: str = "The best offer"
) -> str:
    """A warning if any offer lies outside the range `tried`, and otherwise an empty string."""
    if tried is None:
        return ""
    outside = np.extract(is_untried(effort, acquired, tried), effort)
    if not outside.size:
        return ""
    return (
        f"{subject}, {show(outside[0], 3)} a core, lies outside the offers that were tried, "
        f"{show(tried[0], 6)} to {show(tried[1], 6)}. The curve is a guess there, so try it on a small scale."
    )


def _count_cases(problem: Problem) -> float:
    """The number of cases that the parameters broadcast to. Refuse shapes that clash, and too many cases."""
    shapes = {name: value.shape for name, value in problem.numbers.items() if value.ndim}
    try:
        cases = math.prod(np.broadcast_shapes(*shapes.values())) if shapes else 1
    except ValueError:
        found = listing(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"The shapes do not broadcast: {found}. For every combination, use Sweep.") from None
    if cases > MAX_CASES:
        raise InputError(f"These are {cases:,.0f} cases; solve takes up to {MAX_CASES:,}. Use Sweep.")
    return float(cases)
