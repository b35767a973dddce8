"""Formulas, and the names that a user defines."""
