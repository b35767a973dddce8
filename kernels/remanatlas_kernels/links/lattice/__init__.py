"""Stock under random demand, on a lattice that is refined until its own error is small enough."""
