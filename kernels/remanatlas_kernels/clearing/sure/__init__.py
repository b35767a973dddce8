"""The solver for what is left. It always ends."""
