"""From cells to a table: which way it lies, its header and units, and which rows are data."""
