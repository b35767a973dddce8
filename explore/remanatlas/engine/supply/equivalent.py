"""The workshop whose repairs never fail and whose grading never errs, but which earns the same.

With a yield y, 1/y cores count as one, so every sum for a core grows by 1/y. The scrap of those that fail
comes off the base cost. With an accuracy ρ, a core graded X has the mean wear ρ·X + (1 - ρ)·E[X], so each
cost of wear shrinks by ρ, and the rest joins the base cost or comes off the outlet's price. A given
threshold is a given quantity: the cores within it. docs/model/supply.md derives these.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, Self

import numpy as np

from remanatlas_kernels.names import EFFORT_BOUNDS, OUTLETS, REPAIR_KEYS, ROUTES, TIE

from ..batch import Arrays, Choices, Model

OFFERS = ("effort_scale", *EFFORT_BOUNDS, "given_effort")
FOR_A_CORE = (*OFFERS, "grading_cost", "scrap_value", "reman_cost", "reman_hours", *OUTLETS)
CORES = ("acquired", *ROUTES[1:])
# A sum that holds whatever the wear, and the one by which wear adds to it or takes from it.
LINES_IN_WEAR = (
    ("base_cost", "reman_cost", 1),
    ("base_hours", "reman_hours", 1),
    ("reuse_price", "reuse_cost", -1),
    ("refurbish_price", "refurbish_cost", -1),
)
BY_GRADE = {"failed", "scrapped", "reman_rate", "threshold", "threshold_low"}  # They hang on the real grades.


def needs_an_equivalent(parameters: Arrays) -> bool:
    return not parameters.keys().isdisjoint(REPAIR_KEYS)


@dataclass(frozen=True)
class Equivalent:
    real: Arrays
    parameters: Arrays
    choices: Choices
    # A cost of wear that nobody pays. It makes a given rule take the least worn cores, as outlets may not.
    steering: Any = None

    @classmethod
    def of(cls, real: Arrays, choices: Choices) -> Self:
        parameters = {name: values for name, values in real.items() if name not in REPAIR_KEYS}
        quality = choices["quality"]
        share_within = None
        if "repair_yield" in real:
            parameters |= _with_perfect_repairs(parameters, real["repair_yield"])
        if quality.grades is not None:
            from .grades import in_order_of_cost

            quality, share_within = in_order_of_cost(quality.grades, real)
            choices = {**choices, "quality": quality}
        elif "grading_accuracy" in real:
            parameters |= _with_perfect_grading(parameters, choices, real["grading_accuracy"])
        if "given_threshold" not in real:
            return cls(real, parameters, choices)
        if share_within is None:
            share_within = _share_within(choices, real["given_threshold"])
        parameters["given_offered"] = _quantity_of_the_rule(parameters, choices, share_within)
        if not (slopes := [parameters[name] for name in OUTLETS[1::2] if name in parameters]):
            return cls(real, parameters, choices)
        steering = 2 * reduce(np.maximum, slopes)
        return cls(real, parameters | {"reman_cost": parameters["reman_cost"] + steering}, choices, steering)

    @property
    def model(self) -> Model:
        return self.parameters, self.choices

    @property
    def has_yields_by_grade(self) -> bool:
        return "repair_yield" in self.real and self.choices["quality"].repairs is not None

    def needs(self, results: Sequence[str]) -> list[str]:
        """The further results from which `restored` works these out."""
        needed = ["offered"] if "repair_yield" in self.real else []
        if self.has_yields_by_grade and not BY_GRADE.isdisjoint(results):
            needed += ["threshold"] if "threshold_low" in results else []
            needed += ["acquired", "failed"] if not {"scrapped", "reman_rate"}.isdisjoint(results) else []
        if self.steering is not None:
            needed += ["wear", "threshold"]
        return needed

    def restored(self, plan: Arrays, results: Sequence[str], has_own_price: bool) -> dict[str, Any]:
        """The real workshop's scenario and `results`, from the plan of this one.

        Unless it `has_own_price`, the value of a unit is that of a desk with several sources.
        """
        found = {name: plan[name] for name in ("scenario", *results)}
        with np.errstate(all="ignore"):
            if self.steering is not None:
                found |= self._without_steering(plan, found, has_own_price)
            if "repair_yield" in self.real:
                found |= self._with_failures(plan, found)
            if self.has_yields_by_grade:
                from .grades import by_real_grades

                found |= by_real_grades(self.choices["quality"], plan, found, self.real["repair_yield"])
        return {name: np.asarray(values) for name, values in found.items()}

    def _without_steering(self, plan: Arrays, found: Arrays, has_own_price: bool) -> dict[str, Any]:
        refund = self.steering * plan["wear"]
        changes = {"profit": refund, "tail_profit": refund, "total_profit": refund, "reman_spend": -refund}
        if has_own_price:
            changes["unit_value"] = -self.steering * plan["threshold"]
        return {name: found[name] + change for name, change in changes.items() if name in found}

    def _with_failures(self, plan: Arrays, found: Arrays) -> dict[str, Any]:
        """The results that count real cores, and the money with the scrap of failed repairs as revenue."""
        success = self.real["repair_yield"]
        changes = {name: found[name] / success for name in CORES if name in found}
        if "effort" in found:
            changes["effort"] = np.asarray(found["effort"] * success)
            for name in OFFERS:  # An offer that lies on one of these keeps its very digits.
                if name in self.real:
                    np.copyto(
                        changes["effort"], self.real[name], where=found["effort"] == self.parameters[name]
                    )
        if "failed" in found:
            changes["failed"] = plan["offered"] * ((1 - success) / success)
        if "scrap_value" in self.real:
            scrap = plan["offered"] * _scrap_for_a_unit(self.real, success)
            changes |= {name: found[name] + scrap for name in ("revenue", "reman_spend") if name in found}
        return changes


def _scrap_for_a_unit(parameters: Arrays, success: Any) -> Any:
    """What the failed repairs bring that come with one good unit."""
    return parameters["scrap_value"] * ((1 - success) / success)


def _with_perfect_repairs(parameters: Arrays, success: Any) -> dict[str, Any]:
    changes = {name: parameters[name] / success for name in FOR_A_CORE if name in parameters}
    changes["supply"] = parameters["supply"] * success
    if "scrap_value" in parameters:
        changes["base_cost"] = parameters.get("base_cost", 0.0) - _scrap_for_a_unit(parameters, success)
    return changes


def _with_perfect_grading(parameters: Arrays, choices: Choices, accuracy: Any) -> dict[str, Any]:
    from remanatlas_kernels.workshop.entry import mean_wear

    unseen_wear = (1 - accuracy) * mean_wear(choices["quality"])
    changes = {}
    for fixed, by_wear, sign in LINES_IN_WEAR:
        if by_wear in parameters:
            own, unseen = parameters.get(fixed, 0.0), parameters[by_wear] * unseen_wear
            changes[fixed] = own + unseen if sign > 0 else net(own, unseen)
            changes[by_wear] = parameters[by_wear] * accuracy
    return changes


def net(price: Any, cost: Any) -> Any:
    """An outlet's price less a cost of wear. The last digits of the mean wear must not start a tiny plan."""
    return np.where(np.abs(price - cost) > 1e-14 * price, price - cost, 0.0)


def _share_within(choices: Choices, threshold: Any) -> Any:
    """F(t). A grade that only rounding puts beyond the threshold counts as within."""
    from remanatlas_kernels.workshop.entry import share_within

    quality = choices["quality"]
    return share_within(quality, threshold * (1 + TIE) if quality.name == "empirical" else threshold)


def _quantity_of_the_rule(parameters: Arrays, choices: Choices, share_within: Any) -> Any:
    from ..single.given import with_cores_bought

    cores = with_cores_bought(parameters, choices)[0]["supply"]
    return np.minimum(cores * share_within, parameters.get("given_offered", np.inf))
