"""One checked line of ASCII for each selection. docs/builder/outputs.md gives the protocol."""

import math
import re
from binascii import crc_hqx
from dataclasses import dataclass
from urllib.parse import quote

from firmware_bridge.outputs.command import NURSE, Command
from firmware_bridge.outputs.output import Baud, DeviceSettings, Output, Probe
from firmware_bridge.outputs.port import OutputPort, require_port
from firmware_bridge.pins.factory import Pins

BEAT_EVERY_S = 0.5
ACK_WITHIN_S = 1.5
_SEQUENCES = 65536
_ACK = re.compile(rb"ACK,(\d{1,5})")
_UNESCAPED = " !?'.:;()/-"
_LONGEST_REPLY = 64


class SerialLineSettings(DeviceSettings, frozen=True, kw_only=True):
    port: str = ""
    baud: Baud = 115200
    acknowledge: bool = False
    nurse_call: bool = False  # the receiver fetches someone, which a chair or a display does not

    def __post_init__(self) -> None:
        require_port(self.port)

    def open(self, pins: Pins) -> Output:
        return _SerialLine(self)

    def trials(self) -> list[Probe]:
        wait_s = ACK_WITHIN_S if self.acknowledge else 0.0
        return [Probe("serial", Command("select", "test", "This is a test."), wait_s)]


def encode_line(
    sequence: int, verb: str, command: Command | None = None, duration_s: float | None = None
) -> bytes:
    fields = ["SABCI1", str(sequence), verb, "", "", "", ""]
    if command is not None:
        fields[3:] = [
            quote(command.name, _UNESCAPED, errors="replace"),
            "" if duration_s is None else f"{duration_s * 1000:.0f}",
            f"{command.confidence:.3f}",
            quote(command.text, _UNESCAPED, errors="replace"),
        ]
    body = ",".join(fields).encode("ascii")
    return b"%s*%04X\r\n" % (body, crc_hqx(body, 0xFFFF))


@dataclass
class _Awaited:
    sequence: int
    is_command: bool
    since_s: float | None = None  # set by the next tick, as a halt comes without a time


class _SerialLine(Output):
    """Nothing is sent twice: a command that arrives late or doubled is worse than a fault."""

    can_move = True

    def __init__(self, settings: SerialLineSettings) -> None:
        self._acknowledge = settings.acknowledge
        self._nurse_call = settings.nurse_call
        self._port = OutputPort(settings.port, settings.baud, "serial output")
        self._sequence = 0
        self._awaited: list[_Awaited] = []
        self._reply = b""
        self._beat_s = -math.inf
        self._stopped = False  # the last line was STOP
        self._mid_line = False  # the device may hold the beginning of a line that was cut off
        self._silent = False

    def can_switch(self, name: str) -> bool:
        return self._nurse_call or name != NURSE

    def would_switch(self, command: Command) -> bool:
        return command.kind == "switch"

    def signal(self, command: Command, now_s: float) -> None:
        self._send(command.kind.upper(), command)

    def call(self, command: Command, now_s: float) -> None:
        self.signal(command, now_s)

    def start_moving(self, command: Command, duration_s: float, now_s: float) -> None:
        self._send("MOVE", command, duration_s)

    def stop_moving(self) -> None:
        self._mid_line |= self._port.discard_backlog()
        self._send("STOP")

    def neutral(self) -> None:
        if not self._stopped:
            self._send("STOP")

    def tick(self, now_s: float, healthy: bool) -> float:
        self._take_replies(self._port.read())
        self._port.keep_moving(now_s)
        if now_s >= self._beat_s and (healthy or self._acknowledge):
            self._beat_s = now_s + BEAT_EVERY_S
            self._send("BEAT" if healthy else "STOP")
        for line in self._awaited:
            line.since_s = now_s if line.since_s is None else line.since_s
            if now_s - line.since_s >= ACK_WITHIN_S:
                self._silent = True
                raise self._port.error("does not acknowledge. Check its cable and restart it.")
        return self._beat_s if self._beat_s > now_s else math.inf

    def reconnect(self) -> bool:
        """A device that fell silent counts as back only once it acknowledges a new line."""
        if self._port.is_open:
            del self._awaited[:-1]
            self._take_replies(self._port.read())
            self._silent &= bool(self._awaited)
        else:
            self._mid_line = self._sequence > 0
        reading = self._port.connect()
        self._awaited.clear()
        self.stop_moving()
        return reading and not self._silent

    def close(self) -> None:
        self._port.close()

    def _send(
        self, verb: str, command: Command | None = None, duration_s: float | None = None
    ) -> None:
        line = encode_line(self._sequence, verb, command, duration_s)
        self._port.write(b"\r\n" + line if self._mid_line else line)
        if self._acknowledge:
            self._awaited.append(_Awaited(self._sequence, command is not None))
        self._sequence = (self._sequence + 1) % _SEQUENCES
        self._stopped, self._mid_line = verb == "STOP", False

    def _take_replies(self, received: bytes) -> None:
        *replies, rest = re.split(rb"[\r\n]", self._reply + received)
        self._reply = rest[-_LONGEST_REPLY:]
        for match in filter(None, (_ACK.fullmatch(reply.strip()) for reply in replies)):
            sequences = [line.sequence for line in self._awaited]
            if int(match[1]) in sequences:
                # A command needs its own reply. A lost BEAT or STOP is made good by a later line.
                place = sequences.index(int(match[1]))
                earlier = [line for line in self._awaited[:place] if line.is_command]
                self._awaited[: place + 1] = earlier
