"""`sabci flash`: send a model to a box."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from appliance.commands.options.box import (
    json_option,
    listener_option,
    remote_options,
    serve_option,
    transfer_progress,
)

if TYPE_CHECKING:
    from appliance.remote.ssh import Address


@click.command("flash")
@click.argument("model", type=click.Path(path_type=Path))
@click.argument("host")
@click.option("--force", is_flag=True, help="Accept a model whose verdict is 'none'.")
@listener_option
@json_option
@serve_option("appliance.remote.flashing:answer_flash")
@remote_options
def command(model: Path, box: "Address", force: bool, as_json: bool) -> None:
    """Send MODEL to the box at HOST, which checks it and uses it from its next session.

    HOST is what you would give ssh: pi@sabci.local, ssh://pi@sabci.local:2222, or a Host of your
    ssh configuration. Whatever goes wrong, the box keeps the model it had.
    """
    from appliance.remote.flashing import flash
    from appliance.remote.wire import printable

    answer = flash(model, box, force, lambda size: transfer_progress("Sending", size))
    if answer.warning:
        click.echo(f"Warning: {printable(answer.warning)}", err=True)
    if as_json:
        click.echo(json.dumps({"active": answer.name, "message": answer.message}))
    else:
        click.echo(f"{box.host}: {printable(answer.message)}")
