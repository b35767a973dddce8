"""The Karush-Kuhn-Tucker (KKT) conditions, compiled for the audit. They share no code with the solvers."""
