"""One trial: rounds of stimuli go out, their epochs come back as evidence."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from itertools import chain, islice
from math import ceil

import msgspec
from msgspec.structs import replace

from appliance.presets.order import shuffled_rounds
from appliance.session.actions import Decided, RecordNote
from appliance.session.activities.electrodes import signal_is_usable
from appliance.session.context import Context, Script
from audio_out.events import Played
from models.box._judge import Terms
from models.box.evidence import Decision
from models.box.scorer import EpochScore
from models.box.settings import StoppingRule
from sabci._text import tr

QUEUED_AHEAD_S = 2.0  # the session's thread may be this late without a gap in the rhythm
STALE_AFTER_S = 2.0  # beyond an epoch's end; later than this, the moment has passed
LOOSEST_ERROR = 0.25
BROKEN_SOUND = tr("The sound keeps breaking up, so I cannot hear an answer. Check the sound card.")
POOR_EEG = tr(
    "The signal keeps breaking up, so I cannot hear an answer. Check the cap and amplifier."
)
NO_CHOICE = Decision(None, 0.0)

# Called as a trial goes on, with its seconds so far. The sounds pause for a script that it returns.
_Aside = Callable[[float], Script[None] | None]


class Series:
    """Keeps the stimuli of one trial queued, and matches the scores to them."""

    def __init__(self, context: Context, rounds: int, cue: str | None = None) -> None:
        stimuli = context.setup.stimuli
        self.number = next(context.trial_numbers)
        self.first_onset_s: float | None = None
        self.scored = self.broken_sounds = self.unusable_epochs = 0
        self.may_end_with: Callable[[int], bool] = lambda epochs: False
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
            self._queue_one()

    def run_out(self) -> bool:
        """In place of `top_up`: finish the round. True once all of it has been scored."""
        while len(self._unqueued) % len(self._context.setup.stimuli.names):
            self._queue_one()
        self._after_s = None
        return not (self._queued or self._unscored)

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
                cause = None if counts else POOR_EEG if played.intact else BROKEN_SOUND
                _count_void(self._context, cause)
                found.append((stimulus, epoch if counts else void, played.onset_s))
        return found

    def _queue_one(self) -> None:
        stimulus = self._unqueued.pop()
        self._context.queue(stimulus, partial(self._played, stimulus), self._after_s)
        self._after_s = self._context.setup.stimuli.spacing_s
        self._queued += 1

    def _played(self, stimulus: str, played: Played) -> None:
        self._queued -= 1
        self._unscored[played.tag] = stimulus, played
        if self.may_end_with(self.scored + len(self._unscored)):
            self._context.decisive_tag = played.tag
        if self.first_onset_s is None:
            self.first_onset_s = played.onset_s
        target = None if self._cue is None else int(stimulus == self._cue)
        self._context.eeg.mark(
            played.tag, played.onset_s, self.number, stimulus, target, void=not played.intact
        )


def _count_void(context: Context, cause: str | None) -> None:
    """Or a listener who is trying hard would pass for one who is asleep."""
    context.voids.append(cause)
    causes = Counter(filter(None, context.voids))
    is_deaf = 2 * causes.total() > (context.voids.maxlen or 0)
    if is_deaf and context.hindrance is None and not context.standing.resting:
        context.notify(causes.most_common(1)[0][0])
    context.hindrance = causes.most_common(1)[0][0] if is_deaf else None


def _rule(context: Context, error_factor: float, idle_prior: float | None = None) -> StoppingRule:
    """The configured rule, with its error multiplied and its idle prior lowered."""
    rule = context.rule
    tolerated = min(rule.tolerated_error * error_factor, max(rule.tolerated_error, LOOSEST_ERROR))
    idle_prior = min(idle_prior or 1.0, rule.idle_prior)
    return replace(rule, tolerated_error=tolerated, idle_prior=idle_prior, fixed_rounds=None)


def ask(
    context: Context,
    labels: Mapping[str, str],
    priors: Mapping[str, float],
    error_factor: float,
    idle_prior: float | None = None,
) -> Script[Decided]:
    """Find which of the stimuli in `labels` the listener attends to, if any."""
    rule = _rule(context, error_factor, idle_prior)
    terms = Terms(priors={name: priors[name] for name in labels}, rule=rule)
    return (yield from _hear(context, labels, terms))


def _hear(
    context: Context, labels: Mapping[str, str], terms: Terms, aside: _Aside = lambda _: None
) -> Script[Decided]:
    """Every sound of the preset plays, used or not: the response depends on its being rare."""
    series = _open(context, terms)
    context.view.labels, context.view.probabilities = dict(labels), context.judge.posterior()
    series.may_end_with = context.judge.may_decide_on
    yield from context.pause()
    decision = yield from _gather(context, series, aside)
    context.silence()
    return _close(context, series, decision, labels)


def _open(context: Context, terms: Terms, rounds: int | None = None) -> Series:
    """The recording gets all that `replay` needs to decide alike."""
    judge, note = context.judge, {"terms": msgspec.to_builtins(terms)}
    if context.logged_judge != (judge, context.eeg.run_id):
        context.logged_judge, note["memory"] = (judge, context.eeg.run_id), judge.memory()
    judge.open(terms)
    series = Series(context, rounds or judge.round_limit, terms.cue)
    context.do(RecordNote("terms", {"trial": series.number, **note}))
    return series


def _close(
    context: Context, series: Series, decision: Decision, labels: Mapping[str, str]
) -> Decided:
    judge, choice = context.judge, decision.choice
    decided = Decided(
        series.number,
        choice,
        None if choice is None else labels[choice],
        decision.confidence,
        context.now_s - (series.first_onset_s or context.now_s),
    )
    context.do(RecordNote("decision", vars(decided) | {"epochs": judge.heard}))
    judge.close(choice)
    if judge.salient not in (None, context.told_salient):
        context.told_salient = judge.salient
        context.notify(
            tr(
                "One sound stands out by itself: {sound}. I allow for it. "
                "Check that no loudspeaker or earpiece has moved.",
                sound=context.setup.stimuli.descriptions[str(judge.salient)],
            )
        )
    return decided


def _gather(context: Context, series: Series, aside: _Aside) -> Script[Decision]:
    assert context.setup.model is not None
    judge, oldest_s = context.judge, context.setup.model.epoch_end_s + STALE_AFTER_S
    pause: Script[None] | None = None
    while series.open:
        pause = pause or aside(context.now_s - (series.first_onset_s or context.now_s))
        if pause is None:
            series.top_up()
        elif series.run_out():
            yield from pause
            pause = None
        yield
        if not signal_is_usable(context):
            return NO_CHOICE
        for stimulus, epoch, onset_s in series.evidence():
            if context.now_s - onset_s > oldest_s:
                for _ in context.setup.stimuli.names:
                    _count_void(context, POOR_EEG)
                return NO_CHOICE
            decision = judge.add(stimulus, epoch)
            context.view.probabilities = judge.posterior()
            if decision is not None:
                return decision
    return judge.finish()


def give_example(context: Context, stimulus: str) -> Script[None]:
    """A sound is played. A colour is named, because every display holds both."""
    if context.setup.on_screen:
        yield from context.say(context.setup.stimuli.descriptions[stimulus])
    else:
        yield from context.play(stimulus)


def give_cue(context: Context, stimulus: str) -> Script[None]:
    context.view.cue, name = stimulus, context.setup.stimuli.descriptions[stimulus]
    if context.setup.on_screen:
        yield from context.say(tr("Watch for {colour}.", colour=name))
    else:
        yield from context.say(tr("Listen for {sound}.", sound=name))
        for _ in range(2):
            yield from context.play(stimulus)
            yield from context.wait(0.4)
    yield from context.pause()
