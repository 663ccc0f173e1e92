"""The listening test's results: a table for analysis, and a few sentences for the caregiver."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from appliance.presets.schema import Preset
from audio_out.events import Played
from sabci._text import joined, tr

FORMAT_VERSION = 1
COLUMNS = (
    *("format_version", "preset", "trial", "onset", "cue", "stimulus", "target"),
    *("azimuth_deg", "depth", "timbre", "pressed", "response_s", "void"),
)
QUICKEST_RESPONSE_S = 0.1  # a quicker press answers the sound before
REPEATED = 2  # once is a slip, not a confusion
MOST_NAMED = 3


@dataclass(frozen=True)
class ListeningTrial:
    """A cue, then every sound once. Only the first press counts."""

    cue: str
    timbres: Mapping[str, str]
    played: Mapping[str, Played]  # in the order played
    press_s: float | None

    @property
    def void(self) -> bool:
        return not all(played.intact for played in self.played.values())

    @property
    def chosen(self) -> str | None:
        begun = [
            name
            for name, played in self.played.items()
            if self.press_s is not None and self.press_s - played.onset_s >= QUICKEST_RESPONSE_S
        ]
        return begun[-1] if begun else None

    @property
    def response_s(self) -> float | None:
        if self.chosen is None or self.press_s is None:
            return None
        return self.press_s - self.played[self.chosen].onset_s


def as_table(trials: Sequence[ListeningTrial], preset: Preset, began_s: float) -> str:
    stimuli = {stimulus.name: stimulus for stimulus in preset.stimuli}
    rows: list[Sequence[object]] = [COLUMNS]
    for number, trial in enumerate(trials, 1):
        chosen = trial.chosen
        for name, played in trial.played.items():
            where = stimuli[name].azimuth_deg, stimuli[name].depth, trial.timbres[name]
            response = f"{trial.response_s:.4f}" if name == chosen else None
            rows.append(
                (
                    *(FORMAT_VERSION, file_safe(preset.name), number),
                    *(f"{played.onset_s - began_s:.4f}", trial.cue, name, int(name == trial.cue)),
                    *(*where, int(name == chosen), response, int(trial.void)),
                )
            )
    return "".join("\t".join("n/a" if c is None else str(c) for c in row) + "\n" for row in rows)


def file_safe(name: str) -> str:
    return "".join(c if c.isalnum() or c == "-" else "-" for c in name[:40])


def summary(trials: Sequence[ListeningTrial], descriptions: Mapping[str, str]) -> str:
    valid = [trial for trial in trials if not trial.void]
    if not valid:
        return tr("The sound broke up in every series. Check the sound card, and test again.")
    times_s = [t.response_s for t in valid if t.chosen == t.cue and t.response_s is not None]
    score: dict[str, float] = {"right": len(times_s), "trials": len(valid)}
    sentences = [tr("{right} of {trials} were right.", **score)]
    if times_s:
        score["seconds"] = round(median(times_s), 1)
        sentences = [
            tr("{right} of {trials} were right, typically after {seconds} seconds.", **score)
        ]
    pairs = (
        sorted([descriptions[trial.cue], descriptions[trial.chosen]])
        for trial in valid
        if trial.chosen is not None and trial.chosen != trial.cue
    )
    if confused := _worst(tr("{one} and {other}", one=one, other=other) for one, other in pairs):
        sentences.append(tr("Confused: {sounds}.", sounds=confused))
    if missed := _worst(descriptions[trial.cue] for trial in valid if trial.chosen is None):
        sentences.append(tr("Missed: {sounds}.", sounds=missed))
    if len(times_s) < len(valid) / 2:
        sentences.append(tr("Practise first, or try other sounds."))
    elif len(sentences) == 1:
        sentences.append(tr("No two sounds were confused more than once."))
    return joined(sentences)


def _worst(slips: Iterable[str]) -> str:
    counts = Counter(slips).most_common(MOST_NAMED)
    named = (tr("{slip}, {n} times", slip=slip, n=n) for slip, n in counts if n >= REPEATED)
    return joined(named, "; ")
