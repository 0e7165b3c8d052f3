"""Benders branch-and-cut on solver callbacks, and transit planning models that run on it."""

from benders.exports import exported

__getattr__, __dir__, __all__ = exported(__name__, __file__)
