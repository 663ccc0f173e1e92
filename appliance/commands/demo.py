"""`sabci demo`: the whole path, with a virtual listener and no hardware."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

DEFAULT_TEXT = "thank you"
SLOW_ROUND_S = 5.0


@click.command("demo")
@click.option("--preset", metavar="NAME|FILE", help="The sounds.  [default: daily6]")
@click.option("--menu", metavar="NAME|FILE", help="What they mean.  [default: sounds; live, home]")
@click.option("--text", help="What the listener wants to write with the speller.")
@click.option(
    "--listener",
    metavar="NAME",
    help="One of the ward, who lapse, tire and slip: alder (the weakest), birch, cedar, elm, fir, "
    "hazel, larch, maple, oak, pine, rowan or yew.  [default: a tireless one]",
)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@click.option(
    "--selections",
    type=click.IntRange(1, 10_000),
    help="How many trials.  [default: 12, or 4 where one takes minutes]",
)
@click.option(
    "--amplifier",
    type=click.Choice(["unicorn", "cyton", "cyton-daisy", "mobilab"]),
    default="unicorn",
    show_default=True,
    help="The amplifier to emulate.",
)
@click.option("--uniform-prior", is_flag=True, help="Spell without the language model.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="demo-output",
    show_default=True,
    help="Where the recordings, the model and the sound go.",
)
@click.option(
    "--live",
    is_flag=True,
    help="Run the real daemon in real time until Ctrl-C, and print the link to its page. "
    "It keeps no files without --out.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    help="For the page of --live.  [default: 8750, or any that is free]",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    preset: str | None,
    menu: str | None,
    text: str | None,
    seed: int,
    selections: int | None,
    amplifier: str,
    uniform_prior: bool,
    out: Path,
    as_json: bool,
    listener: str | None = None,
    live: bool = False,
    port: int | None = None,
) -> None:
    """Calibrate, train, install and select, with a virtual listener. All of it is simulated."""
    from appliance.config.session import SessionSettings
    from appliance.daemon._performers.trainer import training_is_installed
    from appliance.errors import ApplianceError
    from appliance.simulation import demo
    from appliance.simulation._ward.bedside import Bedside
    from appliance.simulation._ward.cohort import find_patient
    from appliance.simulation.display import Display
    from appliance.simulation.excerpt import Excerpt
    from appliance.simulation.world import World

    if not training_is_installed():
        raise ApplianceError("The demo trains a model. In the sabci folder: pip install '.[train]'")
    patient = None if listener is None else find_patient(listener)
    usual_menu = SessionSettings().menu if live else demo.PLAIN_MENU
    menu = menu or (usual_menu if text is None else "speller")
    session = SessionSettings(preset=preset, menu=menu, predict_text=not uniform_prior)
    if live and selections:
        raise click.UsageError("--live runs until Ctrl-C. Leave out --selections.")
    if port is not None and not live:
        raise click.UsageError("--port is for the page of --live. Add --live.")
    if live:
        from appliance.simulation._live.daemon import run_live

        is_given = (
            click.get_current_context().get_parameter_source("out") != ParameterSource.DEFAULT
        )
        return run_live(
            session,
            amplifier=amplifier,
            patient=patient,
            seed=seed,
            text=text,
            port=port,
            out=out if is_given else None,
            note=partial(click.echo, err=True),
            announce=partial(_announce, as_json),
        )
    config = demo.demo_config(out / "box", session, amplifier)
    demo.admit_new_listener(config.state_dir)

    bedside = Bedside(config, patient, seed=seed) if patient else None
    with bedside or World(config, seed=seed) as world:
        if text is None and world.setup.dialogue.root.letters:
            text = DEFAULT_TEXT
        round_s = len(world.setup.stimuli.names) * world.setup.stimuli.spacing_s
        selections = selections or (4 if round_s > SLOW_ROUND_S else 12)
        conversation = demo.Conversation(world, selections, text, seed)
        display = Display(world)
        if not world.box.voice.available:
            display.note("espeak-ng is not installed, so silence stands in for speech.")
        for warning in world.setup.stimuli.warnings:
            display.note(warning)

        who = bedside.describe() if bedside else "a virtual listener"
        display.note(f"Calibrating {who} on {world.setup.preset.name} (simulated).")
        recording = demo.calibrate(world, display.show_calibration)
        calibration_s = world.now_s
        demo.copy_model(world, out / "model.onnx")
        display.note(f"Trained on {calibration_s / 60:.0f} minutes. {world.view.message}")

        if bedside:
            bedside.next_day()
        excerpt = Excerpt(conversation, config.audio)
        world.card.taps.append(excerpt)
        conversation.run(lambda: display.show_conversation(conversation))
        excerpt.save(out / "selection.wav")
        display.note("")
        result = {
            "simulated": True,
            "intended": conversation.intended,
            "selected": conversation.selected,
            "simulated_seconds": round(conversation.seconds, 1),
            "calibration_seconds": round(calibration_s, 1),
            **({} if text is None else {"text": world.setup.dialogue.text}),
            **({"listener": bedside.patient.name, "slips": sum(bedside.slips)} if bedside else {}),
            "recording": str(recording),
            "model": str(out / "model.onnx"),
            "sound": str(out / "selection.wav"),
        }
    click.echo(json.dumps(result) if as_json else _describe(result))


def _announce(as_json: bool, url: str) -> None:
    click.echo(json.dumps({"simulated": True, "url": url}) if as_json else url)
    click.echo("Open that page and press Start. All of it is simulated. Ctrl-C ends it.", err=True)


def _describe(result: dict[str, Any]) -> str:
    pairs = list(zip(result["intended"], result["selected"], strict=True))
    right = sum(wanted == got for wanted, got in pairs)
    silent = result["selected"].count(None)
    minutes = result["simulated_seconds"] / 60
    lines = [
        f"Simulated: {right} right, {len(pairs) - right - silent} wrong and {silent} unanswered "
        f"in {minutes:.1f} minutes, pauses and speech included."
    ]
    if "slips" in result:
        lines.append(f"{'slips':<11}{result['slips']} (the listener attended to the wrong sound)")
    if "text" in result:
        rate = len(result["text"]) / minutes
        lines.append(f"{'text':<11}{result['text']} ({rate:.1f} characters a minute)")
    lines += [f"{name:<11}{result[name]}" for name in ("recording", "model", "sound")]
    return "\n".join(lines)
