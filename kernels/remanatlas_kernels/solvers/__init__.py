"""The closed form; the search for the root; reading off the plan."""
