"""Scenario numbers and the tie rule. Imports nothing, so that the command line starts at once."""

IDLE = 0
INVALID = 254
UNSOLVED = 255

# A constraint that holds to this relative error counts as binding.
TIE = 1e-12
