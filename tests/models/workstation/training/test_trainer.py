from dataclasses import replace

import numpy as np
import pytest

from appliance.simulation.brain import Traits
from models.box.fit_check import area_under_curve
from models.box.playback import score_recording
from models.errors import ModelError
from models.workstation.training import train
from models.workstation.training.dataset import azimuths
from models.workstation.training.validation import assign_folds
from tests.rigs.cued_eeg import simulate
from tests.rigs.models import STRONG, calibration, later, model, scores, trained


def with_events(recording, **columns):
    return replace(recording, events=replace(recording.events, **columns))


def with_channel(column, values_uv):
    samples_uv = calibration().samples_uv.copy()
    samples_uv[:, column] = values_uv
    return replace(calibration(), samples_uv=samples_uv)


def test_a_clear_response_is_good_and_the_held_out_auc_is_no_boast():
    result = trained()
    assert result.verdict == "good"
    assert f"{result.assessment.selection_s:.0f} seconds" in result.summary
    assert (
        result.auc < area_under_curve(scores(model(), later()), later().events.target == 1) + 0.04
    )


def test_a_faint_response_is_weak():
    faint = simulate(1, 24, 20, Traits(strength=0.6), channels=("Fz", "Cz", "Pz"), rate_hz=64)
    assert train([faint]).verdict == "weak"


@pytest.mark.parametrize("decoder", ["default", "swlda", "naive-bayes"])
def test_no_response_is_never_reported_as_working(decoder):
    result = train([simulate(7, 6, 10, Traits(strength=0))], decoder)
    assert result.verdict == "none"
    assert result.summary.startswith("No reliable response")
    assert result.auc < 0.62  # features chosen on all the epochs would give far more


def test_slow_drift_that_follows_the_labels_is_no_response():
    recording = simulate(8, 6, 10, Traits(strength=0))
    blocks = (np.arange(len(recording.events)) // 30 % 2).astype(np.int8)
    assert train([with_events(recording, target=blocks)]).verdict == "none"


def test_evidence_from_an_idle_listener_does_not_grow():
    """A likelihood ratio averages 1 under the null. That is what bounds false selections."""
    idle = simulate(9, 24, 20, attending=False)
    weak = train([simulate(1, 24, 10, Traits(strength=1.3))]).model()
    assert np.mean(np.exp([epoch.llr for epoch in score_recording(weak, idle)])) < 1.08


def test_folds_are_stretches_of_whole_trials_even_where_trials_interleave():
    data = trained()._data
    assert assign_folds(data).tolist() == np.repeat(np.arange(6), 60).tolist()
    paired = replace(data, trial=np.arange(360) // 120 * 2 + np.arange(360) % 2)
    assert assign_folds(paired).tolist() == np.repeat(np.arange(3), 120).tolist()


def test_names_that_give_the_target_away_are_not_used():
    recording = simulate(7, 6, 10, Traits(strength=0))
    names = tuple("rare" if target else "usual" for target in recording.events.target)
    assert train([with_events(recording, stimulus=names)]).verdict == "none"


def test_a_two_sided_model_reads_a_low_score_as_the_other_choice():
    sides = tuple("left" if target else "right" for target in calibration().events.target)
    result = train([with_events(calibration(), extra={"target_side": sides})])
    epochs = score_recording(result.model(), later())
    assert all(epoch.llr + epoch.others_llr < 0 for epoch in epochs if abs(epoch.score) < 2)
    assert min(epochs, key=lambda epoch: epoch.score).others_llr > 1
    assert not any(epoch.others_llr for epoch in score_recording(model(), later()))


def test_trains_without_trials_or_names():
    assert train([with_events(calibration(), trial=None, stimulus=None)]).verdict == "good"


def test_several_recordings_train_one_model_whatever_their_channel_order():
    second = later()
    turned = replace(second, channels=second.channels[::-1], samples_uv=second.samples_uv[:, ::-1])
    result = train([calibration(), turned])
    assert result.provenance.targets == 60 + 72
    targets = np.concatenate([calibration().events.target, second.events.target]) == 1
    assert area_under_curve(result.held_out_scores, targets) > 0.9


def test_a_flat_channel_is_left_out_and_named(caplog):
    result = train([with_channel(1, 5.0)])
    assert "C3" in caplog.text
    assert "C3" not in result.model().channels
    assert result.verdict == "good"


def test_bridged_and_average_referenced_channels_train():
    bridged = with_channel(1, calibration().samples_uv[:, 2])
    samples_uv = bridged.samples_uv - bridged.samples_uv.mean(axis=1, keepdims=True)
    assert train([replace(bridged, samples_uv=samples_uv)]).model().metadata.assessment.auc > 0.8


def test_one_channel_trains():
    result = train([simulate(1, 6, 10, STRONG, channels=("Pz",))])
    assert result.model().metadata.assessment.auc > 0.8


def test_void_unlabelled_and_missing_epochs_are_left_out():
    target, valid = calibration().events.target.copy(), calibration().valid.copy()
    target[:6], valid[calibration().onset_indices[-1] + 190] = -1, False
    void = tuple("1" if row == 100 else "0" for row in range(360))
    recording = with_events(
        replace(calibration(), valid=valid), target=target, extra={"void": void}
    )
    left_out = np.flatnonzero(np.isnan(train([recording]).held_out_scores))
    assert left_out.tolist() == [0, 1, 2, 3, 4, 5, 100, 359]


def labelled(first, count):
    return with_events(calibration(), target=np.int8([0] * first + [1] * count + [0] * 360)[:360])


@pytest.mark.parametrize(
    ("recordings", "cause"),
    [
        (lambda: [labelled(0, 0)], "only one class, with no targets"),
        (lambda: [labelled(0, 360)], "only one class, with no non-targets"),
        (lambda: [labelled(0, 4)], "too few targets. There are 4"),
        (lambda: [with_events(calibration(), onset_s=np.linspace(5, 5.5, 360))], "bunched"),
        (lambda: [with_events(calibration(), target=None)], "which events are targets"),
        (lambda: [with_channel(slice(None), 0)], "every channel is flat"),
        (lambda: [replace(calibration(), valid=~calibration().valid)], "NaN"),
        (lambda: [replace(calibration(), rate_hz=10)], "its rate is 10 Hz"),
        (lambda: [calibration(), calibration()], "same EEG"),
        (lambda: [calibration(), replace(later(), rate_hz=256)], "one rate"),
        (lambda: [calibration(), replace(later(), channels=tuple("abcdefgh"))], "its channels"),
    ],
)
def test_a_recording_that_cannot_train_is_named_with_the_cause(recordings, cause):
    with pytest.raises(ModelError, match=rf"_eeg\.vhdr.*{cause}"):
        train(recordings())


def test_directions_come_from_the_column_or_from_names_that_are_directions():
    names = ("-45", "90-far", "left", "3", "bell", "45") * 60
    stated = ("n/a", "n/a", "n/a", "n/a", "180", "-30.0") * 60
    recording = with_events(calibration(), stimulus=names, extra={"azimuth_deg": stated})
    assert azimuths([recording]) == {"-45": -45, "90-far": 90, "left": -90, "bell": 180, "45": -30}
