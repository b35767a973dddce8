"""Cubes on disk or at a URL: writing, resuming, reading and checking them."""
