"""The names and numbers that the kernels share with the product. Imports nothing, so `--help` is quick."""

IDLE = 0
INVALID = 254
UNSOLVED = 255

# Within these magnitudes no product or power in the kernels overflows or underflows.
SMALLEST, LARGEST = 1e-30, 1e30

# A constraint that holds to this relative error counts as binding.
TIE = 1e-12

FURTHER_COSTS = ("base_cost", "grading_cost", "scrap_value", "salvage_value", "shortage_penalty")
HEADLINE = ("scenario", "effort", "offered", "profit")
VALUES = ("grading_value", "integration_value")  # They take two more solves, so "all" leaves them out.
