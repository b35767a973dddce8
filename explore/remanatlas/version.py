"""The release number, apart from the top package so that every layer may read it."""

__version__ = "1.0.0"
