"""A box that learns, in simulated time: `python -m benchmarks.learning.PART`."""
