import sys
from pathlib import Path

import numpy as np
import pytest

from firmware_bridge.amplifiers.drivers.lsl import StampCounter
from firmware_bridge.amplifiers.drivers.lsl_channels import describe_channels
from firmware_bridge.amplifiers.settings import AmplifierSettings
from firmware_bridge.errors import BridgeError
from tests.rigs.amplifier import run_without_network

MUSE = [
    ("TP9", "EEG", "\N{MICRO SIGN}V"),
    ("AF7", "eeg", "mV"),
    ("Right AUX", "EEG", ""),
    ("X", "ACC", "g"),
]


def describe(entries, count=None, rows=None, **settings):
    channels = "".join(
        f"<channel><label>{label}</label><type>{kind}</type><unit>{unit}</unit></channel>"
        for label, kind, unit in entries
    )
    xml = f"<info><desc><channels>{channels}</channels></desc></info>"
    return describe_channels(
        xml, count or len(entries), AmplifierSettings(kind="lsl", **settings), rows
    )


@pytest.mark.realtime
def test_real_streams_in_a_network_namespace(tmp_path, monkeypatch):
    # Loopback has no multicast, without which a search reaches only one sender of several.
    (tmp_path / "lsl_api.cfg").write_text("[lab]\nKnownPeers = {127.0.0.1}\n")
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl_api.cfg"))
    cases = Path(__file__).with_name("lsl_cases.py")
    result = run_without_network(sys.executable, "-m", "pytest", "-p", "no:cacheprovider", cases)
    assert result.returncode == 0 and "skipped" not in result.stdout, result.stdout


@pytest.mark.parametrize(
    ("channels", "expected"),
    [
        (None, ([0, 1], ("TP9", "AF7"), [1, 1000])),
        (("AF7",), ([1], ("AF7",), [1000])),
        (("T7", "F7"), ([0, 1], ("T7", "F7"), [1, 1000])),
        (("T7", "-", "Cz", "-"), ([0, 2], ("T7", "Cz"), [1, 1])),
    ],
)
def test_eeg_columns_and_units_are_worked_out(channels, expected):
    assert describe(MUSE, channels=channels) == expected


def test_a_stream_without_a_description_has_numbered_microvolts():
    assert describe([], count=2) == ([0, 1], ("E1", "E2"), [1, 1])


def test_labels_and_signals_are_judged_as_in_files():
    labels = ["Timestamp", "Interpolate", "AF3", "T7..", "LOC", "CQ_AF3", "HardwareMarker"]
    assert describe([(label, "EEG", "") for label in labels]).names == ("AF3", "T7..")
    noise = np.random.default_rng(0).normal(0, 9, 100)
    settling = np.linspace(9000.5, 100, 100) ** 1.1
    rows = np.c_[noise, np.arange(100), settling[::-1], np.arange(100) % 50 == 9, np.zeros(100)]
    assert describe([], count=5, rows=rows).columns == [0, 2, 4]


def test_what_cannot_be_worked_out_is_asked_for():
    with pytest.raises(BridgeError, match=r"'counts'.*scale_uv"):
        describe([("Cz", "EEG", "counts")])
    assert describe([("Cz", "EEG", "counts")], scale_uv=0.5).scales_uv == [0.5]
    with pytest.raises(BridgeError, match="repeated"):
        describe([("EEG", "", "")] * 2)
    with pytest.raises(BridgeError, match="4 columns, of which 2"):
        describe(MUSE, channels=("A", "B", "C"))


def test_a_jump_in_regular_stamps_is_a_gap():
    sent = np.delete(np.arange(1000), range(700, 710))
    counter = StampCounter(250)
    counted = [counter.count(chunk / 250) for chunk in np.array_split(sent, 37)]
    assert np.concatenate(counted).tolist() == sent.tolist()


def test_stamps_that_jump_with_every_chunk_show_no_gaps():
    stamps_s = np.arange(5000) / 250 + np.random.default_rng(0).uniform(0, 0.03, 500).repeat(10)
    assert StampCounter(250).count(stamps_s).tolist() == list(range(5000))
