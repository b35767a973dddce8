"""Grades whose repairs succeed at different rates. They are taken in the order of X/y, a good unit's wear.

Counted in good units, grade k has the share πₖ·yₖ/ȳ, where ȳ is the mean yield. With the wear ȳ·Xₖ/yₖ it is
a plain grade of a workshop with the one yield ȳ. docs/model/supply.md derives this under "Repairs that fail".
"""

from typing import Any

import numpy as np

from remanatlas_kernels.catalogue import of_samples
from remanatlas_kernels.names import TIE
from remanatlas_kernels.tables.choice import Choice, Grades, Repairs

from ..batch import Arrays


def _as_graded(grades: Grades, values: Any, parameters: Arrays) -> Any:
    """The mean of a grade's wear or yield, over the cores that are given that grade.

    The accuracy has one value here, as the threshold has below, since every value needs its own table.
    """
    accuracy = np.min(parameters.get("grading_accuracy", 1.0), initial=1.0)
    return accuracy * values + (1 - accuracy) * (grades.shares @ values)


def _is_within(grades: Grades, parameters: Arrays) -> Any:
    return grades.wear <= np.min(parameters.get("given_threshold", np.inf), initial=np.inf) * (1 + TIE)


def plain_wear(grades: Grades, parameters: Arrays) -> Any:
    """The wear of each plain grade. Those beyond a given threshold are never taken, and so come last."""
    wear, yields = (_as_graded(grades, values, parameters) for values in (grades.wear, grades.yields))
    plain = (grades.shares @ grades.yields) * wear / yields
    is_within = _is_within(grades, parameters)
    return plain + ~is_within * (plain[is_within].max(initial=-1) + 1)


def in_order_of_cost(grades: Grades, parameters: Arrays) -> tuple[Choice, float]:
    """The plain grades, and the share of them that a given threshold takes in."""
    yields = _as_graded(grades, grades.yields, parameters)
    mean_yield = grades.shares @ grades.yields
    shares = grades.shares * yields / mean_yield
    is_within = _is_within(grades, parameters)
    distinct, place = np.unique(plain_wear(grades, parameters), return_inverse=True)

    def running(terms: Any) -> Any:
        return np.append(0.0, np.bincount(place, terms).cumsum())

    taken = place < np.arange(distinct.size + 1)[:, None]
    repairs = Repairs(
        running(shares),
        running(grades.shares * (1 - yields) / mean_yield),
        np.where(taken, grades.wear, np.inf).min(axis=1),
        np.where(taken, grades.wear, 0.0).max(axis=1),
    )
    plain = of_samples("quality", distinct, np.bincount(place, shares))
    return plain._replace(repairs=repairs), 1.0 if is_within.all() else shares[is_within].sum()


def by_real_grades(quality: Choice, plan: Arrays, found: Arrays, mean_yield: Any) -> dict[str, Any]:
    """Those of the results in `found` that hang on which grades are taken, from the plain grades' `plan`."""
    assert quality.repairs is not None and quality.table is not None
    changes = {}
    for name, wear in (
        ("threshold", quality.repairs.worst_wear),
        ("threshold_low", quality.repairs.least_wear),
    ):
        if name in found:
            last = quality.table["worst"].searchsorted(plan["threshold"] * (1 - TIE))
            changes[name] = np.where(plan["offered"] > 0, wear.take(last, mode="clip"), 0.0)
    if "failed" in found:
        changes["failed"] = plan["failed"]
    if "scrapped" in found or "reman_rate" in found:
        cores = plan["acquired"] / mean_yield
        tried = np.where(
            plan["offered"] >= plan["acquired"] * (1 - TIE), cores, plan["offered"] + plan["failed"]
        )
        changes |= dict(
            scrapped=np.maximum(cores - tried, 0.0), reman_rate=np.where(cores > 0, tried / cores, 0.0)
        )
    return {name: changes[name] for name in changes if name in found}
