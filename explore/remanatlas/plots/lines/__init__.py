"""Pictures along one axis."""
