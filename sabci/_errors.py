"""The root of every error that the project raises on purpose."""


class SabciError(Exception):
    """A fault that a person can mend. The message names the thing, the cause and the remedy."""
