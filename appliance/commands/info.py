"""`sabci info`: what a recording or a model holds."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

import click

import sabci
from appliance.commands.options.reading import reading_options
from models.workstation.readers import ReadOptions

_UNIT_BY_KEY = {"rate": " Hz"}
_SHOWN_ITEMS = 64


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@reading_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(file: Path, reading: ReadOptions, as_json: bool) -> None:
    """Describe a recording or a model."""
    if file.suffix.lower() == ".onnx":
        facts = sabci.load_model(file).describe()
    else:
        facts = _describe_recording(file, reading)
    if as_json:
        click.echo(json.dumps(facts))
        return
    shown = {key: value for key, value in facts.items() if value not in (None, [], {})}
    for key, value in shown.items():
        label = key.replace("_", " ").ljust(max(map(len, shown)))
        click.echo(f"{label}  {_in_words(value)}{_UNIT_BY_KEY.get(key, '')}")
    if facts.get("codes") and not facts["targets"] and not facts["preset"]:
        click.echo(
            "To train on it, name the codes of the attended events with --targets.", err=True
        )


def _describe_recording(path: Path, reading: ReadOptions) -> dict[str, Any]:
    from models.workstation.readers._opening import open_recording

    opened = open_recording(path, reading)
    opened.make_room()  # costs nothing, and says now if a report could not hold the samples
    events, rate_hz, provenance = opened.events, opened.timeline.rate_hz, opened.provenance
    code_columns = list(events.code_columns()) if opened.table else []
    return {
        "channels": list(opened.channels),
        "other_channels": list(opened.other_channels),
        "bad_channels": list(opened.bad_channels),
        "rate": rate_hz,
        "seconds": opened.timeline.length / rate_hz,
        "lost_seconds": opened.count_lost() / rate_hz,
        "events": len(events),
        "targets": 0 if events.target is None else int((events.target == 1).sum()),
        "trials": 0 if events.trial is None else len(set(events.trial[events.trial >= 0].tolist())),
        "codes": dict(sorted(Counter(events.codes).items(), key=lambda c: (len(c[0]), c[0]))),
        "events_table": opened.table and str(opened.table),
        "code_columns": [] if reading.marker_column else code_columns,
        "preset": provenance and provenance.preset,
        "model_sha256": provenance and provenance.model_sha256,
    }


def _in_words(value: object) -> str:
    if isinstance(value, dict):
        value = [f"{_in_words(key)}: {_in_words(item)}" for key, item in value.items()]
    if isinstance(value, list | tuple):
        rest = f" and {len(value) - _SHOWN_ITEMS} more" if len(value) > _SHOWN_ITEMS else ""
        return ", ".join(map(_in_words, value[:_SHOWN_ITEMS])) + rest
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return text if text.isprintable() else repr(text)  # a file must not steer the terminal
