"""Runs a call on every subproblem."""

from collections.abc import Sequence
from typing import Any, Protocol

from benders.subproblem import Subproblem


class Team(Protocol):
    """Where the subproblems live."""

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        """Call a method of each subproblem with its own arguments, and return the results in order."""

    def close(self) -> None:
        """Release whatever holds the subproblems."""


class LocalTeam:
    """The subproblems in this process."""

    def __init__(self, subproblems: Sequence[Subproblem]) -> None:
        self._subproblems = subproblems

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        return [getattr(sub, method)(*given) for sub, given in zip(self._subproblems, arguments, strict=True)]

    def close(self) -> None:
        pass
