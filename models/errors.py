"""The root exception of `models`."""

from sabci._errors import SabciError


class ModelError(SabciError):
    """A fault that a person can mend. The message names the thing, the cause and the remedy."""
