"""Each module carries out one kind of the session's actions."""
