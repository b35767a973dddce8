# Made by explore/write_keywords.py. Run that, and do not edit this.
# fmt: off
# ruff: noqa
from os import PathLike
from typing import Any, Self

from . import sweep
from .model.results import Variables
from .plans import Plan

def solve(
    spec: str | PathLike[str] | None = ..., /, *, variables: Variables = ...,
    price: Any = ..., reman_cost: Any = ..., supply: Any = ..., effort_scale: Any = ...,
    demand_size: Any = ..., demand_low: Any = ..., demand_high: Any = ..., demand_width: Any = ...,
    demand_mean: Any = ..., demand_sd: Any = ..., quality_alpha: Any = ..., quality_beta: Any = ...,
    acquisition_exponent: Any = ..., base_cost: Any = ..., grading_cost: Any = ...,
    scrap_value: Any = ..., salvage_value: Any = ..., shortage_penalty: Any = ...,
    reuse_price: Any = ..., reuse_cost: Any = ..., refurbish_price: Any = ...,
    refurbish_cost: Any = ..., capacity: Any = ..., risk_level: Any = ..., given_effort: Any = ...,
    given_offered: Any = ..., demand_scale: Any = ..., holding_cost: Any = ..., discount: Any = ...,
    opening_stock: Any = ..., shipping_cost: Any = ..., workshop_hours: Any = ...,
    base_hours: Any = ..., reman_hours: Any = ..., demand: Any = ..., quality: Any = ...,
    acquisition: Any = ..., periods: Any = ..., periods_sheet: Any = ..., periods_decimal: Any = ...,
    periods_encoding: Any = ..., sites: Any = ..., products: Any = ..., sites_sheet: Any = ...,
    sites_decimal: Any = ..., sites_encoding: Any = ..., products_sheet: Any = ...,
    products_decimal: Any = ..., products_encoding: Any = ..., choose: Any = ..., maximise: Any = ...,
    samples: Any = ..., seed: Any = ..., demand_data: Any = ..., demand_weights: Any = ...,
    demand_column: Any = ..., demand_sheet: Any = ..., demand_decimal: Any = ...,
    demand_encoding: Any = ..., demand_where: Any = ..., quality_data: Any = ...,
    quality_weights: Any = ..., quality_column: Any = ..., quality_sheet: Any = ...,
    quality_decimal: Any = ..., quality_encoding: Any = ..., quality_where: Any = ...,
    demand_date: Any = ..., demand_period: Any = ..., demand_date_order: Any = ...,
    demand_since: Any = ..., demand_until: Any = ..., offers_tried: Any = ...,
    quality_grades: Any = ..., quality_best: Any = ..., quality_worst: Any = ..., currency: Any = ...,
    define: Any = ...,
    **symbols: Any,
) -> Plan:
    """Find the optimal plan. Numeric parameters may be arrays, which broadcast as in NumPy. `help()` tells what each parameter means."""

def stability(
    *,
    price: Any = ..., reman_cost: Any = ..., supply: Any = ..., effort_scale: Any = ...,
    demand_size: Any = ..., demand_low: Any = ..., demand_high: Any = ..., demand_width: Any = ...,
    demand_mean: Any = ..., demand_sd: Any = ..., quality_alpha: Any = ..., quality_beta: Any = ...,
    acquisition_exponent: Any = ..., base_cost: Any = ..., grading_cost: Any = ...,
    scrap_value: Any = ..., salvage_value: Any = ..., shortage_penalty: Any = ...,
    reuse_price: Any = ..., reuse_cost: Any = ..., refurbish_price: Any = ...,
    refurbish_cost: Any = ..., capacity: Any = ..., risk_level: Any = ..., given_effort: Any = ...,
    given_offered: Any = ..., demand_scale: Any = ..., holding_cost: Any = ..., discount: Any = ...,
    opening_stock: Any = ..., shipping_cost: Any = ..., workshop_hours: Any = ...,
    base_hours: Any = ..., reman_hours: Any = ..., demand: Any = ..., quality: Any = ...,
    acquisition: Any = ..., periods: Any = ..., periods_sheet: Any = ..., periods_decimal: Any = ...,
    periods_encoding: Any = ..., sites: Any = ..., products: Any = ..., sites_sheet: Any = ...,
    sites_decimal: Any = ..., sites_encoding: Any = ..., products_sheet: Any = ...,
    products_decimal: Any = ..., products_encoding: Any = ..., choose: Any = ..., maximise: Any = ...,
    samples: Any = ..., seed: Any = ..., demand_data: Any = ..., demand_weights: Any = ...,
    demand_column: Any = ..., demand_sheet: Any = ..., demand_decimal: Any = ...,
    demand_encoding: Any = ..., demand_where: Any = ..., quality_data: Any = ...,
    quality_weights: Any = ..., quality_column: Any = ..., quality_sheet: Any = ...,
    quality_decimal: Any = ..., quality_encoding: Any = ..., quality_where: Any = ...,
    demand_date: Any = ..., demand_period: Any = ..., demand_date_order: Any = ...,
    demand_since: Any = ..., demand_until: Any = ..., offers_tried: Any = ...,
    quality_grades: Any = ..., quality_best: Any = ..., quality_worst: Any = ..., currency: Any = ...,
    define: Any = ...,
    **symbols: Any,
) -> dict[str, tuple[float, float]]:
    """For each numeric parameter given, the interval around its value in which the scenario stays the same. `help()` tells what each parameter means."""

