"""Find the model behind a Dataset, and cut slices and points out of it."""
