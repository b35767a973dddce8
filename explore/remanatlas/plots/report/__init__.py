"""The report: one page about one plan."""
