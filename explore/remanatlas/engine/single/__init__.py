"""One firm in one period, which nothing couples to another."""
