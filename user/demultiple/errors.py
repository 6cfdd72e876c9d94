"""The errors and the one warning that the package raises on purpose."""

import warnings


class DemultipleError(ValueError):
    """Input that cannot be used. The message is one line: what, where, remedy."""


class WorkerError(DemultipleError):
    """A worker or a cluster failed, not the input, so the run can be resumed."""


class DemultipleWarning(UserWarning):
    """A result was produced, but deserves a second look."""


def warn(message: str) -> None:
    """How the library reports a doubt when no program is there to print it."""
    warnings.warn(message, DemultipleWarning, stacklevel=2)
