"""A problem as the plain keys that a cube stores."""

from typing import Any

import numpy as np

from remanatlas_kernels.names import FURTHER_COSTS

from ..schema.dimensions import PERIOD, SOURCE
from ..spec.captions import CAPTION_KEYS
from ..spec.choosing import AIM
from ..spec.datasets import as_labels
from ..spec.distributions.tabled import Tabled
from ..spec.formulas.definitions import is_borrowed
from ..spec.formulas.syntax import Schedule
from ..spec.problem import Problem
from ..spec.variants import changed

OF_DEMAND = ("demand", "demand_data", "demand_weights", "demand_forecast")


def record_of(problem: Problem) -> dict[str, Any]:
    """The problem as keys that JSON can hold, and from which parsing makes the same problem again."""
    formulas = sorted(problem.formulas.every.items())
    schedules = {name: formula.tree for name, formula in formulas if isinstance(formula, Schedule)}
    flat = {name: as_labels(problem, name, value).tolist() for name, value in problem.numbers.items()}
    flat = {name: value for name, value in flat.items() if not is_borrowed(name)}
    for kind in problem.options.keys() & flat.keys():
        options = np.array([*map(_as_stored, problem.options[kind])], object)
        flat[kind] = options[problem.numbers[kind].astype(int), ...].tolist()
    flat |= {name: formula.text for name, formula in formulas if name not in (*schedules, *problem.uncertain)}
    flat |= dict.fromkeys(sorted(problem.uncertain.keys() & problem.names.own), 0.0)
    flat |= dict.fromkeys(sorted(schedules.keys() & problem.names.own), 0.0)  # The table overrides them.
    for kind, data in problem.samples.items():
        flat |= {f"{kind}_data": data.values.tolist(), f"{kind}_weights": data.weights.tolist()}
        if data.path is not None:
            flat["demand_forecast"] = data.path.tolist()
    if problem.yields:  # The grades keep their names, by which their yields are told apart.
        cores = problem.samples["quality"]
        flat |= dict(quality_data=[*cores.grade_weights], quality_weights=[*cores.grade_weights.values()])
        flat |= dict(quality_grades=cores.grades, repair_yield=problem.yields)
    spec: dict[str, Any] = {}
    for name, value in flat.items():
        if name in problem.names.own:
            spec.setdefault("define", {})[name] = value
        elif name == PERIOD:
            spec["periods"] = schedules or problem.periods
        elif name == (problem.member_kind or SOURCE) and problem.parts:
            spec[f"{name}s"] = {member: _spec_of_member(problem, member) for member in problem.parts}
        elif name == SOURCE:  # Each product lists its own.
            continue
        # A further cost of 0 is the default, and a single firm leaves it out.
        elif value or name not in FURTHER_COSTS or problem.parts:
            spec[name] = value
    if problem.uncertain:
        spec["uncertain"] = {name: own.text for name, own in problem.uncertain.items()}
    if bounds := problem.choosing.bounds:
        spec["choose"] = {name: [*ends] for name, ends in bounds.items()}
    if aim := problem.choosing.aim:
        spec[AIM] = aim.text
    for name in sorted(problem.names.own & bounds.keys()):
        # The name needs some value to stay defined, and its lower bound serves.
        spec.setdefault("define", {})[name] = bounds[name][0]
    spec |= {key: dict(pairs) for key in CAPTION_KEYS if (pairs := getattr(problem.names, key))}
    if problem.sources:  # Their demand is the firm's.
        first = record_of(next(iter(problem.sources.values())).problem)
        spec |= {key: first[key] for key in OF_DEMAND if key in first.keys() - spec}
    choices = {} if problem.parts else problem.options
    spec |= {kind: _as_stored(choices[kind][0]) for kind in choices if kind not in spec}
    if problem.variants:
        spec["variants"] = {name: _spec_of_variant(spec, *own) for name, own in problem.variants.items()}
    return spec


def _spec_of_variant(study: dict[str, Any], variant: Problem, own: frozenset[str]) -> dict[str, Any]:
    """The changes that make the variant of the `study`'s keys, with False for each that it removes."""

    def changes(before: dict[str, Any], after: dict[str, Any], kept: set[str]) -> dict[str, Any]:
        # The study's numbers may have moved since it was parsed, and the variant's follow them.
        follows = variant.estimates.keys() - own
        removed = {
            key: False for key in before if key not in after and (key in own or key not in FURTHER_COSTS)
        }
        differing = {
            key for key in after if key in kept or (key not in follows and before.get(key) != after[key])
        }
        return removed | {key: after[key] for key in differing}

    shared = {key: value for key, value in study.items() if key not in CAPTION_KEYS}
    whole = record_of(variant)
    found = changes(shared, whole, {*own, "choose", "uncertain"})
    found.pop("define", None)
    if defined := changes(shared.get("define", {}), whole.get("define", {}), {*own}):
        found["define"] = dict(sorted(defined.items()))
    found |= {key: whole[key] for key in whole.keys() - changed(shared, found)}
    return dict(sorted(found.items()))


def _as_stored(option: str) -> Any:
    return option.record if isinstance(option, Tabled) else option


def _spec_of_member(whole: Problem, name: str) -> dict[str, Any]:
    """A member's own keys: all that it does not take from the shared numbers and formulas."""
    problem, own = whole.parts[name]
    shared = {*whole.numbers, *whole.formulas.every, *whole.choosing.bounds, AIM} - own
    if whole.sources:
        shared |= {*OF_DEMAND}
    spec: dict[str, Any] = dict.fromkeys(sorted(own & {*FURTHER_COSTS}), 0.0) | record_of(problem)
    table = spec.pop("periods", None)
    if isinstance(table, dict) and own & table.keys():
        spec["periods"] = {key: values for key, values in table.items() if key in own}
    defined = {key: value for key, value in spec.pop("define", {}).items() if key not in shared}
    return {key: spec[key] for key in sorted(spec) if key not in shared} | (
        {"define": defined} if defined else {}
    )
