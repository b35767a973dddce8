"""What the families of both halves share: their choice, and tables of samples and of polynomials."""
