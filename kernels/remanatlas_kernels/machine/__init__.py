"""Compiler options, intrinsics, the workspace, and streaming arrays through it. No mathematics."""
