"""A thread that dies starves the watchdog, so that systemd starts the daemon afresh."""

import socket
import sys

import pytest

from tests.rigs.live_box import live_box, wait_for

# The daemon, but the word "Stopped" ends its speech thread.
FLAWED = """
import sys
from appliance.cli import main
from audio_out.speech import Voice

render = Voice.render
Voice.render = lambda me, text, *a, **k: 1 / 0 if "Stopped" in text else render(me, text, *a, **k)
sys.argv = sys.argv[1:]
main()
"""


@pytest.mark.realtime
def test_a_dead_thread_starves_the_watchdog():
    with live_box() as box, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(box.folder / "notify"))
        manager.settimeout(30)
        box.variables = {"NOTIFY_SOCKET": manager.getsockname(), "WATCHDOG_USEC": "400000"}
        box.wrapper = [sys.executable, "-c", FLAWED]
        box.boot()
        wait_for(lambda: b"WATCHDOG=1" in manager.recv(4096), every_s=0)
        box.ask("start")
        box.ask("stop")
        wait_for(lambda: "threads" in box.ask("status")["missing_parts"])
        manager.setblocking(False)
        with pytest.raises(BlockingIOError):
            wait_for(lambda: not manager.recv(4096), every_s=0)  # what was sent before
        manager.settimeout(1.5)
        with pytest.raises(TimeoutError, match="timed out"):
            wait_for(lambda: b"WATCHDOG=1" in manager.recv(4096), every_s=0)
