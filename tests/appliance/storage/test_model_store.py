import hashlib
import itertools
import json
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, cycle
from types import SimpleNamespace

import onnx
import pytest

from appliance.errors import ApplianceError
from appliance.storage import model_vetting
from appliance.storage.model_store import ModelStore
from appliance.storage.model_vetting import Vetted
from models.box.model_file import MAX_BYTES, load_model
from tests.rigs.altered_models import altered_model
from tests.rigs.models import model as rig_model

# Kills itself just before its n-th dealing with the store's folder, whatever those are.
KILLED_AT_STEP = """
import os, sys
from pathlib import Path
from appliance.storage.model_store import ModelStore

folder, model, left = sys.argv[1], Path(sys.argv[2]), int(sys.argv[3])

def count(event, arguments):
    global left
    if event in ("open", "os.rename", "os.remove", "subprocess.Popen") and folder in str(arguments):
        if not (left := left - 1):
            os.kill(os.getpid(), 9)

sys.addaudithook(count)
ModelStore(Path(folder)).install(model)
"""


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    return [altered_model(folder / f"{name}.onnx") for name in ("old", "new", "newest")]


@pytest.fixture(scope="module")
def first_install(tmp_path_factory, models):
    folder = tmp_path_factory.mktemp("store")
    ModelStore(folder).install(models[0])
    return folder


@pytest.fixture
def folder(first_install, tmp_path):
    return shutil.copytree(first_install, tmp_path / "listeners/01/models")


@pytest.fixture
def store(folder):
    return ModelStore(folder)


def in_use(store):
    model, notice = store.load_active()
    assert notice is None
    return model.sha256


def test_an_empty_store_is_quiet_and_stays_unmade(tmp_path):
    store = ModelStore(tmp_path / "models")
    assert (store.active_name(), store.load_active()) == (None, (None, None))
    with pytest.raises(ApplianceError, match="no earlier model"):
        store.rollback()
    assert not list(tmp_path.iterdir())


def test_rollback_walks_back_and_deletes_nothing(store, models):
    names = [store.active_name(), *(store.install(path).name for path in models[1:])]
    assert [store.rollback().name for _ in range(2)] == [names[1], names[0]]
    with pytest.raises(ApplianceError, match="no earlier model"):
        store.rollback()
    assert in_use(store) == sha256(models[0])

    assert store.install(models[2]).name == store.install(models[2]).name == names[2]
    assert [entry.name for entry in store.listing().models] == names
    assert store.rollback().name == names[0]


@pytest.mark.parametrize("damage", ["cut", "swapped", "gone"])
def test_a_model_that_fails_gives_way_to_the_last_good_one(store, folder, models, damage):
    good, bad = store.active_name(), store.install(models[1]).name
    (path := folder / f"{bad}.onnx").unlink()
    if damage != "gone":
        path.write_bytes(models[2].read_bytes()[: 99 if damage == "cut" else None])
    model, notice = store.load_active()
    assert model.sha256 == sha256(models[0]) and "last good one" in notice
    assert store.listing().active == good and list(store.listing().problems) == [bad]

    assert store.install(models[1]).name != bad  # or a running daemon would not look again
    assert in_use(store) == sha256(models[1])
    assert store.rollback().name == good


@pytest.mark.parametrize("pattern", ["*.onnx", "index.json"])
def test_the_daemon_is_told_when_nothing_loads(store, folder, pattern):
    next(folder.glob(pattern)).write_bytes(b"\0")
    model, notice = store.load_active()
    assert model is None and notice


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


def with_external_data(content):
    model = onnx.load_from_string(content)
    model.graph.initializer[0].external_data.add(key="location", value="weights.bin")
    return model.SerializeToString()


def with_a_custom_operator(content):
    model = onnx.load_from_string(content)
    model.graph.node[0].domain = "ai.onnx.contrib"
    return model.SerializeToString()


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda content: b"", "cut off"),
        (lambda content: content[: len(content) // 2], "cut off"),
        (flipped, "damaged"),
        (lambda content: content.ljust(MAX_BYTES + 1), "too large"),
        (with_external_data, "another file"),
        (with_a_custom_operator, "custom operators"),
    ],
)
def test_a_bad_file_is_refused_by_its_own_name(store, folder, models, tmp_path, spoil, complaint):
    before = sorted(folder.iterdir())
    (path := tmp_path / "mine.onnx").write_bytes(spoil(models[1].read_bytes()))
    with pytest.raises(ApplianceError, match=f"mine.onnx .*{complaint}"):
        store.install(path, force=True)
    assert in_use(store) == sha256(models[0]) and sorted(folder.iterdir()) == before


