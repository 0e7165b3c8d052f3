"""Passes a run's notes and progress to the standard logger `benders`, beside the user's own callbacks."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

_LOGGER = logging.getLogger("benders")


@dataclass(frozen=True)
class _Logged:
    level: int
    callback: Callable[[Any], None] | None

    def __call__(self, news: Any) -> None:
        _LOGGER.log(logging.WARNING if str(news).startswith("Warning") else self.level, "%s", news)
        if self.callback:
            self.callback(news)


def logged(callback: Callable[[Any], None] | None, level: int) -> Callable[[Any], None] | None:
    """The callback, made to log at this level too if anyone listens there."""
    wanted = _LOGGER.isEnabledFor(level) and not isinstance(callback, _Logged)
    return _Logged(level, callback) if wanted else callback
