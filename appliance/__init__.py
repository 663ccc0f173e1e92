"""The box as a whole: configuration, presets, the session, menus, recorder and commands."""

import sabci._old_names  # noqa: F401
