"""The flag that names the configuration file. The command receives `config_path: Path`."""

from pathlib import Path

import click

from appliance._paths import DEFAULT_CONFIG

config_option = click.option(
    "--config",
    "config_path",
    type=click.Path(path_type=Path),
    metavar="FILE",
    envvar="SABCI_CONFIG",
    default=DEFAULT_CONFIG,
    show_default=True,
    show_envvar=True,
    help="The box's configuration.",
)
