"""Pictures of a plane."""
