"""Scanning and pairing through BlueZ's `bluetoothctl`.

It is run as a conversation. Given a command as an argument, it takes no adapter but its default,
registers no agent and stores no key.
"""

import contextlib
import os
import re
import select
import shutil
import subprocess
import time
from collections.abc import Iterator

from firmware_bridge.links._adapters import unblock
from firmware_bridge.links.link import LinkError

_ANSWER_S = 5.0
_FIND_S = 20.0
_PAIR_S = 40.0
_DECORATION = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|[\x01\x02]")
# Not after [NEW] or [CHG], which mark news and not a listing.
_DEVICE = re.compile(r"(?<!\] )Device ((?:[0-9A-F]{2}:){5}[0-9A-F]{2}) ([^\r\n]*)")
_NO_SERVICE = "The Bluetooth service does not answer. Start it with: sudo systemctl start bluetooth"


class NoServiceError(LinkError):
    """BlueZ is not running. The kernel can still reach a device that needs no pairing."""


class _PinWantedError(LinkError):
    pass


def scan(seconds: int, adapter: str | None = None) -> dict[str, str]:
    """Name by address of every device that is in range or was paired earlier."""
    with _switched_on(adapter) as session:
        session.say("scan on")
        session.expect(r"Failed to start discovery", seconds)
        return dict(_DEVICE.findall(session.ask("devices")))


def pair(address: str, pin: str | None, adapter: str | None = None) -> None:
    """Pair with a device, unless that has been done. `adapter` is its address."""
    with _switched_on(adapter) as session:
        if "Paired: yes" in session.ask(f"info {address}"):
            return
        session.say("scan on")
        deadline_s = time.monotonic() + _FIND_S
        while "Paired:" not in session.ask(f"info {address}"):
            if time.monotonic() > deadline_s:
                raise LinkError(f"{address} is not in range. Switch it on and bring it closer.")
            session.expect(address, 1.0)
        session.say(f"pair {address}")
        _answer_agent(session, address, pin)


def _answer_agent(session: "_Session", address: str, pin: str | None) -> None:
    turns = r"Pairing successful|Failed to pair: \S+\s|Enter (PIN|passkey)|Confirm passkey"
    while (heard := session.expect(turns, _PAIR_S)) != "Pairing successful":
        if heard is None or heard.startswith("Failed"):
            cause = heard.rpartition(".")[2].strip() if heard else "no answer"
            raise LinkError(
                f"Pairing with {address} failed ({cause}). Switch it off and on, make sure that "
                "no other computer is connected to it, check any PIN, and try again."
            )
        if heard.startswith("Confirm"):
            session.say("yes")  # an amplifier has no display to compare with
        elif pin is None:
            raise _PinWantedError(
                f"{address} asks for a PIN. Find it in its manual, and add --pin."
            )
        else:
            session.say(pin)


@contextlib.contextmanager
def _switched_on(adapter: str | None) -> Iterator["_Session"]:
    just_unblocked = unblock()
    with _converse() as session:
        # It waits for the service for ever.
        if not session.expect("Agent registered|Failed to register agent", _ANSWER_S):
            raise NoServiceError(_NO_SERVICE)
        if adapter and "not available" in session.ask(f"select {adapter}"):
            raise LinkError(f"The Bluetooth adapter {adapter} is not there. Plug it in.")
        if "Powered:" not in (state := session.ask("show")):
            raise LinkError("This computer has no Bluetooth adapter. Plug one in, or use a cable.")
        if "Powered: yes" not in state:
            time.sleep(1.0 if just_unblocked else 0)  # BlueZ refuses until it has seen the change
            session.say("power on")
            if session.expect("on succeeded|Failed to set", _ANSWER_S) != "on succeeded":
                raise LinkError(
                    "Bluetooth cannot be switched on. Try: sudo rfkill unblock bluetooth"
                )
        yield session


class _Session:
    def __init__(self, commands: int, replies: int) -> None:
        self._commands = commands
        self._replies = replies
        self._heard = ""

    def say(self, line: str) -> None:
        try:
            os.write(self._commands, f"{line}\n".encode())
        except BrokenPipeError as error:
            raise NoServiceError(_NO_SERVICE) from error

    def ask(self, command: str) -> str:
        """For a command that answers at once. Its answer has no end, so the version follows it."""
        self.say(f"{command}\nversion")
        if (answer := self.expect(r"(?s)\A.*?Version \d+\.\d", _ANSWER_S)) is None:
            raise NoServiceError(_NO_SERVICE)
        return answer

    def expect(self, pattern: str, timeout_s: float) -> str | None:
        """The next output that matches, or None if none comes in time."""
        deadline_s = time.monotonic() + timeout_s
        while not (match := re.search(pattern, self._heard)):
            left_s = deadline_s - time.monotonic()
            if left_s < 0 or not select.select([self._replies], [], [], left_s)[0]:
                return None
            if not (output := os.read(self._replies, 4096)):  # it aborts without a system bus
                raise NoServiceError(_NO_SERVICE)
            self._heard = _DECORATION.sub("", self._heard + output.decode(errors="replace"))
        self._heard = self._heard[match.end() :]
        return match[0]


@contextlib.contextmanager
def _converse() -> Iterator[_Session]:
    if (program := shutil.which("bluetoothctl")) is None:
        raise NoServiceError("Bluetooth needs BlueZ. Install it with: sudo apt install bluez")
    command, pipe = [program, "--agent", "KeyboardDisplay"], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT) as child:
        assert child.stdin is not None and child.stdout is not None
        try:
            yield _Session(child.stdin.fileno(), child.stdout.fileno())
        finally:
            child.kill()  # BlueZ ends the scan and drops the agent of a client that has gone
