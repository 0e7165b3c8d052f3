"""Benders branch-and-cut. It knows nothing about trains."""
