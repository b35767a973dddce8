"""Join the halves across periods, by stock: `certain` for fixed demand, and `uncertain` for random."""
