"""The check behind `verify`. It never believes the solver."""
