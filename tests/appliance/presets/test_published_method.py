"""Each published study can be repeated on the box. The listener is virtual."""

import numpy as np
import pytest

import sabci
from appliance.config.session import SessionSettings
from appliance.presets.loader import load_preset, preset_names
from appliance.simulation import demo
from appliance.simulation.world import World
from tests.rigs.worlds import KEEN

PUBLISHED = [name for name in preset_names() if load_preset(name).published]
TRAINED_BY_THE_BOX = "bone4"  # the others spare the start of a child process


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_calibration_follows_the_published_method(tmp_path, name):
    preset, on_box = load_preset(name), name == TRAINED_BY_THE_BOX
    session = SessionSettings(
        preset=name, published_method=True, calibration_rounds=12, train_on_box=on_box
    )
    with World(demo.demo_config(tmp_path, session), traits=KEEN, render=False, seed=1) as world:
        assert world.request("calibrate")["ok"]
        while world.box.session.busy and world.now_s < 1000:
            world.step(0.3)
        model = world.setup.model
    [path] = tmp_path.rglob("*calibration_eeg.vhdr")
    trials = np.unique(sabci.read_recording(path).events.trial, return_counts=True)[1]
    assert preset.rounds is None or set(trials) == {preset.rounds * len(preset.names)}
    model = model if on_box else sabci.train(path, preset=name).model()
    assert (model.preset, model.metadata.provenance.decoder) == (name, preset.decoder)
    assert model.epoch_end_s == pytest.approx(preset.published.epoch_s[1], abs=0.05)
    assert model.metadata.assessment.auc > 0.6
