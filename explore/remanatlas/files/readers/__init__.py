"""One thin reader for each kind of table."""
