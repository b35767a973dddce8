"""All words and tables about a plan, for the terminal, the report, the atlas and the explorer."""
