"""The root exception of `firmware_bridge`."""

from sabci._errors import SabciError


class BridgeError(SabciError):
    """A fault that a person can mend. The message names the thing, the cause and the remedy."""
