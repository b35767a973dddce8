"""The families of demand, wear and acquisition, and the rules that tie their parameters."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Rule(NamedTuple):
    """Two parameters that can contradict each other. In a sweep, such a cell is marked invalid."""

    names: tuple[str, str]
    is_broken: Callable[[Any, Any], Any]
    words: str
    fix: str = "Change one of them."


ORDERED_ENDS = Rule(("demand_low", "demand_high"), lambda low, high: low > high, "must be at most")
ORDERED_OFFERS = Rule(("effort_low", "effort_high"), lambda low, high: low > high, "must be at most")
SALVAGE_BELOW_PRICE = Rule(("salvage_value", "price"), lambda value, price: value > price, "must be at most")
NO_SPREAD_AT_ZERO = Rule(
    ("demand_sd", "demand_mean"), lambda sd, mean: (sd > 0) & (mean == 0), "must be 0 with"
)
# Beyond this, nearly all of a gamma distribution lies below the smallest float.
BOUNDED_SPREAD = Rule(
    ("demand_sd", "demand_mean"), lambda sd, mean: sd > 100 * mean, "must be at most 100 times"
)
ENDLESS_STOCK = Rule(  # It holds for a steady state only.
    ("holding_cost", "discount"),
    lambda cost, discount: (cost == 0) & (discount == 1),
    "has no steady state with",
    "Stock would grow for ever. Give a holding cost, a discount below 1, or periods.",
)


class Family(NamedTuple):
    """A distribution or curve. Its kernel module has the same name and takes `parameters` in this order."""

    parameters: tuple[str, ...] = ()
    rules: tuple[Rule, ...] = ()
    special_case_of: tuple[str, tuple[float, ...]] | None = None


MOST_OPTIONS = 100  # On an axis.
# The first family of each kind is its default.
FAMILIES = {
    "demand": {
        "fixed": Family(("demand_size",)),
        "uniform": Family(("demand_low", "demand_high"), (ORDERED_ENDS,)),
        "normal": Family(("demand_mean", "demand_sd")),
        "lognormal": Family(("demand_mean", "demand_sd"), (NO_SPREAD_AT_ZERO,)),
        "gamma": Family(("demand_mean", "demand_sd"), (BOUNDED_SPREAD,)),
        "poisson": Family(("demand_mean",)),
        "empirical": Family(("demand_data",)),
    },
    "quality": {
        "uniform": Family(),
        "beta": Family(("quality_alpha", "quality_beta")),
        "kumaraswamy": Family(("quality_alpha", "quality_beta")),
        "empirical": Family(("quality_data",)),
    },
    "acquisition": {
        "linear": Family((), (ORDERED_OFFERS,)),
        "sqrt": Family((), (ORDERED_OFFERS,), special_case_of=("power", (0.5,))),
        "power": Family(("acquisition_exponent",), (ORDERED_OFFERS,)),
        "exponential": Family((), (ORDERED_OFFERS,)),
        "fixed": Family(("core_price",)),
    },
}


def default_family(kind: str) -> str:
    return next(iter(FAMILIES[kind]))


def family_of(kind: str, option: str) -> Family:
    """The declaration of an option. A distribution of SciPy's gets an empty one, with no parameters."""
    return FAMILIES[kind].get(option) or Family()
