"""`sabci doctor`: check every part and name each remedy."""

import json
import sys
from pathlib import Path

import click

from appliance.commands.options.config import config_option

_COLOURS = {"pass": "green", "warn": "yellow", "fail": "red", "skip": None}


@click.command("doctor")
@config_option
@click.option(
    "--json", "as_json", is_flag=True, help="Print a summary for a bug report: no personal data."
)
@click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also write that summary, with what was measured, to this file.",
)
def command(config_path: Path, as_json: bool, output: Path | None) -> None:
    """Check every part of the box, and name the remedy for each that fails.

    It moves no output and plays no sound, so it may run during a session.
    The exit status is 1 if a part fails.
    """
    from appliance.doctor.examination import bug_report, examine

    findings = {}
    for part, found in examine(config_path):
        findings[part] = found
        if not as_json:
            status = click.style(found.status.upper(), fg=_COLOURS[found.status])
            click.echo(f"{status}  {part:<15} {found.summary}")
            for line in filter(None, (found.detail, found.remedy and f"Remedy: {found.remedy}")):
                click.echo(f"{'':<22}{line}")
    report = bug_report(findings)
    if as_json:
        click.echo(json.dumps(report, indent=2))
    if output:
        output.write_text(json.dumps(report, indent=2) + "\n")
    sys.exit(0 if report["ok"] else 1)
