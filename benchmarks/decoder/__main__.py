from benchmarks.decoder import (
    accuracy,
    confidence,
    enough,
    learning,
    robustness,
    speed,
    stopping,
    verdict,
)

for benchmark in (speed, robustness, accuracy, stopping, confidence, verdict, learning, enough):
    benchmark.main()
