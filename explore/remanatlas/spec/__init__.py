"""Parsing: keys, formulas, data and tables become a `Problem`, which is only data."""
