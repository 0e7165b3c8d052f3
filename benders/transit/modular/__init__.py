"""Modular vehicles: when to dispatch, and how many units to couple."""
