"""exp, log, and the normal, gamma and beta functions, written for vector loops."""
