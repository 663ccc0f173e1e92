"""Whether the listener could be heard just now, and if not, why."""

from collections.abc import Mapping

from appliance.session._parts import TO_HEAR, Part, trouble
from appliance.session.activities.electrodes import _advice, signal_is_usable
from appliance.session.activities.model_check import why_unusable
from appliance.session.context import Context
from appliance.session.events import Trouble
from appliance.storage._standing import CRASH_LOOP_RESTARTS
from sabci._text import joined, tr

STALLED_AFTER_S = 45.0  # with no sound played, where no silence was planned
RESTARTING = trouble(
    Part.PROGRAM, tr("The box keeps restarting. Please call whoever looks after it.")
)
STALLED = trouble(Part.PROGRAM, tr("The box is not asking. Press Stop, and then Start."))
CALL_IS_CUT = trouble(Part.CALL, tr("The nurse call does not work. Check its cable."))
BATTERY_EMPTY = trouble(
    Part.BATTERY, tr("The amplifier's battery is nearly empty. Charge or change it now.")
)


def obstacle(context: Context, missing: Mapping[str, Trouble]) -> Trouble | None:
    lacking = next((known for part, known in missing.items() if part in TO_HEAR), None)
    cause = lacking or _obstacle_with_all_parts(context)
    looping = (
        cause and context.standing.restarts >= CRASH_LOOP_RESTARTS and not context.has_listened
    )
    return RESTARTING if looping and context.now_s - context.booted_s < 10 else cause


def _obstacle_with_all_parts(context: Context) -> Trouble | None:
    if not context.listening and (reason := why_unusable(context)):
        return trouble(Part.MODEL, joined([reason, tr("Press Start to calibrate.")]))
    if not signal_is_usable(context):
        return trouble(Part.ELECTRODES, _advice(context))
    if context.hindrance:
        return trouble(Part.SIGNAL, context.hindrance)
    stalled = context.now_s - context.quiet_until_s > STALLED_AFTER_S
    return STALLED if stalled or not context.listening else None
