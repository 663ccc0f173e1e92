"""`sabci setup signal`: the signal check, of the amplifier or of a recording."""

import contextlib
import json
from pathlib import Path

import click

from appliance._setup import trials
from appliance._setup.loan import borrowed
from appliance.commands.options.config import config_option
from appliance.commands.options.reading import reading_options
from appliance.config.loader import load_config
from appliance.errors import ApplianceError
from firmware_bridge.amplifiers._loss import LOSS_REMEDY, TOLERABLE_LOSS
from firmware_bridge.amplifiers.settings import AmplifierSettings
from models.box.quality_survey import SignalSurvey
from models.workstation.readers import ReadOptions, read_recording


@click.command("signal")
@click.argument("recording", required=False, type=click.Path(path_type=Path))
@config_option
@click.option("--seconds", type=click.IntRange(2, 3600), default=5, help="How long to listen.")
@reading_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    recording: Path | None, config_path: Path, seconds: int, reading: ReadOptions, as_json: bool
) -> None:
    """Grade each electrode of the configured amplifier, or of RECORDING."""
    if recording is not None:
        survey = _survey_file(recording, reading)
    else:
        config = load_config(config_path)
        if config.amplifier.kind == "recording":
            survey = _survey_file(Path(config.amplifier.port), reading)
        else:
            survey = survey_amplifier(config.amplifier, seconds, config.control_socket)
    click.echo(json.dumps(survey.summary()) if as_json else survey.table())


def survey_amplifier(
    settings: AmplifierSettings, seconds: int, control: Path | None = None
) -> SignalSurvey:
    """With `control`, it borrows the amplifier from the box that answers there."""
    click.echo(f"Listening to {settings.port} for {seconds} s...", err=True)
    with borrowed(control) if control else contextlib.nullcontext():
        survey, battery_percent = trials.survey(settings, seconds)
    if battery_percent is not None:
        click.echo(f"The amplifier's battery is at {battery_percent} %.", err=True)
    return _graded(survey, settings.port)


def _survey_file(path: Path, reading: ReadOptions) -> SignalSurvey:
    recording = read_recording(path, reading)
    survey = SignalSurvey(recording.channels, recording.rate_hz)
    survey.push(recording.samples_uv, recording.valid, lost=int((~recording.valid).sum()))
    return _graded(survey, path)


def _graded(survey: SignalSurvey, origin: Path | str) -> SignalSurvey:
    if not survey.graded_seconds and survey.lost_share > TOLERABLE_LOSS:
        raise ApplianceError(
            f"{origin} lost {survey.lost_share:.0%} of its samples on the way, and what is left is "
            f"too broken to grade. {LOSS_REMEDY}"
        )
    if not survey.graded_seconds:
        raise ApplianceError(
            f"{origin} gave less than 2 s of unbroken signal, too little to grade. "
            "Use a longer recording, or bring the amplifier closer."
        )
    if survey.lost_share > TOLERABLE_LOSS:
        click.echo(f"The link lost {survey.lost_share:.1%} of the samples. {LOSS_REMEDY}", err=True)
    return survey
