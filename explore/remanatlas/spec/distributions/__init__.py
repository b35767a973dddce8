"""Demand and wear from SciPy's distributions, and from a firm's own records."""
