"""`sabci report`: the analysis of recordings and listening tests, as one HTML file."""

import json
from pathlib import Path

import click

import sabci
from appliance.commands.options.reading import reading_options
from models.workstation.readers.options import ReadOptions


@click.command()
@click.argument("paths", metavar="REC...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "-o", "--output", required=True, type=click.Path(dir_okay=False, path_type=Path), help="X.html"
)
@click.option(
    "--preset",
    "preset_name",
    help="Analyse as this preset's study did.  [default: the recording's own]",
)
@click.option("--one-person", is_flag=True, help="Pool the recordings, whatever their names.")
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Decides the random draws.")
@click.option("--json", "as_json", is_flag=True, help="Print the figures as one JSON object.")
@reading_options
def command(
    paths: tuple[Path, ...],
    output: Path,
    preset_name: str | None,
    one_person: bool,
    seed: int,
    as_json: bool,
    reading: ReadOptions,
) -> None:
    """Analyse recordings, or listening-test tables, and write one HTML file.

    Recordings named sub-CODE_... are pooled by that code. Any other counts as one person.
    """
    made = sabci.report(
        paths,
        output,
        preset=preset_name,
        one_person=one_person,
        seed=seed,
        progress=_Ticker(),
        warn=lambda words: click.echo(f"Warning: {words}", err=True),
        **vars(reading),
    )
    if as_json:
        click.echo(json.dumps({"report": str(output), **made.figures}))
    else:
        click.echo("\n".join([*made.headlines, f"Wrote {output}"]))


class _Ticker:
    """A line on standard error for each step, and for each fifth of a long one."""

    def __init__(self) -> None:
        self._last = ""

    def __call__(self, subject: str, step: str, share: float) -> None:
        line = f"{subject}: {step}"
        if step == "MEMD":
            line += f" {20 * int(5 * share)} %"
        if line != self._last:
            click.echo(line, err=True)
        self._last = line
