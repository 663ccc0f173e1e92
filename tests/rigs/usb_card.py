"""A sound card with one format, channel count and rate, in real time: see usb_card.c."""

import functools
import os
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np

from tests.rigs.paced_alsa import forget_alsa_configuration

BYTES = {"S16_LE": 2, "S24_3LE": 3, "S32_LE": 4}


@functools.cache
def _built():
    folder = tempfile.TemporaryDirectory()
    source = Path(__file__).with_suffix(".c")
    command = [
        "cc",
        "-shared",
        "-fPIC",
        "-DPIC",
        source,
        "-o",
        f"{folder.name}/card.so",
        "-lasound",
    ]
    subprocess.run(command, check=True)
    return folder


class UsbCard:
    playback = capture = "usb"

    def __init__(self, folder, format_name, channels, rate_hz):
        self.folder, self.channels, self.rate_hz = folder, channels, rate_hz
        self._bytes = BYTES[format_name]
        (folder / "mixer").write_bytes(bytes([1, 40, 0]))
        self.mixer = np.memmap(folder / "mixer")  # unmuted; speaker and microphone, 60 for 0 dB
        offer = f"format {format_name}; channels {channels}; rate {rate_hz}"
        (folder / "asound.conf").write_text(
            f'pcm_type.usb_card.lib "{_built().name}/card.so"\n'
            f'ctl_type.usb_mixer.lib "{_built().name}/card.so"\n'
            f'pcm.usb {{ type usb_card; folder "{folder}"; {offer} }}\n'
            f'ctl.usb {{ type usb_mixer; folder "{folder}" }}\n'
        )
        self.variables = {"ALSA_CONFIG_PATH": f"/usr/share/alsa/alsa.conf:{folder}/asound.conf"}

    def runs(self):
        """(time of the first frame, (frames, channels) on the scale of 16 bits) of each run."""
        for path in sorted(self.folder.glob("run-*.raw"), key=lambda path: int(path.stem[4:])):
            parts = np.fromfile(path, np.uint8).reshape(-1, self.channels, self._bytes)
            samples = parts[..., -1].view(np.int8) * np.float32(256)
            for place in range(1, self._bytes):
                samples += parts[..., -1 - place] * np.float32(256.0 ** (1 - place))
            yield int(path.stem[4:]) / 1e9, samples

    def hear(self, pcm):
        """What the input will record: (frames, channels) of 16 bits."""
        words = [int(value) << 8 * (self._bytes - 2) for value in pcm.ravel()]
        data = b"".join(word.to_bytes(self._bytes, "little", signed=True) for word in words)
        (self.folder / "input.raw").write_bytes(data)


@contextmanager
def usb_card(format_name="S24_3LE", channels=12, rate_hz=48_000):
    with tempfile.TemporaryDirectory() as folder:
        card = UsbCard(Path(folder), format_name, channels, rate_hz)
        with mock.patch.dict(os.environ, card.variables):
            forget_alsa_configuration()
            try:
                yield card
            finally:
                forget_alsa_configuration()
