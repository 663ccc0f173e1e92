"""How often a trial selects on real EEG that owes nothing to the sounds: each case alone.

Every file of rest and of blinks is scored by each Unicorn model, which belongs to someone else,
at four phases of the sounds' rhythm. The orders are drawn as the box draws them.
"""

import argparse
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from appliance.presets.order import shuffled_rounds
from benchmarks.decoder.real import default_model
from benchmarks.decoder.table import header, row
from models.box._judge import Judge, Terms
from models.box.evidence import Trial
from models.box.files.recording import Events, make_recording
from models.box.playback import score_recording
from models.box.settings import StoppingRule
from models.workstation.readers import read_recording
from tests.rigs.real_eeg import SHARED, read_part, recording_names

MODELS = ("unicorn-s1", "unicorn-s2", "unicorn-s3")
BLINKS = ("unicorn-blinks.csv", "openbci-v6-blinks.txt")
SPACING_S, PHASES, SOUNDS = 0.2, 4, "abcdef"
CASES = {  # the heading: how `selecting` is called
    "Six choices": {},
    "Two choices": {"choices": 2},
    "First trial after calm EEG": {"sudden": True},
    "Exact test": {"exact": True},
    "The model's evidence alone": {"plain": True},
}


def score_at_phases(model, samples_uv):
    for phase in range(PHASES):
        onset_s = np.arange(1 + phase * SPACING_S / PHASES, len(samples_uv) / 250 - 1.2, SPACING_S)
        events = Events(onset_s, 0 * onset_s, None, None, None)
        yield score_recording(
            model, make_recording(SHARED, model.channels, 250.0, samples_uv, events)
        )


def hear(add, epochs, rng):
    """The decision, if the epochs last that long, and how many were used."""
    order = chain.from_iterable(shuffled_rounds(SOUNDS, rng))
    for used, (epoch, sound) in enumerate(zip(epochs, order, strict=False), start=1):
        if decision := add(sound, epoch):
            return decision, used
    return None, len(epochs)


def selecting(model, runs, trials, calm, *, choices=6, sudden=False, exact=False, plain=False):
    """The share of trials that select. Each pass through the file begins with a new judge."""
    rng, chosen = np.random.default_rng(0), []
    terms = Terms(priors=dict.fromkeys(SOUNDS[:choices], 1.0), rule=StoppingRule(), exact=exact)
    while len(chosen) < trials:
        judge, epochs = Judge(model, SOUNDS), runs[rng.integers(PHASES)][rng.integers(30) :]
        while len(epochs) >= 10 * len(SOUNDS):
            if sudden:
                judge.recall(calm)
            judge.open(terms)
            trial = Trial(SOUNDS, terms.rule)
            add = (lambda sound, epoch, t=trial: t.add(sound, epoch.llr)) if plain else judge.add
            decision, used = hear(add, epochs, rng)
            chosen.append(decision and decision.choice)
            judge.close(chosen[-1])
            epochs = epochs[used + rng.integers(15) :]
    return np.mean([choice is not None for choice in chosen])


def calm_memory(name):
    """What a judge knows after ten idle trials on the model's own person, reversed in time."""
    (test,), model = read_part(name, "test"), default_model(name)
    epochs = iter(score_recording(model, replace(test, samples_uv=test.samples_uv[::-1])))
    judge, rng = Judge(model, SOUNDS), np.random.default_rng(0)
    for _ in range(10):
        judge.open(Terms(priors=dict.fromkeys(SOUNDS, 1.0), rule=StoppingRule()))
        hear(judge.add, list(islice(epochs, 60)), rng)
        judge.close(None)
    return judge.memory()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=2000, help="for each file, model and case")
    parser.add_argument("--only", default="", help="files with this in their names")
    options = parser.parse_args()
    recording_names()
    paths = [*sorted(SHARED.glob("eeg-idle/*.vhdr")), *(SHARED / "formats" / b for b in BLINKS)]
    calm = {name: calm_memory(name) for name in MODELS}
    header("Idle trials that select, in %. Real EEG.", "File", "Model", *CASES)
    table = []
    for path in (path for path in paths if options.only in path.name):
        samples_uv = read_recording(path).samples_uv[:][:, :8]
        for name in MODELS:
            model = default_model(name)
            runs = list(score_at_phases(model, samples_uv))
            table.append(
                [selecting(model, runs, options.trials, calm[name], **c) for c in CASES.values()]
            )
            row(path.stem, name, *(f"{100 * share:.2f}" for share in table[-1]))
    for label, shares in ("worst", np.max(table, axis=0)), ("mean", np.mean(table, axis=0)):
        row(label, "", *(f"{100 * share:.2f}" for share in shares))


if __name__ == "__main__":
    main()
