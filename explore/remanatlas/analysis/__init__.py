"""Questions asked of the solver or of a cube."""
