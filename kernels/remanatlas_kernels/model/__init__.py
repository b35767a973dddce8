"""Demand, wear and acquisition, a module for each family, and the rules for scenarios."""
