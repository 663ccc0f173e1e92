import json
from dataclasses import replace
from pathlib import Path

import pytest

from models.box._listener.ownership import mismatch
from models.box.model_file import load_model
from models.workstation.training import train
from tests.rigs.cued_eeg import SOUNDS
from tests.rigs.models import calibration, later, model, rewrite


def of(listener, recording):
    return replace(recording, path=Path(f"sub-{listener}_ses-1_eeg.vhdr"), preset="lateral6")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("owned") / "model.onnx"
    train([of("Ab1", calibration())], "lda").save(path)
    return path


def test_another_listener_preset_or_sound_is_named(path):
    owned = load_model(path)
    assert mismatch(owned, "aB1", "lateral6", SOUNDS[:3]) is None
    assert "listener Ab1" in mismatch(owned, "02", "lateral6", SOUNDS)
    assert "daily6" in mismatch(owned, "Ab1", "daily6", SOUNDS)
    assert "drum" in mismatch(owned, "Ab1", "lateral6", [*SOUNDS, "drum"])
    assert mismatch(model(), "02", "daily6", SOUNDS) is None


def test_a_released_model_is_known_by_its_recordings_names(path, tmp_path):
    old = tmp_path / "old.onnx"
    old.write_bytes(path.read_bytes())
    rewrite(old, None, lambda m: [m["provenance"].pop(key) for key in ("listeners", "stimuli")])
    assert mismatch(load_model(old), "Ab1", "lateral6", ["drum"]) is None
    assert "listener Ab1" in mismatch(load_model(old), "02", "lateral6", SOUNDS)


def test_pooling_listeners_warns_and_suits_neither(caplog):
    pooled = train([of("01", calibration()), of("02", later())], "lda").model()
    assert "different listeners: 01, 02" in caplog.text
    assert mismatch(pooled, "01", "lateral6", SOUNDS)


def test_install_warns_of_the_boxs_other_preset(sabci, path, tmp_path):
    config = tmp_path / "sabci.toml"
    config.write_text(f'state_dir = "{tmp_path}"\n')
    result = sabci("model", "install", path, "--config", config, "--listener", "Ab1", "--json")
    assert json.loads(result.stdout)["active"] and "the box plays daily6" in result.stderr
