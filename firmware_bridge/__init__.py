"""Bytes and pins: links, amplifiers and their emulators, the panel and the outputs."""

import sabci._old_names  # noqa: F401
