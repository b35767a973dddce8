"""The atlas: a folder of a cube's pictures."""
