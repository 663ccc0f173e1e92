"""Boxes in simulated time, and the models that they train."""

import fcntl
import functools
import os
import tempfile
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path
from unittest import mock
from urllib.parse import quote

from msgspec.structs import replace

from appliance.config.session import SessionSettings
from appliance.session.view import State
from appliance.simulation import demo
from appliance.simulation.brain import Traits
from appliance.simulation.world import World
from appliance.storage.model_store import ModelStore
from appliance.storage.model_vetting import vet_model
from appliance.storage.profiles import find_profile
from audio_out.events import CardLost, Played
from firmware_bridge.outputs.devices.switches import SwitchSettings
from firmware_bridge.outputs.devices.wheelchair import WheelchairSettings
from firmware_bridge.outputs.settings import OutputSettings
from firmware_bridge.pins.events import Pressed

# Answers in a few rounds, which keeps tests short. No figure is ever taken from this listener.
KEEN = Traits(strength=4)
DEFAULT = Traits()
CARD_LOST = CardLost("hw:1 is gone.")


@functools.cache
def _kept(preset, strength, seed):
    """A test run's processes share what they have trained."""
    if not (folder := os.environ.get("SABCI_TEST_MODELS")):
        return _train(preset, strength, seed)
    with Path(folder, quote(f"{preset}-{strength}-{seed}", safe="")).open("a+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        file.seek(0)
        if not (model := file.read()):
            file.write(model := _train(preset, strength, seed))
        return model


def _train(preset, strength, seed):
    rounds = {"calibration_rounds": 72} if strength > 1 else {}
    with tempfile.TemporaryDirectory() as folder:
        config = demo.demo_config(Path(folder), SessionSettings(preset=preset, **rounds))
        with World(config, seed=seed, traits=Traits(strength), render=False) as world:
            demo.calibrate(world)
            demo.copy_model(world, Path(folder, "model.onnx"))
        return Path(folder, "model.onnx").read_bytes()


def trained_model(preset=None, traits=KEEN, seed=0):
    """The bytes of the model that the box trains for this listener."""
    return _kept(preset, traits.strength, seed)


_vetted = {}


def _vet_once(path, source, fit):
    """A model's trial run takes as long as most tests, so each process does it once."""
    if (key := (path.read_bytes(), repr(fit))) not in _vetted:
        _vetted[key] = vet_model(path, source, fit)
    return _vetted[key]


def install(state_dir, model):
    with mock.patch("appliance.storage.model_store.vet_model", _vet_once):
        ModelStore(find_profile(state_dir).models_dir).install_content(model, "model.onnx")


def quick_config(state_dir, **session):
    session = {"menu": "sounds", "check_every_hours": 0} | session
    return demo.demo_config(state_dir, SessionSettings(**session))


@contextmanager
def ready_world(state_dir, *, session=None, tables=None, model=None, traits=KEEN, **options):
    """A box with a model, waiting for Start. `world.messages` holds what it has published."""
    config = replace(quick_config(state_dir, **session or {}), **tables or {})
    install(state_dir, model or trained_model(config.session.preset, traits))
    with World(config, traits=traits, **{"seed": 1, "render": False} | options) as world:
        world.messages = []
        world.watchers.append(world.messages.append)
        yield world


def selections(world):
    return events(world, "selection")


def toward(item_id):
    """A wish for the slot that leads to a menu's item."""

    def wish(dialogue, question):
        slots = enumerate(question.options)
        return next((slot for slot, one in slots if one and item_id in one.reaches), None)

    return wish


NURSE_PIN, LISTENING_PIN, YES_PIN = 25, 24, 16
WIRED = OutputSettings(
    wheelchair=WheelchairSettings(),
    switches=SwitchSettings(pins={"nurse": NURSE_PIN, "listening": LISTENING_PIN, "yes": YES_PIN}),
)


@contextmanager
def wired_world(state_dir, *, tables=None, **options):
    """With a nurse call and a chair. `world.rises[pin]` holds when each pin went high."""
    with ready_world(state_dir, tables={"outputs": WIRED} | (tables or {}), **options) as world:
        world.rises, world.high = defaultdict(list), {}

        def see(change):
            world.high[change.pin] = change.high
            if change.high:
                world.rises[change.pin].append(world.now_s)

        world.pins.factory.watchers.append(see)
        yield world


def events(world, kind):
    return [message for message in world.messages if message["event"] == kind]


def wait(world, seconds):
    world.run_until(lambda: False, seconds)


def press(world, button="start"):
    world.post(Pressed(button, world.now_s))
    world.step()


def loosen(world, *columns):
    """Take these electrodes off. Returns what puts them back."""
    read = world.listener.brain.read

    def flattened(count):
        samples_uv = read(count)
        samples_uv[:, columns] = 0
        return samples_uv

    world.listener.brain.read = flattened
    return lambda: setattr(world.listener.brain, "read", read)


def break_up_the_sound(world):
    """Returns what mends it."""
    play_until = world.card.play_until
    world.card.play_until = lambda *arguments: [
        Played(played.tag, played.onset_s, intact=False) for played in play_until(*arguments)
    ]
    return lambda: setattr(world.card, "play_until", play_until)


def into(*path):
    """A wish that leads into a submenu, and then attends to nothing."""
    return lambda dialogue, question: (
        None if dialogue.path == path else toward(path[len(dialogue.path)])(dialogue, question)
    )


def duty(world):
    return world.request("status")["duty"]


@contextmanager
def on_duty(folder, **session):
    with wired_world(folder, session=session) as world:
        world.obeys_cues = False
        press(world)
        assert world.run_until(lambda: world.view.probabilities, 30)
        yield world


def has_said(world, words):
    return any(words in sentence for sentence in world.spoken)


def rest(world):
    world.request("rest")
    assert world.run_until(lambda: world.view.state == State.RESTING, 30)
    world.spoken.clear()


def terms_laid_down(world):
    judge, laid_down = world.box.session.context.judge, []
    open_trial = judge.open
    judge.open = lambda terms: (laid_down.append(terms), open_trial(terms))
    return laid_down
