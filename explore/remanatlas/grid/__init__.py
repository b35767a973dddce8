"""Axes crossed into a study, its blocks, and its lazy Dataset."""
