"""Join the workshop and the desk of one case, at the price at which supply covers the order."""
