"""Print each stall of the host. At the highest priority, nothing in the guest can cause one."""

import os
import time

SLEEP_S = 0.1
STALL_S = 0.6  # the sound card's buffer hides less

os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(99))
woke_s = time.monotonic()
while True:
    time.sleep(SLEEP_S)
    before_s, woke_s = woke_s, time.monotonic()
    if (late_s := woke_s - before_s - SLEEP_S) > STALL_S:
        print(f"host stalled for {late_s:.1f} s at {woke_s:.0f} s", flush=True)
