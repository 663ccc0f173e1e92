"""The flags that name a box's state, here or across ssh, and the bar that shows a transfer."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any

import click

state_dir_option = click.option(
    "--state-dir",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The state folder on the box.  [default: as its configuration says]",
)
listener_option = click.option(
    "--listener", metavar="CODE", help="Whose model.  [default: whoever uses the box now]"
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def remote_options(function: Callable[..., None]) -> Callable[..., None]:
    """Turn `host`, `listener` and these flags into the argument `box`."""

    @click.option(
        "-F",
        "--ssh-config",
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        help="Another configuration for ssh, as with its own -F.",
    )
    @click.option(
        "--remote-sabci",
        default="sabci",
        metavar="PATH",
        help="The command on the box, if it is not on the PATH there.",
    )
    @state_dir_option
    @wraps(function)
    def with_box(
        host: str,
        listener: str | None,
        ssh_config: Path | None,
        remote_sabci: str,
        state_dir: Path | None,
        **others: Any,
    ) -> None:
        from appliance.remote.ssh import Address

        folder = None if state_dir is None else os.fsencode(state_dir)
        function(box=Address(host, ssh_config, remote_sabci, folder, listener), **others)

    return with_box


def serve_option(answer: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """The hidden flag with which ssh starts the box's end. `answer` is module:function."""

    def run(context: click.Context, _: click.Parameter, wanted: bool) -> None:
        if wanted:
            from pkgutil import resolve_name

            from appliance.remote.serving import serve

            serve(resolve_name(answer))
            context.exit()

    return click.option(
        "--serve", is_flag=True, is_eager=True, expose_value=False, hidden=True, callback=run
    )


@contextmanager
def transfer_progress(verb: str, total_bytes: int) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal; a line for each quarter in a log."""
    size = f"{total_bytes / 1e6:.1f} MB" if total_bytes >= 1e6 else f"{total_bytes / 1e3:.0f} kB"
    label = f"{verb} {size}"
    if sys.stderr.isatty() and total_bytes:
        with click.progressbar(length=total_bytes, label=label, file=sys.stderr) as bar:
            yield bar.update
        return
    done_bytes = quarters = 0

    def advance(step_bytes: int) -> None:
        nonlocal done_bytes, quarters
        done_bytes += step_bytes
        if (reached := min(4 * done_bytes // max(total_bytes, 1), 4)) > quarters:
            quarters = reached
            click.echo(f"{label}: {25 * quarters} %", err=True)

    yield advance
