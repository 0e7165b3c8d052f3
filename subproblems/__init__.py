"""Passenger flow control, exact and pooled."""
