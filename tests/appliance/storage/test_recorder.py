import csv
import errno
import json
import os
import shutil
import subprocess
import sys
import threading
from datetime import UTC, datetime
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest

from appliance.storage import bids
from appliance.storage import recorder as recorder_module
from appliance.storage.recorder import DISK_FULL, DISK_SLOW, Recorder
from models.box.files.brainvision import read_plain_brainvision
from tests.rigs.failing_recorder import CHANNELS, RATE_HZ, feed, ramp_uv, wait_until

PROJECT = Path(__file__).parents[3]
RIG = [sys.executable, "-m", "tests.rigs.failing_recorder"]
AWKWARD = '"left",\tdrüben\nMk9='


def start(root, listener="01", task="use", **options):
    return Recorder(root, listener, task, CHANNELS, RATE_HZ, **options)


def read_log(header):
    [path] = header.parents[1].glob("beh/*_beh.tsv")
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def assert_true_to_the_feed(header):
    """Every stored sample and event is where it belongs. Returns the recording."""
    recording = read_plain_brainvision(header)
    expected_uv = ramp_uv(0, len(recording.valid))
    np.testing.assert_array_equal(
        recording.samples_uv[recording.valid], expected_uv[recording.valid]
    )
    assert (recording.events.stimulus or ()) == tuple(f"s{i}" for i in recording.onset_indices)
    return recording


def validator_issues(root):
    # The validator's bundle holds the schema. Run by hand, it gets no access to the network.
    import bids_validator_deno
    from deno import find_deno_bin

    bundle = Path(bids_validator_deno.__file__).with_name("bids-validator.js")
    allowed = ["--allow-read", "--allow-env", "--allow-write", "--allow-run=git"]
    result = subprocess.run(
        [find_deno_bin(), "run", "--no-prompt", *allowed, bundle, root, "--json"],
        capture_output=True,
        check=False,
        env=os.environ | {"DENO_NO_UPDATE_CHECK": "1"},
    )
    issues = json.loads(result.stdout)["issues"]["issues"]
    return {(issue["severity"], issue["code"]) for issue in issues}


@pytest.fixture(scope="module")
def header(tmp_path_factory):
    """The last of three recordings in one dataset; it has a gap and every kind of row."""
    root = tmp_path_factory.mktemp("box") / "recordings"
    for listener, task in [("01", "calibration"), ("B7", "check")]:
        recorder = start(root, listener, task)
        feed(recorder, 0, 500)
        recorder.close(wait=True)
    recorder = start(root, preset="daily6", config_text="a = 1\n", model_sha256="f0", mains_hz=50)
    recorder.stimulus(700, 0.1, 2, AWKWARD, None, void=True)  # before its sample has come
    recorder.samples(ramp_uv(0, 1000), ~np.isin(np.arange(1000), range(400, 450)))
    recorder.stimulus(3, 0.1, 1, "-45", 1, azimuth_deg=-45.0)
    recorder.stimulus(1000, 0.1, 2, "never heard", 0)
    recorder.note(750, "decision", text=AWKWARD, confidence=np.float32(0.5), kind="select")
    recorder.close(wait=True)
    return recorder.path


def test_everything_comes_back(header):
    recording = read_plain_brainvision(header)
    np.testing.assert_array_equal(recording.samples_uv, ramp_uv(0, 1000))
    assert np.flatnonzero(~recording.valid).tolist() == list(range(400, 450))
    assert (recording.preset, recording.model_sha256) == ("daily6", "f0")
    events = recording.events
    assert recording.onset_indices.tolist() == [3, 700]
    assert events.stimulus == ("-45", '"left", drüben Mk9=')
    assert (events.target.tolist(), events.void.tolist()) == ([1, -1], [False, True])
    [note] = read_log(header)
    assert (note["time"], note["kind"]) == ("3.000", "decision")
    assert json.loads(note["details"]) == {"text": AWKWARD, "confidence": 0.5, "kind": "select"}
    assert (
        json.loads(header.with_suffix(".json").read_text())["Sabci"]["Configuration"] == "a = 1\n"
    )


