"""`sabci ctl`: what the buttons do, over the control socket."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

import sabci
from appliance._paths import DEFAULT_SOCKET
from appliance.errors import ApplianceError

PLAIN = (
    "start",
    "stop",
    "status",
    "calibrate",
    "check",
    "watch",
    "acknowledge",
    "rest",
    "rollback",
    "withdraw",
)
EAR_TESTS = ("practice", "speakers", "listening", "hearing", "answer")
WITH_VALUE = ("volume", "listener", "ask", "night", "small-menu")


@click.command("ctl")
@click.argument("action", type=click.Choice([*PLAIN, *EAR_TESTS, *WITH_VALUE]), metavar="ACTION")
@click.argument("value", required=False)
@click.option(
    "--socket",
    "socket_path",
    type=click.Path(path_type=Path),
    envvar="SABCI_SOCKET",
    show_envvar=True,
    help=f"The box's control socket.  [default: {DEFAULT_SOCKET}]",
)
@click.option(
    "--config",
    "config_path",
    type=click.Path(path_type=Path),
    envvar="SABCI_CONFIG",
    help="Take the socket from this configuration.",
)
@click.option("--choices", metavar="A,B,C", help="With ask: the answers, in place of yes and no.")
@click.option("--twice", is_flag=True, help="With ask: ask again with the sounds exchanged.")
@click.option("--say-it-myself", is_flag=True, help="With ask: wait for Answer, and do not speak.")
@click.option("--wait", is_flag=True, help="With ask: wait for the answer, and print it.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    action: str,
    value: str | None,
    socket_path: Path | None,
    config_path: Path | None,
    as_json: bool,
    choices: str | None = None,
    twice: bool = False,
    say_it_myself: bool = False,
    wait: bool = False,
) -> None:
    """Press the buttons of a running box, or ask how it is.

    \b
    start, stop     as the buttons
    status          state, electrodes, model and evidence
    ask TEXT        put a question to the listener
    withdraw        take that question back
    acknowledge     quieten the alarm for a quarter of an hour
    rest            let the box rest now
    night on|off    make the offers at rest rarer and softer
    calibrate       record a cued calibration
    check           see whether the model still fits
    rollback        go back to the earlier model
    small-menu on|off  one page of answers, for a weak response
    watch           print each selection as a JSON line
    practice        play each sound with its meaning
    speakers        let each loudspeaker announce itself
    listening       find the sounds that the listener confuses
    hearing         measure the upper hearing limit
    answer          as the answer button
    volume 0..1     set the volume
    listener CODE   change to another listener, or a new one
    """
    if (value is not None) != (action in WITH_VALUE):
        raise click.UsageError(f"{action} {'takes no' if value else 'needs a'} value.")
    if action != "ask" and (choices is not None or twice or say_it_myself or wait):
        raise click.UsageError("--choices, --twice, --say-it-myself and --wait go with ask.")
    if socket_path is None and config_path is not None:
        from appliance.config.loader import load_config

        socket_path = load_config(config_path).control_socket
    box = sabci.Client(socket_path)
    read = {"volume": click.FLOAT, "night": click.BOOL, "small-menu": click.BOOL}.get(
        action, lambda text: text
    )
    request: dict[str, Any] = {
        "command": action.replace("withdraw", "withdraw_question"),
        "value": read(value),
    }
    if action == "ask":
        listed = None if choices is None else choices.split(",")
        request |= {"choices": listed, "twice": twice, "speak": not say_it_myself}
    # Before the question, so that no answer is missed.
    events = box.watch() if wait or action == "watch" else iter(())
    if action == "watch":
        for event in events:
            click.echo(json.dumps(event))
        return
    reply = box.send(**request)
    if wait:
        reply = _await_answer(events)
    if as_json:
        click.echo(json.dumps(reply))
    else:
        click.echo(_describe(reply) if action == "status" else reply["message"])


def _await_answer(events: Iterator[dict[str, Any]]) -> dict[str, Any]:
    for event in events:
        if event.get("event") == "answer":
            return event | {"ok": True, "message": event["answer"] or "no answer"}
    raise ApplianceError("The box stopped before the question was answered. See its log.")


def _describe(status: dict[str, Any]) -> str:
    model = status["model"]
    rows = {
        "state": f"{status['state']}: {status['message']}",
        "duty": status.get("duty", "") + ", night" * status.get("night", False),
        "alarm": status.get("alarm") and status["alarm"]["cause"],
        "notice": status["notice"],
        "listener": status["listener"],
        "preset": status["preset"],
        "model": f"{model['sha256'][:8]}, verdict {model['verdict']}" if model else "none",
        "electrodes": ", ".join(f"{name} {grade}" for name, grade in status["electrodes"].items()),
        "volume": f"{status['volume']:.0%}",
        "motion": "armed" if status["armed"] else "not armed",
        "choices": ", ".join(f"{c['label']} {c['probability']:.0%}" for c in status["choices"]),
    }
    return "\n".join(f"{name:<11}{text}" for name, text in rows.items() if text)
