"""Every activity by the name that `sabci ctl` and the page use, with the parts that it needs."""

from collections.abc import Callable
from dataclasses import dataclass

from appliance.session._parts import TO_ACT, TO_HEAR, TO_PLAY, Part
from appliance.session.activities.calibration import calibrate
from appliance.session.activities.conversation import _ask_once, converse
from appliance.session.activities.model_check import check_model
from appliance.session.context import CannotGoOn, Context, Script
from appliance.session.ear_tests.hearing import measure_hearing_limit
from appliance.session.ear_tests.listening import run_listening_test
from appliance.session.ear_tests.practice import practise
from appliance.session.ear_tests.speakers import announce_loudspeakers
from sabci._text import tr

HEARING: frozenset[str] = TO_PLAY | {Part.STOP_LOOP}
RECORDING = HEARING | TO_HEAR
EVERYTHING = RECORDING | TO_ACT


@dataclass(frozen=True)
class Activity:
    script: Callable[[Context], Script[None]]
    needs: frozenset[str]
    listens: bool = False  # for a call, and so it goes on without the parts that only act


def _by_ear(script: Callable[[Context], Script[None]]) -> Callable[[Context], Script[None]]:
    def checked(context: Context) -> Script[None]:
        if context.setup.on_screen:
            raise CannotGoOn(tr("That is for sounds, and this box is set up for the screen."))
        yield from script(context)

    return checked


ACTIVITIES = {
    "start": Activity(converse, EVERYTHING, listens=True),
    "calibrate": Activity(calibrate, RECORDING),
    "check": Activity(check_model, RECORDING),
    "practice": Activity(_by_ear(practise), HEARING),
    "speakers": Activity(announce_loudspeakers, HEARING),
    "listening": Activity(_by_ear(run_listening_test), HEARING),
    "hearing": Activity(measure_hearing_limit, HEARING),
}
_ASK = Activity(_ask_once, EVERYTHING, listens=True)
