"""Setting a box up while its service runs: for the page, and for `sabci setup`."""
