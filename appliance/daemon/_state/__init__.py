"""The state folder, kept off the session's thread: one writer, one loader, and its poller."""
