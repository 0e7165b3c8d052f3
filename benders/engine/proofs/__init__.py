"""Checks what solvers say, and solves again until an answer passes."""
