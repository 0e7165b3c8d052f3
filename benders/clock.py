"""The time limit and Ctrl-C, as one object that every phase consults."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from benders.errors import Stop


class Clock:
    """Counts a run's time. Long work calls `check` now and then."""

    def __init__(self, limit: float | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self.interrupted = False
        self._began = time.monotonic()
        self._listening = False

    def __reduce__(self) -> tuple[Any, ...]:
        # Another machine has another monotonic clock, so only the time left travels.
        return Clock, (self.remaining,)

    @property
    def elapsed(self) -> float:
        """Seconds since the run began."""
        return time.monotonic() - self._began

    @property
    def remaining(self) -> float:
        """Seconds left: infinite with no limit, and zero after Ctrl-C."""
        return 0.0 if self.interrupted else max(0.0, self.limit - self.elapsed)

    def stop(self) -> Stop:
        """The exception that ends a run whose time is up."""
        return Stop("interrupted" if self.interrupted else "time_limit")

    def check(self) -> None:
        """End the run if its time is up or the user interrupted it."""
        if self.remaining <= 0:
            raise self.stop()

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Let Ctrl-C end the run in good order. A second one is raised at once."""
        ours = threading.current_thread() is threading.main_thread()
        if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        self._listening = True
        self.reclaim_signal()
        try:
            yield
        finally:
            self._listening = False
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def reclaim_signal(self) -> None:
        """Take Ctrl-C back from a solver that installed a handler of its own."""
        if self._listening and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, self._on_signal)

    def _on_signal(self, *_: object) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True
