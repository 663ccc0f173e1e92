"""How the daemon itself is doing, for systemd, the log and the doctor."""
