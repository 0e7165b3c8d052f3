"""What a solve can raise."""


class UsageError(ValueError):
    """The model or an option is not one that can be solved as asked."""


class SolverError(RuntimeError):
    """A solver failed or a cut proved invalid, so there is no answer to trust."""


class Stop(Exception):
    """Ends the search from any depth. `solve` turns it into a result."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason
