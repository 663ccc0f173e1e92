"""The opening of the report, for a reader who knows patients rather than statistics."""

import re
from collections.abc import Sequence

from models.box.metadata import Assessment
from models.workstation.analysis.statistics.clusters import Effect
from models.workstation.analysis.study import Analysis
from models.workstation.report.blocks import Element, Section, Table, Text, Verdict
from models.workstation.report.wording import NOTHING, microvolts, ms, p_words, percent
from models.workstation.training.verdict import SIGNIFICANCE

_HEADLINES = {
    "good": "A clear response to attention was found",
    "weak": "A weak response to attention was found",
    "none": "No reliable response was found",
    "unknown": "This recording cannot show whether there is a response",
}
_NO_PROOF = (
    "This does not show that the person cannot perceive, understand or attend. Sleep, medication, "
    "a misheard instruction or a loose electrode give the same result. Try again on another day."
)
_UPSIDE_DOWN = (
    "The response looks inverted: it is negative where a P300 is positive. Selection works either "
    "way. Check which input the reference electrode is on, and `polarity` under [amplifier]."
)


def grade_of(analysis: Analysis) -> str:
    return analysis.outlook.verdict if analysis.outlook else "unknown"


def verdict_of(analysis: Analysis) -> Verdict:
    grade = grade_of(analysis)
    sentences = [
        _simulated([analysis]),
        *_outlook_words(analysis),
        _effect_words(analysis, grade),
        _UPSIDE_DOWN * analysis.inverted,
        _eye_words(analysis),
        _signal_words(analysis),
    ]
    return Verdict(grade, _HEADLINES[grade], sentences)


def _expectation(analysis: Analysis) -> list[Element]:
    outlook = analysis.outlook
    if outlook is None or outlook.verdict == "none":
        return []
    silent = max(1 - outlook.right_share - outlook.wrong_share, 0)
    rows = [
        ["Right answers", _in_a_hundred(outlook.right_share)],
        ["Wrong answers", _in_a_hundred(outlook.wrong_share)],
        ["No answer", _in_a_hundred(silent)],
        ["Time for each", f"{outlook.selection_s:.0f}\u00a0s"],
    ]
    basis = (
        "A forecast for the box's usual settings, from EEG that the decoder had not been trained "
        f"on {_evidence(outlook)}. The box adds up many responses for one answer."
    )
    table = Table(f"Choosing one of {outlook.choices}", ["While attending", "Of 100 tries"], rows)
    return [Section("What this person can expect", [table, Text(basis, aside=True)])]


def _in_a_hundred(share: float) -> str:
    """A forecast is never certain."""
    return "under 1" if share < 0.005 else "95 or more" if share >= 0.95 else f"{100 * share:.0f}"


def group_verdict(people: Sequence[Analysis]) -> list[Element]:
    grades = [grade_of(each) for each in people]
    responding = grades.count("good") + grades.count("weak")
    counts = {
        "Clear": grades.count("good"),
        "Weak": grades.count("weak"),
        "None found": grades.count("none"),
        "Cannot be judged": grades.count("unknown"),
    }
    verdict = Verdict(
        "good" if set(grades) == {"good"} else "weak" if responding else "none",
        f"A reliable response was found in {responding} of {len(people)}",
        [
            _simulated(people),
            " ".join(f"{name}: {count}." for name, count in counts.items() if count),
            f"Where none was found: {_NO_PROOF[0].lower()}{_NO_PROOF[1:]}" * ("none" in grades),
        ],
    )
    rows = [
        [
            each.person,
            grade_of(each),
            each.study.name or NOTHING,
            _where(effect) if (effect := _strongest(each)) else NOTHING,
            *_forecast_cells(each.outlook),
            f"{each.signal.seconds / 60:.1f}",
            percent(float(each.signal.good_share.mean())),
        ]
        for each in people
    ]
    header = ["Person", "Response", "Preset", "Clearest effect", "Right of 100", "Seconds a try"]
    header += ["Minutes", "Good signal"]
    return [verdict, Table("Each person", header, rows, word_columns=4)]


def _forecast_cells(outlook: Assessment | None) -> list[str]:
    if outlook is None or outlook.verdict == "none":
        return [NOTHING, NOTHING]
    return [_in_a_hundred(outlook.right_share), f"{outlook.selection_s:.0f}"]


def _evidence(outlook: Assessment) -> str:
    auc = f"AUC {outlook.auc:.2f} on single responses, where 0.5 is guessing"
    return f"({auc}; {p_words(outlook.p_value)})"


def _simulated(people: Sequence[Analysis]) -> str:
    names = [each.person for each in people if re.fullmatch(r"virtual\d+", each.person)]
    return f"Simulated EEG, from the virtual listener: {', '.join(names)}." if names else ""


def _outlook_words(analysis: Analysis) -> list[str]:
    outlook = analysis.outlook
    if outlook is None:
        return [analysis.left_out["Verdict"]]
    if outlook.verdict == "none":
        evidence = _evidence(outlook)
        near = outlook.auc > 0.5 and outlook.p_value < 0.1
        bar = f" It takes p of {SIGNIFICANCE:g} or less to rely on." * near
        return [f"The box could not tell reliably what was attended to {evidence}.{bar}", _NO_PROOF]
    return [f"{outlook.summary} This forecast is for a choice of one in {outlook.choices}."]


def _strongest(analysis: Analysis) -> Effect | None:
    comparison = analysis.sides if analysis.study.n2pc else analysis.response
    return comparison.effects[0] if comparison and comparison.effects else None


def _where(effect: Effect) -> str:
    return f"{microvolts(effect.peak_uv)} at {effect.channel}, {ms(effect.peak_s)}\u00a0ms"


def _effect_words(analysis: Analysis, grade: str) -> str:
    effect, usable = _strongest(analysis), grade in ("good", "weak")
    if effect is None:
        looked = analysis.sides if analysis.study.n2pc else analysis.response
        spread = "No single electrode shows it alone; the decoder finds it by combining them."
        return spread if usable and looked else ""
    what = (
        "The side opposite the target differs from the target's own side"
        if analysis.study.n2pc
        else "The response to the attended stimulus differs from that to the others"
    )
    caution = " That is a reason to try again, but not enough to select with." * (grade == "none")
    return f"{what}, most clearly by {_where(effect)} after onset.{caution}"


def _eye_words(analysis: Analysis) -> str:
    if not (analysis.study.n2pc and analysis.kept):
        return ""
    if analysis.eyes is None:
        return "Caution: eye movements were not measured, and could explain a response."
    if analysis.eyes.follows_target or analysis.eyes.rejected > analysis.kept / 3:
        return "Caution: the eyes moved with the target, which could explain a response."
    return ""


def _signal_words(analysis: Analysis) -> str:
    grades = analysis.signal.usual_grades
    good = sum(grade == "good" for grade in grades.values())
    words = f"The signal was good at {good} of {len(grades)} electrodes. {analysis.signal.advice}"
    return words.strip()
