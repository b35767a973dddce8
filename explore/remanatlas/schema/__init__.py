"""One declaration for each parameter, result and linked dimension."""
