"""Solves the subproblems."""
