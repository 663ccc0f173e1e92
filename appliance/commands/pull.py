"""`sabci pull`: fetch new recordings from a box."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from appliance.commands.options.box import (
    json_option,
    remote_options,
    serve_option,
    transfer_progress,
)
from appliance.errors import ApplianceError

if TYPE_CHECKING:
    from appliance.remote.ssh import Address


@click.command("pull")
@click.argument("host")
@click.option(
    "-o",
    "--out",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    default="recordings",
    show_default=True,
    help="The folder to bring up to date.",
)
@click.option("--listener", metavar="CODE", help="Whose recordings.  [default: everyone's]")
@json_option
@serve_option("appliance.remote.offering:answer_pull")
@remote_options
def command(box: "Address", folder: Path, as_json: bool) -> None:
    """Fetch what is new in the recordings of the box at HOST, and verify it.

    HOST is what you would give ssh. Nothing is deleted, here or on the box.
    """
    from appliance.remote.pulling import REPLACED, pull
    from appliance.remote.wire import printable

    pulled = pull(box, folder, lambda size: transfer_progress("Fetching", size))
    for name in pulled.replaced:
        warning = f"{name} differed from the box's. Your copy is kept under {folder / REPLACED}."
        click.echo(printable(warning), err=True)
    if as_json:
        click.echo(json.dumps({"folder": str(folder), **asdict(pulled)}))
    else:
        for name in pulled.fetched:
            if name.endswith(".vhdr"):
                click.echo(printable(folder / name))
        click.echo(
            f"{box.host}: {len(pulled.fetched)} files fetched and verified, "
            f"{pulled.unchanged} here already."
        )
    if pulled.failed:
        causes = "; ".join(f"{name}: {cause}" for name, cause in pulled.failed.items())
        raise ApplianceError(
            f"Not fetched: {printable(causes)}. Check those files on the box, and pull again."
        )
