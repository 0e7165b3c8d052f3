"""The transit planning models."""

from benders.exports import exported

__getattr__, __dir__, __all__ = exported(__name__, __file__)
