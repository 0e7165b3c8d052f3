"""Compiles with Numba, and keeps the machine code on disk where it can."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba import njit


class _OptionalCache:
    """Numba's cache, except that a disk that is full or unreadable costs only the time to compile."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._cache.load_overload(*arguments)
        except OSError:
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError):
            self._cache.save_overload(*arguments)


def cached_njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`njit` with a cache, or with none if neither the install nor the home folder can be written."""

    def compiled(function: Callable[..., Any]) -> Any:
        try:
            dispatcher = njit(cache=True, **options)(function)
        except RuntimeError:
            return njit(**options)(function)
        if hasattr(dispatcher, "_cache"):
            dispatcher._cache = _OptionalCache(dispatcher._cache)
        return dispatcher

    return compiled
