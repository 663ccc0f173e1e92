"""What `Voice` speaks with beside espeak-ng: Piper, and the caches."""
