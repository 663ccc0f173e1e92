"""The root exception of `audio_out`."""

from sabci._errors import SabciError


class AudioError(SabciError):
    """A fault that a person can mend. The message names the thing, the cause and the remedy."""
