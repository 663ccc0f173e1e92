"""The box's lessons, on recordings that its own recorder wrote."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from appliance.simulation.brain import Traits
from appliance.storage.recorder import Recorder
from models.box._listener.lesson import Lesson
from models.box.fit_check import area_under_curve
from models.box.model_file import load_model
from models.workstation._learning.__main__ import learn
from tests.rigs.cued_eeg import simulate
from tests.rigs.models import scores

CHANNELS, RATE_HZ = ("Fz", "Cz", "Pz"), 64.0
CLEAR = Traits(strength=2.2)


def run(seed, trials=6, traits=CLEAR, late_s=0.0, sign=1, **options):
    made = simulate(seed, trials, 10, traits, channels=CHANNELS, rate_hz=RATE_HZ, **options)
    events = replace(made.events, onset_s=made.events.onset_s - late_s)
    return replace(made, samples_uv=sign * made.samples_uv, events=events)


class Learner:
    def __init__(self, folder):
        self.folder, self.model_path = folder, folder / "model.onnx"

    def record(self, task, made):
        recorder = Recorder(self.folder, "01", task, CHANNELS, RATE_HZ, preset="p", blocking=True)
        recorder.samples(made.samples_uv)
        events = made.events
        for at, trial, sound, target in zip(
            made.onset_indices, events.trial, events.stimulus, events.target, strict=True
        ):
            recorder.stimulus(at, 0.1, trial, sound, None if task == "use" else target)
        for trial in set(events.trial.tolist()) if task == "use" else ():
            recorder.note(0, "decision", trial=trial, stimulus="45")
        recorder.close(wait=True)
        return str(recorder.path)

    def learn(self, occasion, made, **options):
        path = self.record({"repair": "check"}.get(occasion, occasion), made)
        lesson = Lesson(
            occasion=occasion,
            recordings_dir=str(self.folder / "sub-01"),
            latest=None if occasion == "use" else path,
            current=str(self.model_path) if self.model_path.exists() else None,
            preset="p",
            channels=CHANNELS,
            rate_hz=RATE_HZ,
            **options,
        )
        learnt, content = learn(lesson)
        assert (content is not None) == (learnt.finding in ("better", "repaired"))
        if content:
            self.model_path.write_bytes(content)
        return learnt

    def auc(self, **options):
        later = run(99, 8, **options)
        return area_under_curve(scores(self.model, later), later.events.target == 1)

    @property
    def model(self):
        return load_model(self.model_path)


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    learner = Learner(tmp_path_factory.mktemp("calibrated"))
    assert learner.learn("calibration", run(1)).finding == "better"
    return learner.folder


@pytest.fixture
def learner(calibrated, tmp_path):
    return Learner(shutil.copytree(calibrated, tmp_path / "copy"))


@pytest.mark.parametrize(("late_s", "sign"), [(0.1, 1), (-0.1, 1), (0, -1)])
def test_a_check_shows_the_delay_and_the_polarity(learner, late_s, sign):
    before = learner.auc()
    learnt = learner.learn("repair", run(2, late_s=late_s, sign=sign))
    assert (learnt.finding, learnt.flipped) == ("repaired", sign < 0)
    assert learnt.delay_s == pytest.approx(late_s, abs=0.025)
    assert learner.auc(late_s=late_s, sign=sign) > before - 0.03


def test_nothing_is_repaired_for_a_sleeper_or_where_nothing_has_changed(learner):
    assert learner.learn("repair", run(2, attending=False)).finding == "nothing"
    assert learner.learn("repair", run(3)).finding == "nothing"


def test_use_after_a_repair_is_pooled_with_what_came_before_it(learner):
    changed = {"late_s": 0.08, "sign": -1}
    learner.learn("repair", run(2, **changed))
    before = learner.auc(**changed)
    assert learner.learn("use", run(3, 24, **changed)).finding == "better"
    provenance = learner.model.metadata.provenance
    assert (len(provenance.recordings), provenance.uncued_trials) == (3, 24)
    assert learner.auc(**changed) > before


def test_a_poor_calibration_replaces_nothing_and_is_not_learnt_from_later(learner):
    assert learner.learn("calibration", run(2, attending=False)).finding == "nothing"
    assert learner.learn("use", run(3, 24)).finding == "better"
    assert learner.model.metadata.provenance.targets == 60


def test_a_published_method_takes_over_though_it_does_worse(learner):
    before, published = learner.auc(), ("naive-bayes", None)
    assert learner.learn("calibration", run(3), published=published).finding == "better"
    assert learner.model.describe()["decoder"] == "naive-bayes"
    assert learner.auc() < before


def test_a_changed_response_is_learnt_from_a_top_up(learner):
    slower = Traits(strength=2.2, latency_s=0.25)
    assert learner.learn("calibration", run(2, 12, slower), replace="misfit").finding == "better"
    assert learner.auc(traits=slower) > 0.8


def test_a_calibration_goes_on_until_it_has_enough_also_on_another_day(tmp_path):
    learner, faint, progress = Learner(tmp_path), Traits(strength=1.0), [0]
    while progress[-1] < 1:
        assert not learner.model_path.exists()
        made = run(len(progress), traits=faint)
        progress.append(learner.learn("calibration", made, last_look=False).progress)
    assert len(progress) > 2
    assert np.all(np.diff(progress) > 0)
    assert len(learner.model.metadata.provenance.recordings) == len(progress) - 1


def test_a_flashed_model_that_fits_is_kept_and_a_damaged_recording_stops_nothing(learner):
    next(learner.folder.glob("sub-01/*/eeg/*.vhdr")).write_text("?")
    assert learner.learn("calibration", run(2, 18), replace="misfit").finding == "protected"
