"""`sabci replay`: what the box would have chosen in each trial of a recording."""

import json
from dataclasses import asdict
from pathlib import Path

import click
import msgspec

import sabci
from appliance.commands.options.reading import reading_options
from models.box.settings import StoppingRule
from models.workstation.readers.options import ReadOptions

_DEFAULT = StoppingRule()


@click.command("replay")
@click.argument("model_path", metavar="MODEL", type=click.Path(path_type=Path))
@click.argument("recording_path", metavar="REC", type=click.Path(path_type=Path))
@click.option(
    "--tolerated-error",
    type=float,
    help=f"Select once the chance of error is below this.  [default: {_DEFAULT.tolerated_error}]",
)
@click.option(
    "--idle-prior",
    type=float,
    help=f"The chance, before a trial, that nobody attends.  [default: {_DEFAULT.idle_prior}]",
)
@click.option(
    "--max-rounds", type=int, help="Abstain after so many.  [default: by the model's strength]"
)
@click.option("--fixed-rounds", type=int, help="Always take the best choice after so many rounds.")
@click.option("--json", "as_json", is_flag=True, help="Print one object in place of the lines.")
@reading_options
def command(
    model_path: Path, recording_path: Path, as_json: bool, reading: ReadOptions, **stopping: object
) -> None:
    """Stream a recording through the box's decision code, and print a JSON line per trial.

    A session that the box recorded is decided as the box did, but for the options given.
    """
    try:
        rule = msgspec.convert({k: v for k, v in stopping.items() if v is not None}, StoppingRule)
    except msgspec.ValidationError as error:
        expected, _, field = str(error).partition(" - at `$.")
        flag = "--" + field.rstrip("`").replace("_", "-")
        raise click.BadParameter(expected.replace("`", ""), param_hint=flag) from error
    trials = [
        asdict(trial) | {"seconds": round(trial.seconds, 3)}
        for trial in sabci.replay(model_path, recording_path, rule, **vars(reading))
    ]
    for line in [{"trials": trials}] if as_json else trials:
        click.echo(json.dumps(line))
