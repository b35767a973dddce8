"""Text, CSV, xlsx and TOML files into tables and numbers. Knows nothing of the model."""
