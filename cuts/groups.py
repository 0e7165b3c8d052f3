"""How many cuts a round gives the master."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from numbers import Integral

import numpy as np

from benders.engine.errors import UsageError
from benders.engine.models.program import Array, Program
from benders.engine.models.risk import Worst
from benders.engine.models.subproblem import Subproblem
from benders.engine.part import Models, Part, members_of
from benders.engine.run.search import Search


@dataclass(frozen=True)
class CutGroups(Part):
    """Add up the optimality cuts of each group of subproblems.

    Without this part, each subproblem has its own cuts. The groups come before those of `Bundles`:
    a bundle that holds members of several groups is split.

    Parameters
    ----------
    groups
        How many groups of neighbours to form, so that 1 gives one cut for all, or else a label for each
        of the problem's subproblems.
    """

    groups: int | Sequence[int] = 1

    def regroup(self, subproblems: Models) -> Models:
        if np.size(self.groups) > 1 and any(isinstance(model, Worst) for model in subproblems):
            raise UsageError(
                "with cvar, scenarios that are not all linear programs give one cut together, "
                "so CutGroups takes no labels"
            )
        origins = members_of(subproblems)
        labels = self._labels(origins)
        split: list[Program | list[Program] | Subproblem] = []
        for model, numbers in zip(subproblems, origins, strict=True):
            if isinstance(model, list):
                split += _runs(model, labels[numbers])
            else:
                split.append(model)
        return split

    def configure(self, search: Search) -> None:
        labels = self._labels(search.origins)
        search.group([labels[numbers[0]] for numbers in search.origins])

    def _labels(self, origins: Sequence[range]) -> Array:
        """The group of each of the problem's subproblems, which are joined as `origins` says."""
        sizes = [len(numbers) for numbers in origins]
        count = sum(sizes)
        if isinstance(self.groups, Integral):
            wanted = int(self.groups)
            if wanted > len(origins):
                return _neighbours(count, wanted)
            if wanted >= 1:
                return _neighbours(len(origins), wanted).repeat(sizes)
        elif np.shape(self.groups) == (count,):
            return np.asarray(self.groups)
        elif np.shape(self.groups) == (len(origins),):
            return np.repeat(self.groups, sizes)  # a label for each bundle
        raise UsageError(f"CutGroups takes a number above 0, or a label for each of {count} subproblems")


def _neighbours(count: int, groups: int) -> Array:
    """Labels that part `count` items into runs of nearly equal length."""
    return np.arange(count) * groups // max(count, 1)


def _runs(bundle: list[Program], labels: Array) -> list[list[Program]]:
    """A bundle, split wherever the label changes."""
    labelled = zip(labels.tolist(), bundle, strict=True)
    return [[program for _, program in run] for _, run in groupby(labelled, key=lambda pair: pair[0])]
