"""The vocabulary of parameters and results, a checked problem, and its plan."""
