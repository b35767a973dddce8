"""What every solver is given, and what it finds. docs/parameters.md says what each name means."""

from ..machine.lanes import Record, Row


class Case(Record):
    price: Row
    reman_cost: Row
    supply: Row
    effort_scale: Row
    base_cost: Row
    grading_cost: Row
    scrap_value: Row
    salvage_value: Row
    shortage_penalty: Row
    reuse_price: Row
    reuse_cost: Row
    refurbish_price: Row
    refurbish_cost: Row
    capacity: Row
    risk_level: Row


class Plan(Record):
    scenario: Row
    effort: Row
    offered: Row
    profit: Row
    acquired: Row
    threshold: Row
    acquisition_rate: Row
    reman_rate: Row
    sales: Row
    shortage: Row
    revenue: Row
    acquisition_spend: Row
    reman_spend: Row
    shadow_supply: Row
    shadow_acquired: Row
    shadow_demand: Row
    mean_wear: Row
    # Only the general solvers fill in the rest.
    unit_value: Row  # w
    recovered: Row  # What the cores that are not remanufactured bring in.
    # And these only where there are outlets.
    reused: Row
    refurbished: Row
    scrapped: Row
    threshold_low: Row
