import json
import platform
import subprocess
import sys

import numpy as np
import pytest

from firmware_bridge.amplifiers.drivers import unicorn
from firmware_bridge.emulators import EMULATORS, make_emulator
from firmware_bridge.emulators.pty import PtyEmulator
from firmware_bridge.errors import BridgeError
from tests.rigs.amplifier import SampleFeed, eeg, reading

# In a process of its own, since BrainFlow keeps threads and a global logger.
BRAINFLOW_CLIENT = """
import json, sys, time
from brainflow.board_shim import BoardShim, BrainFlowInputParams

board_id, params = int(sys.argv[1]), BrainFlowInputParams()
params.serial_port = sys.argv[2]
board = BoardShim(board_id, params)
board.prepare_session()
board.start_stream()
while board.get_board_data_count() < 141:
    time.sleep(0.05)
rows = board.get_board_data()[BoardShim.get_eeg_channels(board_id)].T
board.release_session()
print(json.dumps(rows.tolist()))
"""


@pytest.mark.realtime
@pytest.mark.skipif(platform.machine() != "x86_64", reason="BrainFlow's wheel is for x86-64 alone")
@pytest.mark.parametrize(
    ("kind", "board_id", "invalid_rows"), [("cyton", 0, 0), ("cyton-daisy", 2, 1)]
)
def test_brainflow_reads_the_same_values_as_our_driver(kind, board_id, invalid_rows):
    channels = len(make_emulator(kind).info.channels)
    sent_uv = eeg(5000, channels) + np.linspace(-180_000, 180_000, channels)
    with PtyEmulator(make_emulator(kind), SampleFeed(sent_uv)) as device:
        client = [sys.executable, "-c", BRAINFLOW_CLIENT, str(board_id), device.port]
        result = subprocess.run(client, capture_output=True, text=True, timeout=60, check=False)
    assert result.returncode == 0, result.stderr
    theirs_uv = np.array(json.loads(result.stdout))[invalid_rows:][:140]
    with (
        PtyEmulator(make_emulator(kind), SampleFeed(sent_uv)) as device,
        reading(kind=kind, port=device.port) as inbox,
    ):
        ours_uv = inbox.samples(140)
    np.testing.assert_allclose(ours_uv, -theirs_uv, rtol=1e-7)  # BrainFlow gives counts
    np.testing.assert_allclose(ours_uv, sent_uv[:140], atol=0.012)


def test_commands_are_obeyed_when_cut_up_and_among_noise():
    emulator = make_emulator("unicorn")
    assert emulator.receive(b"xx\x61" + unicorn.START[:2]) == b"" and not emulator.streaming
    assert emulator.receive(unicorn.START[2:]) == bytes(3) and emulator.streaming
    assert emulator.receive(unicorn.STOP) == bytes(3) and not emulator.streaming


@pytest.mark.parametrize("kind", EMULATORS)
def test_values_beyond_the_range_saturate(kind):
    ones = np.ones((1, len(make_emulator(kind).info.channels)))
    at_limit = make_emulator(kind).encode(ones * make_emulator(kind).info.limit_uv)
    assert make_emulator(kind).encode(ones * 1e12) == at_limit


def test_wrong_requests_are_refused_by_name():
    with pytest.raises(BridgeError, match="Choose from unicorn"):
        make_emulator("lsl")
    with pytest.raises(BridgeError, match="has 8 channels"):
        make_emulator("unicorn").encode(np.zeros((5, 4)))
