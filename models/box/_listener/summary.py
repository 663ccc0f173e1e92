"""A model's forecast, in words that a caregiver can hear."""

from models.box.metadata import Verdict
from sabci._text import joined, tr


def summarise(verdict: Verdict, right_share: float, selection_s: float) -> str:
    if verdict == "none":
        return tr(
            "No reliable response was found. That is common at first. "
            "Check the electrodes, let the listener rest, and calibrate again."
        )
    # A few minutes of calibration cannot promise that every try will work.
    right, seconds = min(round(20 * right_share) * 5, 95), f"{selection_s:.0f}"
    if right:
        forecast = tr(
            "Expect the right answer in about {right} of 100 tries, after about {seconds} seconds "
            "each. Most other tries give no answer.",
            right=right,
            seconds=seconds,
        )
    else:
        forecast = tr("Expect the right answer in fewer than 5 of 100 tries.")
    if verdict == "good":
        return joined([tr("The response is good."), forecast])
    return joined([tr("The response is weak."), forecast, tr("More calibration may help.")])
