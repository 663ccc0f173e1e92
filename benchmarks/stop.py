"""How soon Stop ends a move in the real daemon, on a crowded machine. Simulated EEG, virtual pins.

The listener chooses and confirms each move. The busy processes run from its start to its end.
"""

import argparse
import random
import signal
import subprocess
import time
from contextlib import ExitStack

import numpy as np

from tests.rigs.live_box import ARM, STOP, STOP_LOOP, live_box, wait_for
from tests.rigs.paced_alsa import hurry

FORWARD, MOVE_S = 17, 2.0


def start_a_move(box):
    def moves():
        status = box.ask("status")
        if status["must_rearm"]:
            box.pins.set_contact(ARM, False)
        elif not status["armed"]:
            box.pins.set_contact(ARM, True)
        if status["duty"] == "off":
            box.ask("start")
        wanted = (one for one in status["choices"] if one["label"] in ("forward", "go ahead"))
        box.listener.attending = next((one["stimulus"] for one in wanted), None)
        return box.pins.is_high(FORWARD)

    wait_for(moves, timeout_s=300, every_s=0.1)
    box.listener.attending = None


def stop_ms(box, crowd, pin, closed):
    start_a_move(box)
    for process in crowd:
        process.send_signal(signal.SIGCONT)
    time.sleep(random.uniform(0.3, 0.6))
    assert box.pins.is_high(FORWARD), "the move ended by itself"
    start_s = time.monotonic()
    box.pins.set_contact(pin, closed)
    box.pins.wait_until(lambda: not box.pins.is_high(FORWARD))
    for process in crowd:
        process.send_signal(signal.SIGSTOP)
    time.sleep(0.5)
    box.pins.set_contact(pin, not closed)
    time.sleep(0.5)
    return 1000 * (sum(box.pins.pulses(FORWARD)[-1]) - start_s)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stops", type=int, default=24)
    parser.add_argument("--load", type=int, default=12, help="busy processes")
    options = parser.parse_args()
    random.seed(0)
    tables = {
        "session": {"menu": "wheelchair", "pause_s": 0.2},
        "panel": {"arm_pin": ARM, "stop_loop_pin": STOP_LOOP},
        "outputs": {"move_s": MOVE_S, "wheelchair": {"pins": [FORWARD, 27, 22, 23]}},
    }
    with live_box(**tables) as box, ExitStack() as stack:
        crowd = [subprocess.Popen(["sh", "-c", "while :; do :; done"]) for _ in range(options.load)]
        for process in crowd:
            stack.enter_context(process)
            stack.callback(process.kill)
            process.send_signal(signal.SIGSTOP)
        box.boot(state=None)
        box.pins.set_contact(STOP_LOOP, True)
        box.wait_for_state("ready")
        hurry()  # the hand on the switch; last, or the daemon and the crowd would inherit it
        ways = [(STOP, True), (STOP_LOOP, False)] * (options.stops // 2)
        delays_ms = [stop_ms(box, crowd, *way) for way in ways]
    print(
        f"Stop to pin low at a load of {options.load}, by the button and the loop in turn: "
        f"median {np.median(delays_ms):.1f} ms, worst {max(delays_ms):.1f} ms of {len(ways)}."
    )


if __name__ == "__main__":
    main()
