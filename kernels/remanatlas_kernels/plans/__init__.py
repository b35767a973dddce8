"""What is built on the solvers: given plans, derived results, and the values of grading and integration."""
