"""Policy studies: many solves of one scenario, as a table, a chart and a sentence.

Every study takes a scenario or its path, `overrides` as `solve` does, and the options of `Runner`.
"""

from benders.exports import exported

__getattr__, __dir__, __all__ = exported(__name__, __file__)
