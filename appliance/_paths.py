"""Where an installed box keeps things, unless it is told otherwise."""

from pathlib import Path

DEFAULT_CONFIG = Path("/etc/sabci/sabci.toml")
DEFAULT_SOCKET = "/run/sabci/control.sock"
