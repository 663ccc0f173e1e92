"""A small model of a strong virtual listener, and recordings to try it on."""

import re
from functools import cache

import msgspec
import numpy as np
import onnx

from appliance.simulation.brain import Traits
from models.box.metadata import DIGEST_KEY, METADATA_KEY
from models.box.model_file import digest
from models.box.playback import score_recording
from models.workstation.training import train
from tests.rigs.cued_eeg import simulate
from tests.rigs.eeg_files import write_brainvision

STRONG = Traits(strength=2.5)


@cache
def calibration():
    return simulate(1, trials=6, rounds=10, traits=STRONG)


@cache
def later():
    return simulate(2, trials=6, rounds=12, traits=STRONG)


@cache
def trained(decoder="default"):
    return train([calibration()], decoder)


@cache
def model():
    return trained().model()


def scores(model, recording):
    return np.array([epoch.score for epoch in score_recording(model, recording)])


def rewrite(path, change_graph=None, change_metadata=None):
    """Edit a model file and renew its checksum, so that the later checks are reached."""
    graph = onnx.load(path)
    entries = {entry.key: entry for entry in graph.metadata_props}
    if change_graph:
        change_graph(graph)
    metadata = msgspec.json.decode(entries[METADATA_KEY].value)
    if change_metadata:
        change_metadata(metadata)
    text = msgspec.json.encode(metadata)
    entries[METADATA_KEY].value = text.decode()
    entries[DIGEST_KEY].value = digest(graph.graph.SerializeToString(), text)
    path.write_bytes(graph.SerializeToString())


def write_recording(folder, recording, columns=("trial", "stimulus", "target")):
    """Returns the header's path."""
    folder.mkdir(exist_ok=True)
    path = folder / "run_eeg.vhdr"
    write_brainvision(path, recording.samples_uv, recording.channels)
    interval = f"SamplingInterval={1e6 / recording.rate_hz}"
    path.write_text(re.sub("SamplingInterval=.*", interval, path.read_text()))
    events = recording.events
    table = [events.onset_s, events.duration_s, *(getattr(events, name) for name in columns)]
    rows = [("onset", "duration", *columns), *zip(*table, strict=True)]
    (folder / "run_events.tsv").write_text("".join("\t".join(map(str, r)) + "\n" for r in rows))
    return path
