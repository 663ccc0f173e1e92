"""`sabci model`: the model store on the box."""

import json
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from appliance.commands.options.box import json_option, listener_option, state_dir_option
from appliance.commands.options.config import config_option

if TYPE_CHECKING:
    from appliance.storage.profiles import Profile


def _with_profile(function: Callable[..., None]) -> Callable[..., None]:
    @state_dir_option
    @config_option
    @listener_option
    @json_option
    @wraps(function)
    def run(state_dir: Path | None, config_path: Path, listener: str | None, **rest: Any) -> None:
        from appliance.config.state_folder import open_profile

        function(profile=open_profile(state_dir, listener, config_path), **rest)

    return run


@click.group("model")
def command() -> None:
    """Install, list or roll back the models on the box.

    A running box takes up a change when it is idle or resting, never within a trial.
    """


@command.command()
@click.argument("model", type=click.Path(path_type=Path))
@click.option("--force", is_flag=True, help="Accept a model whose verdict is 'none'.")
@_with_profile
def install(model: Path, force: bool, profile: "Profile", as_json: bool) -> None:
    """Check MODEL against this box, and make it the active one."""
    from appliance.remote._matching import mismatch_warning
    from appliance.remote.wire import printable
    from appliance.storage.model_store import install_model, read_model_file

    content = read_model_file(model)
    entry, message = install_model(profile, content, printable(model), force)
    config_path = click.get_current_context().params["config_path"]
    if warning := mismatch_warning(content, profile.code, config_path):
        click.echo(f"Warning: {warning}", err=True)
    click.echo(json.dumps({"active": entry.name, "message": message}) if as_json else message)


@command.command("list")
@_with_profile
def list_models(profile: "Profile", as_json: bool) -> None:
    """Show the stored models, oldest first. A star marks the active one."""
    from msgspec.structs import asdict

    from appliance.storage.model_store import ModelStore

    listing = ModelStore(profile.models_dir).listing()
    if as_json:
        models = [asdict(e) | {"problem": listing.problems.get(e.name)} for e in listing.models]
        click.echo(
            json.dumps({"listener": profile.code, "active": listing.active, "models": models})
        )
        return
    if not listing.models:
        click.echo(f"Listener {profile.code} has no model yet.")
    for entry in listing.models:
        mark = "*" if entry.name == listing.active else " "
        click.echo(f"{mark} {entry.name:<12} {entry.installed}  {entry.verdict:<4}  {entry.source}")
        if entry.name in listing.problems:
            click.echo(f"    {listing.problems[entry.name]}")


@command.command()
@_with_profile
def rollback(profile: "Profile", as_json: bool) -> None:
    """Go back to the model that was active before. Nothing is deleted."""
    from appliance.storage.model_store import ModelStore

    entry = ModelStore(profile.models_dir).rollback()
    message = f"Went back to {entry.name} ({entry.source}). It is used from the next session on."
    click.echo(json.dumps({"active": entry.name, "message": message}) if as_json else message)
