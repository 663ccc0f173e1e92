"""Rest: silence, but for a brief offer now and then that the listener can take without help."""

from appliance.menus._controls import CONTROL_IDS
from appliance.menus.question import PRESUME_NOTHING, Option, Question
from appliance.session.actions import _Dim
from appliance.session.activities._terms import for_the_way_to_help
from appliance.session.activities.electrodes import ElectrodeWatch, signal_is_usable
from appliance.session.activities.trial import _hear, _rule, give_example
from appliance.session.context import Context, Script
from firmware_bridge.outputs.command import NURSE
from models.box._judge import Terms
from sabci._text import tr

# The offer repeats all night, so each one must be surer than an ordinary question.
WAKE_ERROR_FACTOR = 0.2
GIVE_UP_ODDS = 6.0  # an offer that is given up too soon comes again
USUAL_OFFER_S = 9.0
# By day and by night: the share of rest that may have sound, and the longest silence.
SOUND_SHARE = {False: 0.125, True: 0.04}
LONGEST_GAP_S = {False: 100.0, True: 360.0}
HINDERED_GAP_S = 20.0  # only another offer can show that the box hears again
KEEP_MEMORY_EVERY = 20  # offers
WAKE = tr("wake")


def only_help(context: Context) -> Question:
    """Only the last sound has a meaning, and all else lies behind it."""
    dialogue = context.setup.dialogue
    *others, _ = options = dialogue.question(context.armed).options
    reaches = frozenset([NURSE, *CONTROL_IDS]).union(*(one.reaches for one in options if one))
    return Question((*[None] * len(others), Option(WAKE, 1.0, reaches)), idle_prior=PRESUME_NOTHING)


class Rest:
    def __init__(self, context: Context, electrodes: ElectrodeWatch) -> None:
        self._context = context
        self._electrodes = electrodes
        self._offer_s = USUAL_OFFER_S  # a running mean
        self._offers = 0

    def announce(self) -> Script[None]:
        context = self._context
        if context.setup.on_screen:
            yield from context.say(tr("Resting. To wake me, watch for this colour."))
        else:
            yield from context.say(tr("Resting. To wake me, count this sound."))
        yield from give_example(context, context.setup.stimuli.names[-1])
        context.offered_s = context.now_s

    def until_woken(self) -> Script[bool]:
        context = self._context
        while True:
            # Worked out anew each time, since the night may end during a gap.
            while context.now_s < (due_s := context.offered_s + self._gap_s()):
                context.quiet_until_s = due_s
                if context.notices or not signal_is_usable(context):
                    yield from self._electrodes.between_trials()
                yield
            context.quiet_until_s = context.now_s
            yield from self._electrodes.between_trials()
            if (yield from self._offer()):
                return True

    def _gap_s(self) -> float:
        context, night = self._context, self._context.standing.night
        share = SOUND_SHARE[night]
        gap_s = min(self._offer_s * (1 - share) / share, LONGEST_GAP_S[night])
        if (set_s := context.settings.wake_offer_every_s) is not None:
            gap_s = max(set_s, min(3 * set_s, LONGEST_GAP_S[True])) if night else set_s
        return min(gap_s, HINDERED_GAP_S) if context.hindrance else gap_s

    def _offer(self) -> Script[bool]:
        context, view = self._context, self._context.view
        began_s, sound = context.now_s, context.setup.stimuli.names[-1]
        view.question, view.cue = only_help(context), sound
        context.do(_Dim(context.standing.night))
        yield from give_example(context, sound)
        rule = _rule(context, WAKE_ERROR_FACTOR)
        terms = Terms(priors={sound: 1.0}, rule=rule, give_up_odds=GIVE_UP_ODDS)
        decided = yield from _hear(context, {sound: WAKE}, for_the_way_to_help(context, terms))
        context.do(_Dim(False))
        view.show(view.state, view.message)
        context.offered_s, self._offers = context.now_s, self._offers + 1
        self._offer_s += (context.now_s - began_s - self._offer_s) / min(self._offers + 1, 10)
        if self._offers % KEEP_MEMORY_EVERY == 0:
            context.keep_judges_memory()
        return decided.stimulus is not None
