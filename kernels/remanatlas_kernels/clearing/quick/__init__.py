"""The solver that is tried first. It gives up on anything doubtful."""
