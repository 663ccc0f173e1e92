import numpy as np
import pytest

from appliance.storage.profiles import Profile
from appliance.storage.recorder import Recorder

WORD_FILES = (
    *("transcript.jsonl", "phrases.json", "speller-draft.json", "speller-sentences.json"),
    *("speller-draft.json.unread-17", ".phrases.json.k2j3"),
)


def record(profile, task, words):
    recorder = Recorder(profile.recordings_dir, profile.code, task, ["Cz"], 250, blocking=True)
    recorder.samples(np.zeros((10, 1)))
    recorder.note(0, "output", text=words)
    recorder.close(wait=True)
    return recorder.path.parents[1]


def holding(folder, words):
    return [path for path in folder.rglob("*") if path.is_file() and words in path.read_bytes()]


@pytest.fixture
def state(tmp_path):
    for code in ("Ab", "Ab2"):
        profile = Profile(tmp_path, code)
        profile.remember(volume=0.3)
        for name in WORD_FILES:
            (profile.folder / name).write_text(f"<{code}>")
        record(profile, "calibration", "cued")
        record(profile, "use", f"<{code}>")
        torn = record(profile, "use", f"<{code}>")
        torn.rename(profile.recordings_dir / f".{torn.name}")
    (tmp_path / "speech").mkdir()
    (tmp_path / "speech" / f"{'0' * 32}.wav").write_text("<Ab>")
    return tmp_path


def test_one_listeners_words_go_and_all_else_stays(state, sabci):
    others = holding(state, b"<Ab2>")
    assert "listener Ab are erased" in sabci("erase", "ab", "--state-dir", state, "--yes").stdout
    assert holding(state, b"<Ab>") == []
    assert holding(state, b"<Ab2>") == others
    assert len(holding(state, b'"cued"')) == 2
    assert Profile(state, "Ab").preferences().volume == 0.3


@pytest.mark.parametrize(
    ("code", "typed", "status"), [("Ab", "n", 1), ("Ab3", "y", 2), ("../Ab", "y", 2)]
)
def test_nothing_goes_without_consent_or_for_a_slip_in_the_code(state, sabci, code, typed, status):
    before = sorted(state.rglob("*"))
    sabci("erase", code, "--state-dir", state, input=typed, status=status)
    assert sorted(state.rglob("*")) == before
