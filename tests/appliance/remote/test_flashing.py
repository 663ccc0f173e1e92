import hashlib
import json
import os

import pytest

from appliance.errors import ApplianceError
from appliance.remote.ssh import Address, connect
from appliance.remote.wire import Chunk, End, Flash, Installed
from appliance.storage.model_store import ModelStore
from appliance.storage.profiles import find_profile
from tests.rigs.altered_models import altered_model
from tests.rigs.sshd import cut_link
from tests.rigs.worlds import install, trained_model


@pytest.fixture
def flash(sabci, server, state_dir):
    install(state_dir, trained_model())

    def run(model, *more, host="box", **options):
        return sabci("flash", "-F", server.ssh_config, *more, "--", model, host, **options)

    return run


def holds(state_dir, content, listener=None):
    model, notice = ModelStore(find_profile(state_dir, listener).models_dir).load_active()
    return notice is None and model.sha256 == hashlib.sha256(content).hexdigest()


def test_flash_list_and_rollback(flash, server, state_dir, tmp_path):
    new = altered_model(tmp_path / "new.onnx", ballast_bytes=300_000)
    result = flash(new)
    assert result.stdout.startswith("box: Installed new.onnx as 2-") and "100 %" in result.stderr
    assert holds(state_dir, new.read_bytes())
    listing = json.loads(server.ssh("sabci model list --json"))
    assert listing["active"] == listing["models"][1]["name"]
    assert "Went back to 1-" in server.ssh("sabci model rollback")
    assert holds(state_dir, trained_model())


def test_a_transfer_cut_half_way_leaves_the_old_model(flash, server, state_dir, tmp_path):
    new = altered_model(tmp_path / "new.onnx", ballast_bytes=4_000_000)
    with cut_link(server, 2_000_000) as host:
        assert "broke part way" in flash(new, host=host, status=2).stderr
    assert holds(state_dir, trained_model())
    flash(new)
    assert holds(state_dir, new.read_bytes())


def test_a_corrupt_file_gets_the_boxs_own_answer(flash, state_dir, tmp_path):
    (path := tmp_path / "cut.onnx").write_bytes(trained_model()[:-500])
    assert "box answered: cut.onnx is cut off" in flash(path, status=2).stderr
    assert holds(state_dir, trained_model())


def test_a_model_that_changed_on_the_way_is_refused(server, state_dir):
    content = trained_model()
    with connect(Address("box", server.ssh_config), "flash") as wire:
        for message in Flash("m", len(content), False, None, None), Chunk(content), End("0" * 64):
            wire.send(message)
        with pytest.raises(ApplianceError, match="damaged on the way"):
            wire.receive(Installed)
    assert not list(state_dir.iterdir())


def test_a_refusal_in_mid_transfer_is_still_heard(flash, tmp_path):
    new = altered_model(tmp_path / "new.onnx", ballast_bytes=8_000_000)
    assert "listener's code" in flash(new, "--listener", "../x", status=2).stderr


def test_force_and_listener_reach_the_box(flash, state_dir, tmp_path):
    useless = altered_model(tmp_path / "useless.onnx", verdict="none")
    assert "--force" in flash(useless, status=2).stderr
    answer = json.loads(flash(useless, "--force", "--listener", "b2", "--json").stdout)
    assert answer["active"].startswith("1-")
    assert holds(state_dir, useless.read_bytes(), "b2") and holds(state_dir, trained_model())


def test_a_files_name_stays_data(flash, state_dir, tmp_path):
    name = os.fsdecode(b"-o $(touch ran);'\"\n\x1b\xff.onnx")
    path = altered_model(tmp_path / name)
    assert r"-o $(touch ran);'" + r'"\n\x1b\udcff.onnx' in flash(name, cwd=tmp_path).stdout
    assert holds(state_dir, path.read_bytes())
    assert not list(tmp_path.parent.rglob("ran"))


def test_a_login_outside_the_group_is_told_to_join(flash, state_dir, tmp_path):
    state_dir.chmod(0)
    result = flash(altered_model(tmp_path / "new.onnx"), status=2)
    state_dir.chmod(0o700)
    assert "usermod -aG sabci" in result.stderr
