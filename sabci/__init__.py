"""A boxed auditory brain-computer interface."""

from sabci._errors import SabciError

__all__ = ["SabciError"]
