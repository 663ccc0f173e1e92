import numpy as np
import pytest

from appliance.session.actions import CloseRecording, OpenRecording, RecordSamples, RecordStimulus
from appliance.session.eeg import Eeg
from firmware_bridge.amplifiers.events import Samples
from firmware_bridge.emulators import make_emulator

INFO = make_emulator("unicorn").info


def second(number, at_50_uv=0, at_60_uv=0):
    times_s = number + np.arange(250) / 250
    hum_uv = at_50_uv * np.sin(100 * np.pi * times_s) + at_60_uv * np.sin(120 * np.pi * times_s)
    samples_uv = np.random.default_rng(number).normal(hum_uv[:, None], 5, (250, 8))
    return Samples(
        samples_uv=samples_uv.astype(np.float32),
        valid=np.ones(250, bool),
        first_index=250 * number,
        first_time_s=number,
        period_s=1 / 250,
    )


@pytest.mark.parametrize(
    ("at_50_uv", "at_60_uv", "mains_hz"),
    [(20, 10, 50), (10, 20, 60), (20, 18, None), (18, 20, None)],
)
def test_a_recording_names_the_mains_only_where_it_is_plain(at_50_uv, at_60_uv, mains_hz):
    done = []
    eeg = Eeg(INFO, done.append)
    for number in range(6):
        eeg.push(second(number, at_50_uv, at_60_uv))
    eeg.begin_run("calibration", None)
    assert done == [OpenRecording("calibration", INFO, mains_hz)]


def test_only_a_run_is_recorded_and_a_stimulus_waits_for_its_sample():
    done = []
    eeg = Eeg(INFO, done.append)
    eeg.push(second(0))
    eeg.begin_run("calibration", None)
    for tag, onset_s in enumerate([0.5, 2.0]):
        eeg.mark(tag, onset_s, 1, "bell", None, void=False)
    eeg.push(second(1))
    eeg.push(second(2))
    eeg.end_run()
    eeg.push(second(3))
    kinds = [OpenRecording, *[RecordSamples, RecordStimulus] * 2, CloseRecording]
    assert [type(action) for action in done] == kinds
    assert (done[2].onset_index, done[4].onset_index, eeg.collect()) == (0, 250, [])