class Sweep(sweep.Sweep):
    def __init__(
        self, *,
        price: Any = ..., reman_cost: Any = ..., supply: Any = ..., effort_scale: Any = ...,
        demand_size: Any = ..., demand_low: Any = ..., demand_high: Any = ..., demand_width: Any = ...,
        demand_mean: Any = ..., demand_sd: Any = ..., quality_alpha: Any = ..., quality_beta: Any = ...,
        acquisition_exponent: Any = ..., base_cost: Any = ..., grading_cost: Any = ...,
        scrap_value: Any = ..., salvage_value: Any = ..., shortage_penalty: Any = ...,
        reuse_price: Any = ..., reuse_cost: Any = ..., refurbish_price: Any = ...,
        refurbish_cost: Any = ..., capacity: Any = ..., risk_level: Any = ..., given_effort: Any = ...,
        given_offered: Any = ..., demand_scale: Any = ..., holding_cost: Any = ..., discount: Any = ...,
        opening_stock: Any = ..., shipping_cost: Any = ..., workshop_hours: Any = ...,
        base_hours: Any = ..., reman_hours: Any = ..., demand: Any = ..., quality: Any = ...,
        acquisition: Any = ..., periods: Any = ..., periods_sheet: Any = ..., periods_decimal: Any = ...,
        periods_encoding: Any = ..., sites: Any = ..., products: Any = ..., sites_sheet: Any = ...,
        sites_decimal: Any = ..., sites_encoding: Any = ..., products_sheet: Any = ...,
        products_decimal: Any = ..., products_encoding: Any = ..., choose: Any = ..., maximise: Any = ...,
        samples: Any = ..., seed: Any = ..., demand_data: Any = ..., demand_weights: Any = ...,
        demand_column: Any = ..., demand_sheet: Any = ..., demand_decimal: Any = ...,
        demand_encoding: Any = ..., demand_where: Any = ..., quality_data: Any = ...,
        quality_weights: Any = ..., quality_column: Any = ..., quality_sheet: Any = ...,
        quality_decimal: Any = ..., quality_encoding: Any = ..., quality_where: Any = ...,
        demand_date: Any = ..., demand_period: Any = ..., demand_date_order: Any = ...,
        demand_since: Any = ..., demand_until: Any = ..., offers_tried: Any = ...,
        quality_grades: Any = ..., quality_best: Any = ..., quality_worst: Any = ..., currency: Any = ...,
        define: Any = ...,
        **symbols: Any,
    ) -> None: ...
    @classmethod
    def from_file(
        cls, path: str | PathLike[str], *,
        price: Any = ..., reman_cost: Any = ..., supply: Any = ..., effort_scale: Any = ...,
        demand_size: Any = ..., demand_low: Any = ..., demand_high: Any = ..., demand_width: Any = ...,
        demand_mean: Any = ..., demand_sd: Any = ..., quality_alpha: Any = ..., quality_beta: Any = ...,
        acquisition_exponent: Any = ..., base_cost: Any = ..., grading_cost: Any = ...,
        scrap_value: Any = ..., salvage_value: Any = ..., shortage_penalty: Any = ...,
        reuse_price: Any = ..., reuse_cost: Any = ..., refurbish_price: Any = ...,
        refurbish_cost: Any = ..., capacity: Any = ..., risk_level: Any = ..., given_effort: Any = ...,
        given_offered: Any = ..., demand_scale: Any = ..., holding_cost: Any = ..., discount: Any = ...,
        opening_stock: Any = ..., shipping_cost: Any = ..., workshop_hours: Any = ...,
        base_hours: Any = ..., reman_hours: Any = ..., demand: Any = ..., quality: Any = ...,
        acquisition: Any = ..., periods: Any = ..., periods_sheet: Any = ..., periods_decimal: Any = ...,
        periods_encoding: Any = ..., sites: Any = ..., products: Any = ..., sites_sheet: Any = ...,
        sites_decimal: Any = ..., sites_encoding: Any = ..., products_sheet: Any = ...,
        products_decimal: Any = ..., products_encoding: Any = ..., choose: Any = ..., maximise: Any = ...,
        samples: Any = ..., seed: Any = ..., demand_data: Any = ..., demand_weights: Any = ...,
        demand_column: Any = ..., demand_sheet: Any = ..., demand_decimal: Any = ...,
        demand_encoding: Any = ..., demand_where: Any = ..., quality_data: Any = ...,
        quality_weights: Any = ..., quality_column: Any = ..., quality_sheet: Any = ...,
        quality_decimal: Any = ..., quality_encoding: Any = ..., quality_where: Any = ...,
        demand_date: Any = ..., demand_period: Any = ..., demand_date_order: Any = ...,
        demand_since: Any = ..., demand_until: Any = ..., offers_tried: Any = ...,
        quality_grades: Any = ..., quality_best: Any = ..., quality_worst: Any = ..., currency: Any = ...,
        define: Any = ...,
        **symbols: Any,
    ) -> Self:
        """Read a TOML spec, or the bundled study of that name. Keywords override its parameters. `help()` tells what each parameter means."""
