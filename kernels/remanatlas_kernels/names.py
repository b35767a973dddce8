"""The names and numbers that the kernels share with the product. Imports nothing, so `--help` is quick."""

IDLE = 0
INVALID = 254
UNSOLVED = 255

# Within these magnitudes no product or power in the kernels overflows or underflows.
SMALLEST, LARGEST = 1e-30, 1e30

# A constraint that holds to this relative error counts as binding.
TIE = 1e-12
SLACK, DUST = 1e-9, 1e-200  # What rounding and underflow may do to a balance.
VAST = 1e200  # Beyond every price, and still a number.
FAINT = 1e-280  # Below this, a number has lost digits to underflow.

FURTHER_COSTS = ("base_cost", "grading_cost", "scrap_value", "salvage_value", "shortage_penalty")
OUTLETS = ("reuse_price", "reuse_cost", "refurbish_price", "refurbish_cost")
GIVEN_QUANTITY = ("given_offered", "given_threshold")
GIVEN_PLAN = ("given_effort", *GIVEN_QUANTITY)
EFFORT_BOUNDS = ("effort_low", "effort_high")
REPAIR_KEYS = ("repair_yield", "grading_accuracy", "given_threshold")  # The engine takes them out of a model.
# Each is off unless it is given.
WIDER = (*OUTLETS, "capacity", "risk_level", *GIVEN_PLAN, *EFFORT_BOUNDS, "repair_yield", "grading_accuracy")
STOCK_KEYS = ("holding_cost", "discount", "opening_stock")
HOUR_KEYS = ("workshop_hours", "base_hours", "reman_hours")
ROUTES = ("offered", "reused", "refurbished", "scrapped")  # The bits of `routes`, from the lowest.
CATEGORIES = ("scenario", "routes")
HEADLINE = ("scenario", "effort", "offered", "profit")
VALUES = ("grading_value", "integration_value")  # They take two more solves, so "all" leaves them out.
