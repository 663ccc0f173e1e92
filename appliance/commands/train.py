"""`sabci train`: fit a model, and say honestly what to expect of it."""

import json
import logging
from pathlib import Path

import click
import msgspec

import sabci
from appliance.commands.options.reading import reading_options
from appliance.errors import ApplianceError
from models.workstation.readers.options import ReadOptions

log = logging.getLogger(__name__)


@click.command("train")
@click.argument("paths", metavar="REC...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("-o", "--output", type=click.Path(path_type=Path), metavar="MODEL.onnx")
@click.option(
    "--decoder",
    metavar="NAME",
    help="default, lda, swlda, naive-bayes (t-test), naive-bayes-anova or naive-bayes-ks.",
)
@click.option(
    "--preset", metavar="P", help="Use this preset's published preprocessing and decoder."
)
@click.option("--memd", is_flag=True, help="Measure with MEMD cleaning. This writes no model.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@reading_options
def command(
    paths: tuple[Path, ...],
    output: Path | None,
    decoder: str | None,
    preset: str | None,
    memd: bool,
    as_json: bool,
    reading: ReadOptions,
) -> None:
    """Fit a model to one listener's recordings, and say what to expect of it.

    One at least must be cued. The trials of the others, as from daily use, are learnt from too.
    """
    if output is None and not memd:
        raise click.UsageError("Name the model to write with -o MODEL.onnx.")
    if output is not None:
        _check_output(output)

    if memd and output is not None:
        from models.workstation.training.trainer import MEMD_REFUSAL

        raise ApplianceError(f"{MEMD_REFUSAL} Leave out -o to measure it, or leave out --memd.")
    trained = sabci.train(paths, decoder, preset=preset, memd=memd, **vars(reading))
    if output is not None:
        trained.save(output)

    assessment, provenance = trained.assessment, trained.provenance
    effects = list(getattr(trained.estimator, "effects_", ()))
    if as_json:
        result = {
            **msgspec.to_builtins(assessment),
            **msgspec.to_builtins(provenance),
            "channels": trained.channels,
            "sound_effects": effects,
            "model": output and str(output),
        }
        click.echo(json.dumps(result))
        return
    lines = {
        "Verdict": assessment.verdict,
        "AUC": f"{assessment.auc:.3f} held out (p = {assessment.p_value:.2g})",
        "Decoder": provenance.decoder + f", per sound: {', '.join(effects)}" * bool(effects),
        "Epochs": f"{provenance.epochs}, of which {provenance.targets} targets"
        + f"; and {provenance.uncued_trials} uncued trials" * bool(provenance.uncued_trials),
        "Model": click.format_filename(output or "not written"),
    }
    for label, text in lines.items():
        click.echo(f"{label:<9}{text}")
    click.echo(f"\n{assessment.summary}")


def _check_output(output: Path) -> None:
    """A slip such as `-o *.vhdr` must not cost a recording."""
    if not output.exists() or (output.is_file() and _may_replace(output)):
        return
    raise ApplianceError(
        f"{output} exists and is not a model, so it is left alone. Give -o another name."
    )


def _may_replace(file: Path) -> bool:
    from models.box.metadata import VERSION_KEY
    from models.box.model_file import MAX_BYTES

    size = file.stat().st_size
    if file.suffix.lower() == ".onnx" or not size:
        return True
    return size <= MAX_BYTES and VERSION_KEY.encode() in file.read_bytes()
