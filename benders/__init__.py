"""Benders branch-and-cut on solver callbacks, and transit planning models that run on it."""

import os

from benders.exports import exported

# In a clone, `cuts`, `heuristics`, `master` and `subproblems` are links to folders beside this package.
# Where Git has no links, as on Windows, they are text files, and the folders must be looked for there.
if os.path.isfile(os.path.join(__path__[0], "cuts")):
    __path__.append(os.path.dirname(__path__[0]))

__getattr__, __dir__, __all__ = exported(__name__, __file__)