def test_a_slow_model_is_refused(store, tmp_path):
    with pytest.raises(ApplianceError, match="too slow"):
        store.install(altered_model(tmp_path / "slow.onnx", matrix_side=2000))


def test_time_that_a_hypervisor_takes_is_not_held_against_a_model(models, monkeypatch):
    stolen_s = accumulate(cycle([0, 0.1, 0, 0.1, 0, 0]))  # during two epochs of three
    clock = SimpleNamespace(thread_time=lambda: time.thread_time() + next(stolen_s))
    monkeypatch.setattr(model_vetting, "time", clock)
    assert 0 < model_vetting._epoch_cost_ms(load_model(models[0])) < model_vetting.EPOCH_LIMIT_MS


def test_a_kill_at_any_step_leaves_a_whole_model(store, folder, models):
    """Each attempt meets what the last one left behind."""
    seen = []
    for step in itertools.count(1):
        command = [sys.executable, "-c", KILLED_AT_STEP, folder, models[1], str(step)]
        status = subprocess.run(command).returncode
        seen.append(in_use(store))
        assert status in (0, -signal.SIGKILL)
        if seen[-1] == sha256(models[1]):
            break
    assert len(seen) > 10 and set(seen[:-1]) == {sha256(models[0])}
    store.install(models[1])
    assert len(list(folder.iterdir())) == 3
    assert store.rollback().sha256 == sha256(models[0])


def test_installs_at_the_same_time_both_land(store, models):
    with ThreadPoolExecutor() as pool:
        list(pool.map(store.install, models[1:]))
    listing = store.listing()
    assert len(listing.models) == 3 and not listing.problems


def test_the_commands(sabci, folder, models, tmp_path):
    def model(*arguments, **options):
        return sabci("model", *arguments, "--state-dir", tmp_path, **options)

    useless = altered_model(tmp_path / "useless.onnx", verdict="none")
    assert "--force" in model("install", useless, status=2).stderr
    assert "checked at Start" in model("install", useless, "--force").stdout
    listing = json.loads(model("list", "--json").stdout)
    assert [entry["verdict"] for entry in listing["models"]] == ["good", "none"]
    assert listing["active"] == listing["models"][1]["name"]
    assert "old.onnx" in model("rollback").stdout
    assert model("list").stdout.startswith("* 1-")
    assert "no model yet" in model("list", "--listener", "02").stdout
    assert "not a file" in model("install", tmp_path, status=2).stderr
    assert "No such file" in model("install", tmp_path / "absent", status=2).stderr


@pytest.mark.parametrize(
    ("change", "complaint"),
    [({"channels": ["Cz"]}, "needs the channels"), ({"rate_hz": 512}, "512")],
)
def test_a_model_must_fit_the_last_amplifier(sabci, models, tmp_path, change, complaint):
    facts = {"format_version": 1, "channels": load_model(models[0]).channels, "rate_hz": 250}
    (tmp_path / "amplifier.json").write_text(json.dumps(facts | change))
    result = sabci("model", "install", models[0], "--state-dir", tmp_path, "--force", status=2)
    assert complaint in result.stderr and str(models[0]) in result.stderr


def test_an_epoch_shorter_than_a_clock_tick_is_still_timed(folder):
    (entry,) = json.loads((folder / "index.json").read_text())["models"]
    assert entry["epoch_ms"] > 0


def test_the_box_keeps_only_its_newest_models_and_all_that_were_flashed(tmp_path, monkeypatch):
    vetted = Vetted("good", 1.0, rig_model().metadata.assessment)
    monkeypatch.setattr("appliance.storage.model_store.vet_model", lambda *_: vetted)
    store = ModelStore(tmp_path)
    flashed = store.install_content(b"flashed", "calibration.onnx")
    assert store._lineage().flashed
    names = [store._install(b"%d" % number, "use.onnx", "use").name for number in range(15)]
    assert {path.stem for path in tmp_path.glob("*.onnx")} == {flashed.name, *names[-12:]}
    assert names[-1].startswith("16-")
    assert not store._lineage().flashed
