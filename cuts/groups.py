"""How many cuts a round gives the master."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benders.engine.errors import UsageError
from benders.engine.part import Part
from benders.engine.run.search import Search


@dataclass(frozen=True)
class CutGroups(Part):
    """Add up the optimality cuts of each group of subproblems.

    `groups` is how many groups of neighbours to form, so that 1 gives one cut for all, or else a
    label for each subproblem. Without this part, each subproblem has its own cuts.
    """

    groups: int | Sequence[int] = 1

    def configure(self, search: Search) -> None:
        count = len(search.subproblems)
        if isinstance(self.groups, int):
            labels = np.arange(count) * self.groups // max(count, 1)
        else:
            labels = np.asarray(self.groups)
        if labels.shape != (count,) or (isinstance(self.groups, int) and self.groups < 1):
            raise UsageError(f"CutGroups takes a number above 0, or a label for each of {count} subproblems")
        search.group(labels)
