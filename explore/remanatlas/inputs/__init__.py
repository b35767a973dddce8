"""From what a user types or saves to checked parameters."""
