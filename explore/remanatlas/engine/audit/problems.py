"""Check the stored results of a problem: its chosen values, its plans, and its defined names."""

from collections.abc import Callable, Iterable
from functools import partial, reduce
from itertools import product
from typing import Any

import numpy as np

from remanatlas_kernels.names import CATEGORIES, HEADLINE, HOUR_KEYS, INVALID, UNSOLVED

from ...schema.dimensions import WEIGHT
from ...schema.results import COMPARISON_RESULTS
from ...spec.formulas.definitions import Formulas
from ...spec.problem import Problem
from ..batch import Answers
from ..chance import UncertainFirm
from ..evaluation import evaluate
from ..firms import ResolvedFirms
from ..objective import objective
from ..parts import in_parts
from ..solving import decided, solve, supplied
from ..variants import Variants
from . import one_period
from .firm import has_a_supply_side

NUDGE = 1e-3  # Of a chosen value, as a share of its bounds' width.
# By how much a formula may differ when a variant is solved again: on a lattice, and with chosen names.
LATTICE_ERROR = 2e-4
CHOICE_ERROR = 1e-6


def audit_problem(
    problem: Problem, stored: Answers, dtype: str = "float64"
) -> tuple[float, dict[str, float]]:
    """The worst optimality gap, and the worst of each error that a stated accuracy allows."""
    choice_gap = 0.0
    problem = supplied(problem)
    if problem.choosing.bounds:
        problem, choice_gap = _audit_choice(problem, stored)
    if problem.variants:
        stored, variants_gap = _audit_variants(problem, stored)
        choice_gap = max(choice_gap, variants_gap)
    audited = in_parts(problem, partial(_audit_part, problem.formulas, dtype), stored)
    gap = max(choice_gap, float(audited.pop("gap").max()))
    return gap, {
        name: float(np.nanmax(errors)) for name, errors in audited.items() if not np.isnan(errors).all()
    }


def _audit_choice(problem: Problem, stored: Answers) -> tuple[Problem, float]:
    """The problem at the stored values of `choose`, and the most that a new search or a nudge gains on them.

    The gain is relative to the objective plus the turnover.
    """
    bounds = problem.choosing.bounds
    searched_again = decided(problem).numbers
    # The members and periods lie along the last axes, and all have the same chosen values.
    first_member: Any = (..., *[0] * len(problem.linked))
    cases = problem.at(
        {name: x[first_member] if x.ndim else x for name, x in problem.estimates.items()}
    ).first
    values = {}
    for name, ends in bounds.items():
        values[name] = problem.shared(
            name, np.where(np.isnan(stored[name]), searched_again[name], stored[name])
        ).clip(*ends)
    rivals = [{name: searched_again[name][first_member] for name in bounds}]
    for (name, (low, high)), step in product(bounds.items(), (-NUDGE, NUDGE)):
        rivals.append(values | {name: np.clip(values[name] + step * (high - low), low, high)})
    stored_objective = objective(cases.at(values))
    turnover = np.abs(evaluate(cases.at(values), ["revenue"])["revenue"]) * problem.points_per_case
    gain = reduce(
        np.fmax, (objective(cases.at(rival)) - np.fmax(stored_objective, -np.inf) for rival in rivals)
    )
    # On a lattice, each of the two objectives may err by 1e-4.
    relative_gain = (
        np.nan_to_num(gain / np.nan_to_num(np.abs(stored_objective) + turnover + 1e-30))
        - 2e-4 * problem.is_discretised
    )
    with_linked_axes = (..., *[None] * len(problem.linked))
    return problem.at({name: np.asarray(x)[with_linked_axes] for name, x in values.items()}), float(
        relative_gain.max()
    )


def _audit_variants(study: Problem, stored: Answers) -> tuple[Answers, float]:
    """The stored results that the study has by itself; and the worst gap of its variants and comparisons."""
    variants = Variants(study)
    compared = variants.comparisons(stored).intersection(stored)
    parts = variants.ingredients(compared)
    awaited = study.awaited.union(*(variant.awaited for variant, _ in study.variants.values()))
    gaps = [0.0]
    solved = [study]
    for name in study.variants:
        if results := {word.partition(".")[2] for word in (*parts, *awaited) if word.startswith(f"{name}.")}:
            solved.append(variants.problem_of(name))
            gaps.append(_audit_variant(solved[-1], results, len(study.linked)))
    allowance = max(LATTICE_ERROR * (not x.is_exact) + CHOICE_ERROR * bool(x.choosing.bounds) for x in solved)
    is_withheld = stored["scenario"] >= INVALID
    for name in compared:
        values = stored[name]
        if name in study.names.categories:
            is_best = variants.ranking(parts, slack=3)
            is_right = reduce(np.logical_or, [own & (values == code) for code, own in enumerate(is_best)])
            gap = np.where(np.where(is_withheld, values == stored["scenario"], is_right), 0.0, np.inf)
        else:
            used = study.formulas.behind([name]) & parts.keys()
            gap = _formula_gap(partial(variants.worked_out, [name]), name, used, parts, values) - allowance
            gap = np.where(is_withheld, ~np.isnan(values), gap)
        gaps.append(float(gap.max()))
    return {name: values for name, values in stored.items() if name not in compared}, max(gaps)


