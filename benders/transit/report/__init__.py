"""A plan as one web page, and each of its plots alone."""

from benders.exports import exported

__getattr__, __dir__, __all__ = exported(__name__, __file__)
