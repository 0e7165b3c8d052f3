"""The master solver's settings for a hard tree."""

from dataclasses import dataclass

from benders.part import Part
from benders.search import Search
from benders.solvers import EMPHASES


@dataclass(frozen=True)
class TreeSearch(Part):
    """Ask the solver for aggressive cuts, full strong branching, bound focus, and RINS at each node."""

    emphasis: tuple[str, ...] = EMPHASES

    def configure(self, search: Search) -> None:
        search.emphasis.update(self.emphasis)