def test_the_bids_validator_finds_no_error_until_one_is_made(header, tmp_path):
    root = shutil.copytree(header.parents[3], tmp_path / "copy")
    assert not [code for severity, code in validator_issues(root) if severity == "error"]
    next(root.rglob("*_eeg.json")).write_text("{}")
    assert ("error", "SIDECAR_KEY_REQUIRED") in validator_issues(root)


def test_it_opens_in_mne_bids(header):
    raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(header), verbose="warning")
    np.testing.assert_allclose(raw.get_data(units="uV").T, ramp_uv(0, 1000), atol=1e-6)
    assert {"target", "uncued"} <= set(raw.annotations.description)
    assert raw.info["line_freq"] == 50


def test_it_opens_in_mne_bids_before_the_first_stimulus(tmp_path):
    recorder = start(tmp_path)
    recorder.samples(ramp_uv(0, 1))
    recorder.close(wait=True)
    path = mne_bids.get_bids_path_from_fname(recorder.path)
    assert mne_bids.read_raw_bids(path, verbose="error").n_times == 1


def test_only_displays_have_a_target_side(header, tmp_path):
    recorder = start(tmp_path, on_screen=True)
    feed(recorder, 0, 100)
    recorder.close(wait=True)
    assert read_plain_brainvision(recorder.path).events.extra["target_side"] == ("right", "left")
    assert "target_side" not in read_plain_brainvision(header).events.extra


def test_files_are_private_whatever_the_umask(tmp_path):
    before = os.umask(0)
    try:
        recorder = start(tmp_path / "state" / "recordings")
        feed(recorder, 0, 10)
        recorder.close(wait=True)
    finally:
        os.umask(before)
    assert {path.stat().st_mode & 0o777 for path in tmp_path.rglob("*")} == {0o660, 0o770}


def test_nothing_is_overwritten_when_the_clock_repeats_itself(tmp_path, monkeypatch):
    class StuckClock:
        now = staticmethod(lambda _zone: datetime(1970, 1, 1, tzinfo=UTC))

    def record(count):
        recorder = start(tmp_path)
        feed(recorder, 0, count)
        recorder.close(wait=True)
        return recorder

    monkeypatch.setattr(bids, "datetime", StuckClock)
    first, second = record(250), record(500)
    monkeypatch.setattr(bids.secrets, "token_hex", lambda _size: second.path.parts[-3][-6:])
    assert "cannot be written" in record(750).problem  # even the same tag replaces nothing
    assert [read_plain_brainvision(each.path).duration_s for each in (first, second)] == [1, 2]


def test_additions_to_the_dataset_are_kept(tmp_path):
    (tmp_path / "participants.tsv").write_text("participant_id\tage\nsub-02\t61")
    (tmp_path / "README.md").write_text("Ours")
    recorder = start(tmp_path)
    feed(recorder, 0, 10)
    recorder.close(wait=True)
    assert (tmp_path / "participants.tsv").read_text().endswith("sub-02\t61\nsub-01\tn/a\n")
    assert not (tmp_path / "README").exists()


def test_without_samples_there_are_no_files(tmp_path):
    recorder = start(tmp_path)
    recorder.note(0, "fault")
    recorder.close(wait=True)
    assert (recorder.finished, list(tmp_path.iterdir())) == (True, [])


def test_blocking_drops_nothing_however_fast_samples_come(tmp_path):
    recorder = start(tmp_path, blocking=True)
    for second in range(1500):
        feed(recorder, second * RATE_HZ, RATE_HZ)
    recorder.close(wait=True)
    recording = assert_true_to_the_feed(recorder.path)
    assert (recording.valid.sum(), len(recording.events)) == (1500 * RATE_HZ, 7500)


