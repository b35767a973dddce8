"""Read each distribution and curve at a stored plan, a little below it and a little above."""

from collections.abc import Callable
from typing import Any

import numpy as np

from remanatlas_kernels.catalogue import family
from remanatlas_kernels.driver import solve

from ..batch import Arrays, Choices


def take_readings(
    case: Arrays, choices: Choices, stored: Arrays, rounding: float, single: bool
) -> dict[str, Any]:
    """The fields of `conditions.Readings`, where the decisions may be off by `rounding`."""
    tiny = 1e-37 if single else 1e-240  # Below this a stored number has lost its digits.
    found: dict[str, Any] = dict(rounding=rounding, tiny=tiny, single=single)
    found |= dict(fixed=choices["demand"].name == "fixed", graded=choices["quality"].name == "empirical")
    effort, offered = (np.asarray(stored[name], float) for name in ("effort", "offered"))
    found |= dict(effort=effort, offered=offered)

    respond = curve_of("acquisition", choices, "audit")
    scale = case["effort_scale"]
    rate, found["least_cost"] = respond(effort, scale)[0], respond(effort * (1 - rounding), scale)[1]
    found["most_rate"], found["most_cost"] = respond(effort * (1 + rounding) + tiny, scale)
    faint = effort < tiny
    if faint.any() and (faint & ((case["supply"] * found["most_rate"] > 1e-30) | (offered > tiny))).any():
        # A steep curve acquires something for an effort too small to store.
        proposed = solve(case, choices, ["acquisition_rate"], effort.shape)["acquisition_rate"]
        rate = np.where(faint, proposed, rate)
    acquired = rate * case["supply"]
    found["rate"] = rate

    best = curve_of("quality", choices, "audit_best")
    least = np.maximum(offered * (1 - rounding) - tiny, 0)
    most = offered * (1 + rounding) + tiny
    found["fewer"], found["fuller"] = np.fmin(least / acquired, 1 - rounding), np.fmin(most / acquired, 1)
    found["last_wear"], found["fewer_wear"] = best(found["fewer"])
    found["next_wear"], found["fuller_wear"] = best(found["fuller"])
    found["highest_wear"] = best(np.ones(()))[0]

    if found["graded"]:
        covered = curve_of("quality", choices, "audit_within")(found["last_wear"])[0]
        found["adjacent"] = (best(covered * (1 + 1e-15))[0] >= found["next_wear"]) & (covered < 1 - 1e-14)
        found["adjacent"] |= found["last_wear"] == found["next_wear"]

    chances = curve_of("demand", choices, "audit_chances")
    found["head_less"], found["tail_less"] = chances(least)
    found["head_more"], found["tail_more"] = chances(most)
    found["sold"], found["unsold"], found["short"] = curve_of("demand", choices, "audit_sales")(offered)

    if np.any(acquired == 0):
        # With no cores to go by, ask what the first one would be worth.
        sold = (case["price"] + case["shortage_penalty"]) * found["tail_more"]
        value = sold + case["salvage_value"] * found["head_more"] - case["base_cost"]
        cutoff = np.where(value > case["scrap_value"], (value - case["scrap_value"]) / case["reman_cost"], -1)
        within = curve_of("quality", choices, "audit_within")(cutoff)
        found["first_share"], found["first_rejected"], found["first_wear"] = within
    if "shadow_demand" in stored and np.any(offered == 0):
        found["first_pays"] = _first_unit_pays(case, choices, stored["shadow_demand"], rounding)
    return found


def _first_unit_pays(case: Arrays, choices: Choices, shadow: Any, rounding: float) -> Any:
    top = case["price"] + case["shortage_penalty"]
    surplus = top * (1 - 10 * rounding) - shadow - case["base_cost"] - case["scrap_value"]
    cutoff = np.where(surplus > 0, surplus / case["reman_cost"], -1)
    share, _, wear = curve_of("quality", choices, "audit_within")(cutoff)
    gain = surplus * share - case["reman_cost"] * wear
    return (case["supply"] > 0) & (gain > 0) & (gain > case["grading_cost"] - case["scrap_value"])


def curve_of(kind: str, choices: Choices, function: str) -> Callable[..., Any]:
    choice = choices[kind]
    own = [np.asarray(value) for value in choice.parameters] if choice.table is None else [choice.table]
    return lambda *arguments: getattr(family(kind, choice.name), function)(*arguments, *own)
