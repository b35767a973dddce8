"""Read each distribution and curve at a stored plan, a little below it and a little above.

These are the one-sided derivatives in the Karush-Kuhn-Tucker (KKT) conditions, which the kernels' audit then
judges. docs/model/one-period.md derives the conditions under "One equation".
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from remanatlas_kernels.catalogue import family
from remanatlas_kernels.driver import solve

from ..batch import Arrays, Choices


def settings(choices: Choices, rounding: float, single: bool) -> dict[str, Any]:
    """Those of the kernels' `Readings` that are the same at every point."""
    tiny = 1e-37 if single else 1e-240  # Below this a stored number has lost its digits.
    kinds = dict(fixed=choices["demand"].name == "fixed", graded=choices["quality"].name == "empirical")
    return dict(rounding=rounding, tiny=tiny, single=single, **kinds)


def take_readings(
    case: Arrays, choices: Choices, stored: Arrays, rounding: float, single: bool
) -> dict[str, Any]:
    """The curves at the stored effort and quantity, each moved down and up by the relative error `rounding`.

    The keys are the fields of the kernels' `Readings`. `single` says that the cube is stored in float32.
    """
    readings = settings(choices, rounding, single)
    tiny = readings["tiny"]
    effort, offered = (np.asarray(stored[name], float) for name in ("effort", "offered"))
    readings |= dict(effort=effort, offered=offered)

    # Acquisition: an effort gives the rate γ and the marginal cost of a core.
    respond = curve_of("acquisition", choices, "audit")
    scale = case["effort_scale"]
    rate = respond(effort, scale)[0]
    readings["least_cost"] = respond(effort * (1 - rounding), scale)[1]
    readings["most_rate"], readings["most_cost"] = respond(effort * (1 + rounding) + tiny, scale)
    is_tiny_effort = effort < tiny
    if (
        is_tiny_effort.any()
        and (is_tiny_effort & ((case["supply"] * readings["most_rate"] > 1e-30) | (offered > tiny))).any()
    ):
        # A steep curve acquires something for an effort too small to store.
        proposed = solve(case, choices, ["acquisition_rate"], effort.shape)["acquisition_rate"]
        rate = np.where(is_tiny_effort, proposed, rate)
    acquired = rate * case["supply"]
    readings["rate"] = rate

    # Wear: a share of the best cores gives the worst wear among them, and the sum of their wear.
    best_share = curve_of("quality", choices, "audit_best")
    least_offered = np.maximum(offered * (1 - rounding) - tiny, 0)
    most_offered = offered * (1 + rounding) + tiny
    readings["fewer"], readings["fuller"] = (
        np.fmin(least_offered / acquired, 1 - rounding),
        np.fmin(most_offered / acquired, 1),
    )
    readings["last_wear"], readings["fewer_wear"] = best_share(readings["fewer"])
    readings["next_wear"], readings["fuller_wear"] = best_share(readings["fuller"])
    readings["highest_wear"] = best_share(np.ones(()))[0]

    if readings["graded"]:
        covered = curve_of("quality", choices, "audit_within")(readings["last_wear"])[0]
        readings["adjacent"] = (best_share(covered * (1 + 1e-15))[0] >= readings["next_wear"]) & (
            covered < 1 - 1e-14
        )
        readings["adjacent"] |= readings["last_wear"] == readings["next_wear"]

    # Demand: a quantity gives the head P(D ≤ q) and the tail P(D > q).
    chances = curve_of("demand", choices, "audit_chances")
    readings["head_less"], readings["tail_less"] = chances(least_offered)
    readings["head_more"], readings["tail_more"] = chances(most_offered)
    readings["sold"], readings["unsold"], readings["short"] = curve_of("demand", choices, "audit_sales")(
        offered
    )

    if np.any(acquired == 0):
        # With no cores to go by, ask what the first one would be worth. A cutoff of -1 accepts none.
        sale_value = (case["price"] + case["shortage_penalty"]) * readings["tail_more"]
        value = sale_value + case["salvage_value"] * readings["head_more"] - case["base_cost"]
        cutoff = np.where(value > case["scrap_value"], (value - case["scrap_value"]) / case["reman_cost"], -1)
        within = curve_of("quality", choices, "audit_within")(cutoff)
        readings["first_share"], readings["first_rejected"], readings["first_wear"] = within
    if "shadow_demand" in stored and np.any(offered == 0):
        readings["first_pays"] = _first_unit_pays(case, choices, stored["shadow_demand"], rounding)
    return readings


def _first_unit_pays(case: Arrays, choices: Choices, shadow: Any, rounding: float) -> Any:
    """Whether a first core would pay, if a unit is worth a little less than p + ℓ less the `shadow` price."""
    sale_value = case["price"] + case["shortage_penalty"]
    surplus = sale_value * (1 - 10 * rounding) - shadow - case["base_cost"] - case["scrap_value"]
    cutoff = np.where(surplus > 0, surplus / case["reman_cost"], -1)  # No wear lies below -1.
    share, _, wear = curve_of("quality", choices, "audit_within")(cutoff)
    gain = surplus * share - case["reman_cost"] * wear
    return (case["supply"] > 0) & (gain > 0) & (gain > case["grading_cost"] - case["scrap_value"])


def curve_of(kind: str, choices: Choices, function: str) -> Callable[..., Any]:
    """One of the chosen family's audit functions, in plain NumPy, with the family's parameters bound.

    kind          function                returns
    acquisition   audit(effort, scale)    the rate γ, and the marginal cost of a core
    quality       audit_best(share)       F⁻¹(share), and ∫ F⁻¹ up to that share
    quality       audit_within(t)         F(t), 1 - F(t) and ∫₀ᵗ x dF
    demand        audit_chances(q)        P(D ≤ q) and P(D > q)
    demand        audit_sales(q)          the expected sales, leftovers and shortage
    """
    choice = choices[kind]
    family_parameters = (
        [np.asarray(value) for value in choice.parameters] if choice.table is None else [choice.table]
    )
    return lambda *arguments: getattr(family(kind, choice.name), function)(*arguments, *family_parameters)