def test_a_hung_disk_holds_up_no_call_and_onsets_stay_true_after_it(tmp_path, monkeypatch):
    hung, released = threading.Event(), threading.Event()
    monkeypatch.setattr(os, "fdatasync", lambda _file: (hung.set(), released.wait()))
    monkeypatch.setattr(recorder_module, "SLOW_AFTER_S", 0.05)
    recorder = start(tmp_path)
    feed(recorder, 0, RATE_HZ)
    assert hung.wait(60)
    for second in range(1, 200):  # returns although the disk does not
        feed(recorder, second * RATE_HZ, RATE_HZ)
    wait_until(lambda: recorder.problem == DISK_SLOW)
    released.set()
    wait_until(lambda: recorder.path.with_suffix(".eeg").stat().st_size == 121 * RATE_HZ * 12)
    wait_until(lambda: not recorder.problem)
    feed(recorder, 200 * RATE_HZ, RATE_HZ)
    recorder.close(wait=True)
    recording = assert_true_to_the_feed(recorder.path)
    assert np.flatnonzero(~recording.valid).tolist() == list(range(121 * RATE_HZ, 200 * RATE_HZ))
    assert len(recording.events) == 201 * 5


def test_a_full_disk_is_named_and_loses_nothing_once_there_is_room(tmp_path):
    private = ["unshare", "--map-root-user", "--mount"]
    if subprocess.run([*private, "true"], capture_output=True, check=False).returncode:
        pytest.skip("this system allows no mount namespace, so there is no small disk to fill")
    (tmp_path / "disk").mkdir()
    script = 'mount -t tmpfs -o size=1m none "$0" && "$@" fill "$0" && cp -r "$0" "$0.kept"'
    command = [*private, "sh", "-c", script, tmp_path / "disk", *RIG]
    account = json.loads(subprocess.check_output(command, cwd=PROJECT))
    assert account["problem"] == DISK_FULL
    [header] = tmp_path.glob("disk.kept/sub-*/*/eeg/*.vhdr")
    recording = assert_true_to_the_feed(header)
    assert account["bytes"] < recording.samples_uv.nbytes
    assert (recording.valid.sum(), len(recording.events)) == (10_000, 200)
    assert "No space left" in next(n for n in read_log(header) if n["kind"] == "fault")["details"]


def test_the_reserve_is_not_written_away_as_filler(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder_module, "BACKLOG_S", 1.0)
    free_bytes, usage = [2000], shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=free_bytes[0]))
    recorder, second = start(tmp_path, reserve_bytes=1000), int(RATE_HZ)
    for first in range(0, 100 * second, second):  # all but the first second is dropped
        recorder.samples(ramp_uv(first, second))
    wait_until(lambda: recorder.problem == DISK_FULL)
    free_bytes[0] += 3 * ramp_uv(0, second).nbytes
    wait_until(lambda: recorder.problem is None)
    recorder.samples(ramp_uv(100 * second, 10))  # it would fit, but not with the gap before it
    recorder.close(wait=True)
    assert recorder.problem == DISK_FULL
    assert len(read_plain_brainvision(recorder.path).valid) == second


def test_a_disk_that_is_full_from_the_start_leaves_no_litter(tmp_path, monkeypatch):
    def refuse(_file):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", refuse)
    recorder = start(tmp_path, blocking=True)
    for second in range(200):
        feed(recorder, second * RATE_HZ, RATE_HZ)
    recorder.close(wait=True)
    assert (recorder.problem, list(tmp_path.iterdir())) == (DISK_FULL, [])


@pytest.mark.realtime
def test_after_100_kills_each_recording_opens_and_lacks_at_most_a_second(tmp_path):
    handed = json.loads(subprocess.check_output([*RIG, "kill", tmp_path], cwd=PROJECT))
    opened = 0
    for number, count in enumerate(handed):
        stored = 0
        for session in tmp_path.glob(f"{number}/sub-01/*"):
            [header] = session.glob("eeg/*.vhdr")
            stored = mne.io.read_raw(header, preload=True, verbose="warning").n_times
            recording = assert_true_to_the_feed(header)
            assert len(recording.events) >= (count - RATE_HZ) // 50
            opened += 1
        assert count - stored <= RATE_HZ
    assert opened > 30
