"""A strong virtual listener who hears snd-aloop and wears a Unicorn on RFCOMM.

They follow the box's cues, and otherwise go for the answer named in /run/wish. The side of the
last sound is left in /run/side, for the loudspeaker walk.
"""

import select
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path

import alsaaudio
import numpy as np
from msgspec.structs import replace

from appliance.config.loader import load_config
from appliance.daemon.client import ask
from appliance.errors import ApplianceError
from appliance.presets.loader import load_preset
from appliance.presets.stimuli import make_stimuli
from appliance.simulation.brain import Brain, Traits
from appliance.simulation.listener import VirtualListener
from audio_out.speech import Voice
from firmware_bridge.emulators import make_emulator

STRENGTH = 6.0
PERIOD_S = 0.1
LOOK_EVERY_S = 1.5
ADDRESS = "00:AA:01:00:00:00"  # the virtual radio's first adapter
SIDE_BY_CHANNEL = ("right", "left")  # crossed, so that only the walk can make the sounds right
WAYS_ON = ("go ahead", "carry on", "wake")
WISH, SIDE, IS_ON = Path("/run/wish"), Path("/run/side"), Path("/run/listener/on")


class Ear:
    def __init__(self, audio):
        self._audio = audio
        self._pcm = alsaaudio.PCM(
            alsaaudio.PCM_CAPTURE,
            device="hw:Loopback,1",
            rate=audio.rate_hz,
            channels=audio.channels,
            periodsize=round(PERIOD_S * audio.rate_hz),
            periods=20,
        )

    def read(self):
        """Wait for a period. Gives the time of its first frame, and its frames."""
        frames, data = self._pcm.read()
        behind_s = (max(frames, 0) + max(self._pcm.avail(), 0)) / self._audio.rate_hz
        pcm = np.frombuffer(data if frames > 0 else b"", "<i2").reshape(-1, self._audio.channels)
        return time.monotonic() - behind_s, pcm


def wanted_sound(status, wish):
    if status.get("state") in ("calibrating", "checking"):
        return status["cue"]
    sounds = {choice["label"]: choice["stimulus"] for choice in status.get("choices", ())}
    return next((sounds[label] for label in (wish, *WAYS_ON) if wish and label in sounds), None)


def attend(listener, control_socket):
    """The status stands in for the box's speech, which the listener cannot understand."""
    while True:
        with suppress(ApplianceError):
            status = ask(control_socket, {"command": "status"})
            listener.attending = wanted_sound(status, WISH.read_text().strip())
        time.sleep(LOOK_EVERY_S)


def note_side(pcm):
    if len(sounding := np.flatnonzero(pcm.any(axis=0))) == 1:
        SIDE.write_text(SIDE_BY_CHANNEL[sounding[0]])


def stream(link, ear, listener):
    emulator = make_emulator("unicorn")
    rate_hz, next_s = emulator.info.rate_hz, time.monotonic()
    while True:
        listener.hear(*ear.read())
        if select.select([link], [], [], 0)[0]:
            if not (commands := link.recv(64)):
                return
            link.sendall(emulator.receive(commands))
            next_s = time.monotonic()
        if emulator.streaming and (count := int((time.monotonic() - next_s) * rate_hz)) > 0:
            link.sendall(emulator.encode(listener.eeg(next_s, count)))
            next_s += count / rate_hz


def main():
    config = load_config(Path("/etc/sabci/sabci.toml"))
    room = replace(config.audio, channel_map=tuple(map(SIDE_BY_CHANNEL.index, ("left", "right"))))
    stimuli = make_stimuli(load_preset(config.session.preset), room, Voice(config.speech, room))
    info = make_emulator("unicorn").info
    brain = Brain(info.channels, info.rate_hz, 0, Traits(strength=STRENGTH))
    listener, ear = VirtualListener(brain, stimuli, room), Ear(room)
    WISH.touch()
    threading.Thread(target=attend, args=(listener, config.control_socket), daemon=True).start()
    with socket.socket(socket.AF_BLUETOOTH, socket.SOCK_STREAM, socket.BTPROTO_RFCOMM) as server:
        server.bind((ADDRESS, 1))
        server.listen()
        IS_ON.touch()
        while True:
            note_side(ear.read()[1])
            if select.select([server], [], [], 0)[0]:
                with suppress(OSError), server.accept()[0] as link:
                    stream(link, ear, listener)


if __name__ == "__main__":
    main()
