"""The one error and the one warning that the package raises on purpose."""


class DemultipleError(ValueError):
    """Input that cannot be used. The message is one line: what, where, remedy."""


class DemultipleWarning(UserWarning):
    """A result was produced, but deserves a second look."""
