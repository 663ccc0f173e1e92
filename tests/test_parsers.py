"""Seeded damage to the input of each hand-written parser: it reads soundly, or refuses.

The amplifiers' packets, events tables, TOML and each format's plain file are fuzzed beside their
other tests. SABCI_FUZZ=50 tries fifty times as many.
"""

import os
from pathlib import Path

import numpy as np
import onnx
import pytest
from google.protobuf.message import DecodeError

from appliance.config.page import PageSettings
from appliance.page.access import is_our_host, is_our_origin
from firmware_bridge.amplifiers.drivers.lsl_channels import describe_channels
from firmware_bridge.amplifiers.settings import AmplifierSettings
from models.box.onnx_guard import NEWEST_OPSETS, ForbiddenError, NotOnnxError, read_outline
from models.workstation.analysis._conversation import read_conversation
from models.workstation.analysis.listening.table import read_listening_table
from sabci import SabciError, read_recording
from tests.rigs import eeg_files as files
from tests.rigs.every_format import WRITERS
from tests.rigs.listening_tables import write_listening_table
from tests.rigs.mangling import mangled

COUNT = 30 * int(os.environ.get("SABCI_FUZZ", 1))
SENT = np.delete(np.arange(260), range(90, 100))
COLUMNS = {"Cz": files.eeg_uv(250)[:, 0], "Counter": SENT % 64, "Marker": 3 * (SENT % 50 == 9)}


def test_the_onnx_guard_lets_in_only_what_protobuf_reads_as_harmless():
    path = next(Path(__file__).parent.glob("released/*/state/**/*.onnx"))
    rng, clean = np.random.default_rng(0), np.fromfile(path, np.uint8)
    accepted = 0
    for _ in range(10 * COUNT):
        content = clean.copy()
        content[rng.integers(0, rng.choice([300, len(clean)]), 2)] = rng.integers(0, 256, 2)
        try:
            outline, model = (
                read_outline(content.tobytes()),
                onnx.load_from_string(content.tobytes()),
            )
        except (NotOnnxError, ForbiddenError, DecodeError):  # the runtime refuses the last too
            continue
        accepted += 1
        assert onnx.GraphProto.FromString(outline.graph) == model.graph
        assert not model.functions
        assert all(node.domain in NEWEST_OPSETS for node in model.graph.node)
        assert not any(each.external_data or each.data_location for each in model.graph.initializer)
    assert 0 < accepted < 10 * COUNT


def beside(name, text):
    def write(folder):
        (folder / name).write_text(text)
        return WRITERS["brainvision"](folder, COLUMNS), folder / name

    return write


def itself(write):
    return lambda folder: [write(folder)] * 2


def openvibe(folder):
    listed = np.where(SENT % 32, ",,", "33286:32779,0.4:0.5,0:0")
    header = ["Time:250Hz", "Epoch", "Cz", "Event Id,Event Date,Event Duration"]
    return files.write_csv(
        folder / "x.csv", header, [SENT / 250, SENT // 32, COLUMNS["Cz"], listed]
    )


def paused_edf(folder):
    signals = [("Cz", "uV", 0.1, files.eeg_uv(500)[:, 0])]
    return files.write_edf(folder / "x.edf", signals, [(0.5, "a"), (1.9, "b")], [0, 1.5])


def markers(folder):
    stated = ["New Segment,,1,1", "Stimulus,S  2,101,1", "Bad Interval,lost,201,20"]
    path = files.write_brainvision(folder / "x.vhdr", files.eeg_uv(250), markers=stated)
    return path, path.with_suffix(".vmrk")


RECORDINGS = {
    "channels": beside("x_channels.tsv", "name\ttype\tstatus\nCz\tEEG\tgood\nMarker\tTRIG\tn/a\n"),
    "provenance": beside("x_eeg.json", '{"Sabci": {"FormatVersion": 1, "Preset": "daily6"}}'),
    "markers": markers,
    "stamps and counter": itself(lambda to: WRITERS["csv"](to, {"t": SENT / 250} | COLUMNS)),
    "xdf counter": itself(lambda to: WRITERS["xdf"](to, COLUMNS)),
    "openvibe": itself(openvibe),
    "paused edf": itself(paused_edf),
}


@pytest.mark.parametrize("write", RECORDINGS.values(), ids=RECORDINGS)
def test_a_recordings_parts(tmp_path, write):
    path, part = write(tmp_path)
    read = 0
    for content in mangled(part.read_bytes(), COUNT):
        part.write_bytes(content)
        try:
            recording = read_recording(path)
        except SabciError:
            continue
        read += 1
        assert recording.samples_uv.shape == (len(recording.valid), len(recording.channels))
        assert np.isfinite(recording.samples_uv).all()
        assert (np.diff([0, *recording.events.onset_s, recording.duration_s]) >= 0).all()
    assert read


def test_a_listening_table(tmp_path):
    path = write_listening_table(tmp_path / "x.tsv", repeats=1)
    for content in mangled(path.read_bytes(), COUNT):
        path.write_bytes(content)
        try:
            assert read_listening_table(path)
        except SabciError as error:
            assert "x.tsv" in str(error)


def test_the_log_of_a_recording(tmp_path):
    row = b'7.5\tsaid\t{"kind": "answer", "text": "Yes.", "question": "Tea?"}\n'
    for content in mangled(row, 3 * COUNT):
        (tmp_path / "x_beh.tsv").write_bytes(content + b"\n" + row)
        assert read_conversation(tmp_path / "x_eeg.vhdr")[-1].text == "Yes."


def test_an_lsl_description():
    entry = b"<channel><label>%s</label><type>EEG</type><unit>mV</unit></channel>"
    xml = b"<info><desc><channels>%s</channels></desc></info>" % (entry % b"Cz" + entry % b"EOG")
    for content in mangled(xml, 3 * COUNT):
        try:
            found = describe_channels(content.decode("latin-1"), 2, AmplifierSettings(kind="lsl"))
        except SabciError:
            continue
        assert 0 < len(found.columns) == len(found.names) == len(found.scales_uv)


def test_the_host_and_origin_of_a_request():
    for content in mangled(b"http://[::1]:8080", 3 * COUNT):
        origin = content.decode("latin-1")
        assert not is_our_origin({"origin": origin, "host": "box.example"})
        assert not is_our_host({"host": f"{origin[7:]}.example"}, PageSettings(), "127.0.0.1")
