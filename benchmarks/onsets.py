"""Predicted against captured sound onsets, on a paced ALSA device with one core loaded.

The devices are a PulseAudio null sink, and imitations of two USB interfaces that offer one format
and one channel count. This checks the bookkeeping, not a converter's delay.
"""

import argparse
import multiprocessing
import sys
import time
from contextlib import closing, contextmanager
from itertools import chain, islice
from queue import SimpleQueue

import msgspec
import numpy as np

from appliance.presets.loader import load_preset
from appliance.presets.order import shuffled_rounds
from appliance.presets.stimuli import make_stimuli
from audio_out.events import CardReady, Played
from audio_out.player import Player
from audio_out.settings import SpeechSettings
from audio_out.speech import Voice
from tests.rigs.paced_alsa import paced_alsa
from tests.rigs.usb_card import usb_card

SPACING_S = 0.2
QUEUED_AHEAD = 10
QUIET_S = 0.03
LIMIT_SD_MS = 1.0
FIXED_CARDS = (("S24_3LE", 12, "lateral6"), ("S32_LE", 2, "daily6"))


def spin():
    while True:
        pass


@contextmanager
def one_core_loaded():
    load = multiprocessing.get_context("spawn").Process(target=spin, daemon=True)
    load.start()
    try:
        yield
    finally:
        load.kill()
        load.join()


def capture_onsets(rig, connection):
    """In a process of its own: send the time of each first sample after a silence."""
    onsets_s, last_loud_s = [], 0.0
    with rig.listen() as ear:
        time.sleep(0.5)
        connection.send("listening")
        ending = False
        while not ending:
            ending = connection.poll(0.5)
            first_s, pcm = ear.read()
            loud_s = np.r_[last_loud_s, first_s + np.flatnonzero(pcm.any(axis=1)) / rig.rate_hz]
            onsets_s += list(loud_s[1:][np.diff(loud_s) > QUIET_S])
            last_loud_s = loud_s[-1]
    connection.send(onsets_s)


def play(preset_name, device, count):
    """Gives what was played, the underruns, and the player's share of a core."""
    preset = load_preset(preset_name)
    audio = msgspec.structs.replace(preset.native_audio(), device=device)
    stimuli = make_stimuli(preset, audio, Voice(SpeechSettings(), audio))
    names = list(
        islice(chain.from_iterable(shuffled_rounds(stimuli.names, np.random.default_rng(0))), count)
    )
    events, played = SimpleQueue(), []
    cpu_s, wall_s = time.process_time(), time.monotonic()
    with closing(Player(audio, events.put)) as player:
        player.start()
        opened = events.get()
        assert opened == CardReady(), opened
        for tag, name in enumerate(names):
            player.queue(tag, stimuli.pcm[name], SPACING_S)
            if tag >= QUEUED_AHEAD:
                played.append(events.get())
        played += [events.get() for _ in range(count - len(played))]
    assert all(isinstance(event, Played) for event in played), "the card was lost"
    return played, player.underruns, (time.process_time() - cpu_s) / (time.monotonic() - wall_s)


def on_pulseaudio(count):
    with paced_alsa(channels=6) as rig:
        here, there = multiprocessing.Pipe()
        ear = multiprocessing.get_context("fork").Process(
            target=capture_onsets, args=(rig, there), daemon=True
        )
        ear.start()
        here.recv()
        outcome = play("lateral6", rig.playback, count)
        here.send("stop")
        captured_s = here.recv()
        ear.join()
    return np.array(captured_s), *outcome


def on_fixed_card(format_name, channels, preset_name, count):
    captured_s = []
    with usb_card(format_name, channels) as card:
        outcome = play(preset_name, card.playback, count)
        for first_s, pcm in card.runs():
            loud_s = np.r_[0, first_s + np.flatnonzero(pcm.any(axis=1)) / card.rate_hz]
            captured_s += list(loud_s[1:][np.diff(loud_s) > QUIET_S])
    return np.array(captured_s), *outcome


def report(device, captured_s, played, underruns, cpu_share):
    """Prints a row, and says whether it meets the requirement."""
    predicted_s = np.array([each.onset_s for each in played if each.intact])
    nearest = np.abs(captured_s[:, None] - predicted_s).argmin(axis=0)
    errors_ms = 1000 * (captured_s[nearest] - predicted_s)
    print(
        f"| {device} | {len(played)} | {len(captured_s)} | {underruns} "
        f"| {len(played) - len(predicted_s)} | {errors_ms.mean():+.2f} ms "
        f"| {errors_ms.std():.2f} ms | {errors_ms.min():+.2f} to {errors_ms.max():+.2f} ms "
        f"| {cpu_share:.1%} |",
        flush=True,
    )
    whole = len(captured_s) == len(predicted_s) == len(played)
    return whole and not underruns and errors_ms.std() <= LIMIT_SD_MS


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stimuli", type=int, default=500)
    count = parser.parse_args().stimuli
    print("| Device | Stimuli | Captured | Underruns | Voided | Mean error | SD | Range | CPU |")
    print("|---" * 9 + "|")
    with one_core_loaded():
        met = [report("PulseAudio, 6 channels", *on_pulseaudio(count))]
        for card in FIXED_CARDS:
            met.append(report(f"{card[0]}, {card[1]} channels", *on_fixed_card(*card, count)))
    if not all(met):
        sys.exit(f"Required: every stimulus, no underrun, and an SD within {LIMIT_SD_MS:g} ms.")


if __name__ == "__main__":
    main()
