"""One trial: rounds of stimuli go out, their epochs come back as evidence."""

from collections.abc import Mapping
from functools import partial
from itertools import chain, islice
from math import ceil

import msgspec

from appliance.presets.order import shuffled_rounds
from appliance.session.actions import Decided, RecordNote
from appliance.session.activities.electrodes import signal_is_usable
from appliance.session.context import Context, Script
from audio_out.events import Played
from models.box._judge import Judge, Terms
from models.box.evidence import Decision
from models.box.scorer import EpochScore

QUEUED_AHEAD_S = 2.0  # the session's thread may be this late without a gap in the rhythm
STALE_AFTER_S = 2.0  # beyond an epoch's end; later than this, the moment has passed
LOOSEST_ERROR = 0.25
BROKEN_SOUND = "The sound keeps breaking up, so I cannot hear an answer. Check the sound card."
POOR_EEG = "The signal keeps breaking up, so I cannot hear an answer. Check the cap and amplifier."
NO_CHOICE = Decision(None, 0.0)


class Series:
    """Keeps the stimuli of one trial queued, and matches the scores to them."""

    def __init__(self, context: Context, rounds: int, cue: str | None = None) -> None:
        stimuli = context.setup.stimuli
        self.number = next(context.trial_numbers)
        self.first_onset_s: float | None = None
        self.scored = self.broken_sounds = self.unusable_epochs = 0
        self._context = context
        self._cue = cue
        order = chain.from_iterable(islice(shuffled_rounds(stimuli.names, context.rng), rounds))
        self._unqueued = list(order)[::-1]
        if context.setup.on_screen:  # in rounds of two, every other side could be foreseen
            context.rng.shuffle(self._unqueued)
        self._most_queued = ceil(QUEUED_AHEAD_S / stimuli.spacing_s) + 1
        self._after_s: float | None = None
        self._queued = 0
        self._unscored: dict[int, tuple[str, Played]] = {}

    @property
    def sounding(self) -> bool:
        return bool(self._unqueued or self._queued)

    @property
    def open(self) -> bool:
        return self.sounding or bool(self._unscored)

    def top_up(self) -> None:
        while self._unqueued and self._queued < self._most_queued:
            stimulus = self._unqueued.pop()
            self._context.queue(stimulus, partial(self._played, stimulus), self._after_s)
            self._after_s = self._context.setup.stimuli.spacing_s
            self._queued += 1

    def evidence(self) -> list[tuple[str, EpochScore, float]]:
        """(stimulus, score, onset time) of each epoch completed since last asked."""
        found = []
        for epoch in self._context.eeg.collect():
            if epoch.tag in self._unscored:
                stimulus, played = self._unscored.pop(epoch.tag)
                void = EpochScore(epoch.tag, 0.0, 0.0, usable=False)
                counts = played.intact and epoch.usable
                self.scored += 1
                self.broken_sounds += not played.intact
                self.unusable_epochs += played.intact and not epoch.usable
                found.append((stimulus, epoch if counts else void, played.onset_s))
        return found

    def _played(self, stimulus: str, played: Played) -> None:
        self._queued -= 1
        self._unscored[played.tag] = stimulus, played
        if self.first_onset_s is None:
            self.first_onset_s = played.onset_s
        target = None if self._cue is None else int(stimulus == self._cue)
        self._context.eeg.mark(
            played.tag, played.onset_s, self.number, stimulus, target, void=not played.intact
        )


def ask(
    context: Context,
    labels: Mapping[str, str],
    priors: Mapping[str, float],
    error_factor: float,
    idle_prior: float | None = None,
) -> Script[Decided]:
    """Find which of the stimuli in `labels` the listener attends to, if any.

    Every sound of the preset plays, used or not: the response depends on the target being rare.
    """
    tolerated = context.rule.tolerated_error
    tolerated = min(tolerated * error_factor, max(tolerated, LOOSEST_ERROR))
    idle_prior = min(idle_prior or 1.0, context.rule.idle_prior)
    rule = msgspec.structs.replace(context.rule, tolerated_error=tolerated, idle_prior=idle_prior)
    if error_factor < 1:  # fixed rounds always choose, even when nobody attends
        rule = msgspec.structs.replace(rule, fixed_rounds=None)
    trial = context.judge
    trial.open(Terms(priors={name: priors[name] for name in labels}, rule=rule))
    context.view.labels, context.view.probabilities = dict(labels), trial.posterior()
    yield from context.wait(context.settings.pause_s)

    series = Series(context, rule.round_limit)
    decision = yield from _gather(context, series, trial)
    trial.close(decision.choice)
    context.silence()
    if (
        decision.choice is None
        and series.broken_sounds + series.unusable_epochs > series.scored / 2
    ):
        # Or a listener who is trying hard would pass for one who is asleep.
        context.notify(BROKEN_SOUND if series.broken_sounds > series.unusable_epochs else POOR_EEG)
    decided = Decided(
        series.number,
        decision.choice,
        None if decision.choice is None else labels[decision.choice],
        decision.confidence,
        context.now_s - (series.first_onset_s or context.now_s),
    )
    context.do(RecordNote("decision", vars(decided)))
    return decided


def _gather(context: Context, series: Series, trial: Judge) -> Script[Decision]:
    assert context.setup.model is not None
    oldest_s = context.setup.model.epoch_end_s + STALE_AFTER_S
    while series.open:
        series.top_up()
        yield
        if not signal_is_usable(context):
            return NO_CHOICE
        for stimulus, epoch, onset_s in series.evidence():
            if context.now_s - onset_s > oldest_s:
                return NO_CHOICE
            decision = trial.add(stimulus, epoch)
            context.view.probabilities = trial.posterior()
            if decision is not None:
                return decision
    return trial.finish()


def give_example(context: Context, stimulus: str) -> Script[None]:
    """A sound is played. A colour is named, because every display holds both."""
    if context.setup.on_screen:
        yield from context.say(context.setup.stimuli.descriptions[stimulus])
    else:
        yield from context.play(stimulus)


def give_cue(context: Context, stimulus: str) -> Script[None]:
    context.view.cue = stimulus
    verb, examples = ("Watch", 0) if context.setup.on_screen else ("Listen", 2)
    yield from context.say(f"{verb} for {context.setup.stimuli.descriptions[stimulus]}.")
    for _ in range(examples):
        yield from context.play(stimulus)
        yield from context.wait(0.4)
    yield from context.wait(context.settings.pause_s)
