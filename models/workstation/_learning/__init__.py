"""How the box learns by itself. It runs as a child of the daemon: see `__main__`."""
