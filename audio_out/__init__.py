"""Sounds, loudspeaker layouts, speech, and the ALSA stream with its onset times."""

import sabci._old_names  # noqa: F401
