"""The root exception of `appliance`."""

from sabci._errors import SabciError


class ApplianceError(SabciError):
    """A fault that a person can mend. The message names the thing, the cause and the remedy."""
