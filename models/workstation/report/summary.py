"""The report's figures without the page: for the terminal, and for `--json`."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import msgspec

from models.workstation.analysis.listening.statistics import Level, Listening
from models.workstation.analysis.study import Analysis
from models.workstation.report.sections.listening import listening_verdict
from models.workstation.report.sections.verdict import grade_of, verdict_of

FORMAT_VERSION = 1


def headlines(people: Sequence[Analysis], listening: Listening | None) -> list[str]:
    lines = [f"{each.person}: {verdict_of(each).headline}." for each in people]
    return lines + ([f"{listening_verdict(listening).headline}."] if listening else [])


def summarise(people: Sequence[Analysis], listening: Listening | None) -> dict[str, Any]:
    summary = {
        "format_version": FORMAT_VERSION,
        "people": [_person(each) for each in people],
        "listening": listening and _listening(listening),
    }
    # msgspec writes NaN, which JSON does not have, as null.
    return msgspec.json.decode(msgspec.json.encode(summary), type=dict[str, Any])


def _person(analysis: Analysis) -> dict[str, Any]:
    comparisons = {
        "target": analysis.response,
        "sides": analysis.sides,
        "front_rear": analysis.front_rear,
    }
    peaks = analysis.latencies.peaks if analysis.latencies else ()
    return {
        "person": analysis.person.encode(errors="replace").decode(),
        "preset": analysis.study.name or None,
        "verdict": grade_of(analysis),
        "auc": analysis.outlook and analysis.outlook.auc,
        "expect": analysis.outlook,
        "inverted": analysis.inverted,
        "conversation": analysis.conversation,
        "electrodes": analysis.signal.usual_grades,
        "epochs": analysis.kept,
        "dropped": analysis.dropped,
        "effects": {name: each.effects for name, each in comparisons.items() if each},
        "tables": [
            {
                "study": row.recipe.study,
                "contrast": row.recipe.name,
                "test": row.recipe.selection and row.recipe.selection.test,
                "above_chance": row.above_chance,
                **{name: value for name, value in asdict(row).items() if name != "recipe"},
            }
            for row in analysis.rows
        ],
        "rounds": analysis.curves,
        "p300_latency_s": {peak.stimulus: peak.latency_s for peak in peaks},
        "eyes": analysis.eyes,
        "left_or_right": analysis.side_decoding,
        "left_out": analysis.left_out,
    }


def _listening(listening: Listening) -> dict[str, Any]:
    return {
        **_level(listening.overall),
        "sounds": listening.sounds,
        "confusion": listening.confusion.tolist(),
        "by": {
            name: {
                "levels": {level.name: _level(level) for level in factor.levels},
                "anova": factor.anova,
                "pairs": factor.differences,
            }
            for name, factor in listening.factors.items()
        },
    }


def _level(level: Level) -> dict[str, Any]:
    times_s = level.response_s
    return {
        "trials": level.trials,
        "accuracy": level.accuracy,
        "mean_response_s": float(times_s.mean()) if len(times_s) else None,
        "sd_response_s": float(times_s.std(ddof=1)) if len(times_s) > 1 else None,
    }
