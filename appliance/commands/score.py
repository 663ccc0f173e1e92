"""`sabci score`: one score per event."""

import json
import logging
from pathlib import Path

import click

import sabci
from appliance.commands.options.reading import reading_options
from models.workstation.readers.options import ReadOptions

log = logging.getLogger(__name__)


@click.command("score")
@click.argument("model_path", metavar="MODEL", type=click.Path(path_type=Path))
@click.argument("recording_path", metavar="REC", type=click.Path(path_type=Path))
@click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object in place of the table."
)
@reading_options
def command(model_path: Path, recording_path: Path, as_json: bool, reading: ReadOptions) -> None:
    """Print `onset` and `score` for each event, as tab-separated values.

    The score is the log-odds that the sound was attended, and 0 for an unusable epoch.
    """
    from sabci._front.scoring import read_for

    model = sabci.load_model(model_path)
    recording = read_for(model, recording_path, **vars(reading))
    onsets_s, scores = recording.events.onset_s.tolist(), sabci.score(model, recording).tolist()
    if as_json:
        click.echo(json.dumps({"onset": onsets_s, "score": scores}))
    else:
        rows = (f"{round(at, 6)}\t{score:.8g}" for at, score in zip(onsets_s, scores, strict=True))
        click.echo("\n".join(["onset\tscore", *rows]))
