"""Selections on real EEG: right, wrong and how soon; and how often idle EEG selects."""

from dataclasses import replace

import numpy as np

from benchmarks.decoder.real import auc_on, cues, default_model
from benchmarks.decoder.table import header, row
from models.box.playback import decide_trials, score_recording
from models.box.settings import StoppingRule
from tests.rigs.real_eeg import read_part, recording_names

SHIFTS = 40
RULES = {
    "default": StoppingRule(),
    "`idle_prior = 0.9`": StoppingRule(idle_prior=0.9),
    "`idle_prior = 0.1`": StoppingRule(idle_prior=0.1),
    "`fixed_rounds = 10`": StoppingRule(fixed_rounds=10),
}


def idle_versions(recording, count):
    """The same EEG with no response to the sounds: reversed in time, and shifted."""
    for shift in np.linspace(0, len(recording.samples_uv), count, endpoint=False).astype(int):
        yield replace(recording, samples_uv=np.roll(recording.samples_uv[::-1], shift, axis=0))


def without_electrode(model, recording):
    """The channel that the model can least spare goes flat."""
    samples_uv = recording.samples_uv.copy()
    name = model.channels[np.argmin(model.metadata.calibration.kept_without)]
    samples_uv[:, recording.channels.index(name)] = 0
    return replace(recording, samples_uv=samples_uv)


def score_all(cases, shifts):
    return [
        (
            recording.events,
            model.epoch_end_s,
            score_recording(model, recording),
            [score_recording(model, idle) for idle in idle_versions(recording, shifts)],
        )
        for model, recording in cases
    ]


def report(label, scored, rule):
    outcomes, seconds, idle = [], [], []
    for events, end_s, epochs, idle_runs in scored:
        for trial in decide_trials(events, epochs, rule, end_s):
            outcomes.append(trial.choice and trial.choice == cues(events)[trial.trial])
            seconds.append(trial.seconds)
        idle += [t.choice for run in idle_runs for t in decide_trials(events, run, rule, end_s)]
    selected = len(idle) - idle.count(None)
    counts = (outcomes.count(outcome) for outcome in (True, False, None))
    idle_text = f"{100 * selected / len(idle):.2f} % of {len(idle)}"
    row(label, *counts, f"{np.mean(seconds):.1f}", idle_text)


def main():
    tests = {name: read_part(name, "test")[0] for name in recording_names()}
    cases = [(default_model(n), test) for n, test in tests.items() if test.events.trial is not None]
    title = "Trials of the test parts. Real EEG, visual."
    header(title, "Rule", "Right", "Wrong", "No choice", "Mean seconds", "Idle trials that select")
    scored = score_all(cases, SHIFTS)
    for label, rule in RULES.items():
        report(label, scored, rule)
    broken = [(model, without_electrode(model, test)) for model, test in cases]
    report("default, best electrode flat", score_all(broken, SHIFTS // 4), StoppingRule())
    whole, lamed = (np.mean([auc_on(m, [test]) for m, test in group]) for group in (cases, broken))
    print(f"\nWith the best electrode flat, mean AUC goes from {whole:.3f} to {lamed:.3f}.")


if __name__ == "__main__":
    main()
