"""Every released name that the code no longer uses, and what stands in for it.

Code that is kept only for such a name lives in the `retired_*` modules beside this one.
"""

# An old module, and the one that holds its names now.
MOVED_MODULES: dict[str, str] = {}

# By old module: an old name, and "module:name" of what it is now.
MOVED_NAMES: dict[str, dict[str, str]] = {
    "audio_out.speech": {"MAX_CHARACTERS": "audio_out._voices.script:MAX_CHARACTERS"},
}

# By "module:Class" as it is now: an old attribute, and the dotted path to it from an instance.
MOVED_MEMBERS: dict[str, dict[str, str]] = {}