def _audit_variant(variant: Problem, results: set[str], linked_axes: int) -> float:
    """The gap of the plans that the solver proposes for it. Its numbers end in the study's linked axes."""
    of_the_cases: Any = (..., *[0] * linked_axes)
    cases = {name: x[of_the_cases] if x.ndim else x for name, x in variant.estimates.items()}
    whole = variant.at(cases).with_linked_last()
    names = [*results.intersection(variant.names.results), *variant.choosing.bounds, *HEADLINE[1:]]
    return audit_problem(whole, solve(whole, [*dict.fromkeys(names)]))[0]


def _audit_part(formulas: Formulas, dtype: str, firms: ResolvedFirms, stored: Answers) -> Answers:
    """The gap and errors at each point of one part of a problem, over its results and its defined names."""
    results = formulas.names.results
    valid = firms.with_stand_ins()
    audited = _audit_plans(valid, {name: stored[name] for name in stored if name in results}, dtype)
    gap = audited["gap"]
    if defined := [name for name in stored if name not in results]:
        # The solver proposes what they are made of, which must pass the same check.
        parts = valid.solve([name for name in results if name in formulas.behind(defined)])
        if parts.keys() != {"scenario"}:
            gap = np.maximum(gap, _audit_plans(valid, parts, "float64")["gap"])
        for name in defined:
            used = parts.keys() & formulas.behind([name])
            own = _formula_gap(partial(firms.evaluate, [name]), name, used, parts, stored[name])
            gap = np.maximum(gap, own)
    # A point that withholds all its results passes. An invalid one that does not, fails.
    invalid = firms.contradictions()
    if firms.may_have_no_bound:
        invalid = invalid | (
            valid.solve([name for name in stored if name in COMPARISON_RESULTS])["scenario"] == INVALID
        )
    if invalid.any() or stored["scenario"].max() == UNSOLVED:
        code = np.where(invalid, INVALID, UNSOLVED)
        is_withheld = np.ones(stored["scenario"].shape, bool)
        for name, values in stored.items():
            is_withheld &= values == code if name in CATEGORIES else np.isnan(values)
        gap = np.where(is_withheld, 0.0, np.where(invalid, np.inf, gap))
    return audited | {"gap": gap}


def _audit_plans(firms: ResolvedFirms, stored: Answers, dtype: str) -> Answers:
    """The gap and errors of the model's own results, by the audit of a lone firm or by that of members."""
    lone = firms.workshops[0]
    if isinstance(firms, UncertainFirm) or lone.has(WEIGHT):
        from . import states

        return states.audit(firms, stored)
    if (
        firms.is_alone
        and not any(map(lone.has, HOUR_KEYS))
        and not has_a_supply_side([model := lone.for_kernels()])
    ):
        return dict(one_period.audit(*model, stored, dtype))
    from . import members

    batch = firms.batch()
    by_member = {name: values.reshape(batch.size, *batch.shape) for name, values in stored.items()}
    found = members.audit(batch, by_member, one_period.kkt_residuals)
    return {name: values.reshape(firms.shape_of_answers) for name, values in found.items()}


def _formula_gap(
    work_out: Callable[[Answers], Answers], name: str, used: Iterable[str], parts: Answers, stored: Any
) -> Any:
    """How far the stored value of a defined name is from its formula, worked out from the results `parts`.

    The miss is relative to the value, plus its sensitivity to a relative change in each of those results.
    """
    value = work_out(parts)[name]
    step = 1e-6
    size = np.abs(value) + 1e-30
    miss = np.abs(stored - value)
    for part in (part for part in used if part.rpartition(".")[2] not in CATEGORIES):
        for factor in 1 - step, 1 + step:
            moved = work_out(parts | {part: parts[part] * factor})[name]
            size = size + np.nan_to_num(np.abs(moved - value)) / (2 * step)
            # At a jump, the last digits may have put it on the other side.
            barely = work_out(parts | {part: parts[part] * factor**step})[name]
            miss = np.fmin(miss, np.abs(stored - barely))
    return np.where(np.isnan(value) & np.isnan(stored), 0, np.nan_to_num(miss / size, nan=np.inf))
