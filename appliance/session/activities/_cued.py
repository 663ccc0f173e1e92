"""A trial whose sound the box names, as in a calibration or a check."""

from dataclasses import dataclass, field

from appliance.session.activities import _rest
from appliance.session.activities.trial import NO_CHOICE, Series, _close, _open, _rule, give_cue
from appliance.session.context import Context, Script
from models.box._judge import Terms

LAST_EPOCH_S = 1.2
# It leads only to the question of help, which must then meet the whole bound with another sound.
_HELP_ERROR_FACTOR = 3.0


@dataclass
class Cued:
    llrs: list[float] = field(default_factory=list)  # empty where no model scores the run
    targets: list[int] = field(default_factory=list)
    wants_help: bool = False  # the listener counted the last sound instead


def cued_trial(context: Context, cue: str, rounds: int) -> Script[Cued]:
    """While the box is listening, the way to help stays open in it."""
    last = context.setup.stimuli.names[-1]
    if context.listening:
        context.view.question = _rest.only_help(context)
    yield from give_cue(context, cue)
    if context.eeg.run is None or context.eeg.run[1] is None:
        return (yield from _unscored(Series(context, rounds, cue), context))
    terms = Terms(priors={last: 1.0}, rule=_rule(context, _HELP_ERROR_FACTOR), cue=cue)
    series, cued, decision = _open(context, terms, rounds), Cued(), NO_CHOICE
    while series.open and not cued.wants_help:
        series.top_up()
        yield
        for stimulus, epoch, _ in series.evidence():
            cued.llrs.append(epoch.llr)
            cued.targets.append(int(stimulus == cue))
            decision = context.judge.add(stimulus, epoch) or decision
            cued.wants_help = context.listening and decision.choice not in (None, cue)
    context.silence()
    context.view.question = None
    _close(context, series, NO_CHOICE, {})
    return cued


def _unscored(series: Series, context: Context) -> Script[Cued]:
    while series.sounding:
        series.top_up()
        yield
    yield from context.wait(LAST_EPOCH_S)
    return Cued()
