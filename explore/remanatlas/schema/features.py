"""The keys by feature, in the order in which the help lists them."""

from .families import FAMILIES
from .keys import (
    CHOOSING_KEYS,
    DATA_KEYS,
    HORIZON_KEYS,
    MEMBER_KEYS,
    OFFER_KEYS,
    SAMPLING_KEYS,
)


def _of_a_kind(kind: str) -> tuple[str, ...]:
    """The choice of a family, and the numbers that any of its families takes."""
    numbers = (key for family in FAMILIES[kind].values() for key in family.parameters if key not in DATA_KEYS)
    return kind, *dict.fromkeys(numbers)


def _starting_with(prefix: str, keys: dict[str, str]) -> tuple[str, ...]:
    return tuple(key for key in keys if key.startswith(prefix))


KEYS_BY_FEATURE = {
    "The firm": ("price", "reman_cost", "supply", "effort_scale", "currency"),
    "Further costs": ("base_cost", "grading_cost", "scrap_value", "salvage_value", "shortage_penalty"),
    "Demand": (*_of_a_kind("demand"), "demand_width", "demand_scale"),
    "Demand from a file": _starting_with("demand", DATA_KEYS),
    "Wear and grading": (*_of_a_kind("quality"), "repair_yield", "grading_accuracy"),
    "Wear from a file": _starting_with("quality", DATA_KEYS),
    "Acquisition": (*_of_a_kind("acquisition"), "effort_low", "effort_high", "offers_tried"),
    "Past offers from a file": (*OFFER_KEYS,),
    "Other outlets for cores": ("reuse_price", "reuse_cost", "refurbish_price", "refurbish_cost"),
    "Capacity and risk": ("capacity", "risk_level"),
    "Today's plan": ("given_effort", "given_offered", "given_threshold"),
    "Stock and periods": ("holding_cost", "discount", "opening_stock", *HORIZON_KEYS),
    "Sites": ("shipping_cost", *_starting_with("sites", MEMBER_KEYS)),
    "Products and workshop hours": (
        *("workshop_hours", "base_hours", "reman_hours"),
        *_starting_with("products", MEMBER_KEYS),
    ),
    "Sources of cores": _starting_with("sources", MEMBER_KEYS),
    "Uncertain supply": ("uncertain", *_starting_with("states", MEMBER_KEYS)),
    "Choosing values": (*CHOOSING_KEYS,),
    "Formulas and variants": ("define", "variants", "labels", "units"),
    "Sampling": (*SAMPLING_KEYS,),
}
