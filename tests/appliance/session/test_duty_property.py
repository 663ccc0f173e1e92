"""Whatever happens in whatever order, a box on duty is listening, about to, or ringing.

The oracle is what a bystander could know: whether all parts are there and the box is asking or
resting, and when the nurse's bell last rang.
"""

import random
from contextlib import ExitStack

from appliance.session.events import Trouble
from appliance.session.view import State
from audio_out.events import CardLost, CardReady
from firmware_bridge.amplifiers.events import BatteryLow
from firmware_bridge.pins.events import Switched
from tests.rigs.worlds import LISTENING_PIN, NURSE_PIN, loosen, press, toward, wired_world

STEP_S = 0.25
ABOUT_TO_S = 70  # the minute, and the time that the box needs to notice bad electrodes
LONGEST_SILENCE_S = 300  # between offers, at night
ACKNOWLEDGED_S = 900
DEAFENING = {
    "card": (CardLost("The card is gone."), CardReady()),
    "thread": (Trouble("threads", "A thread has stopped."), Trouble("threads", None)),
}


class Bystander:
    def __init__(self, folder, rng, stack, resume):
        self.folder, self.rng, self.stack = folder, rng, stack
        self.session = {"menu": "home", "record_use": False, "resume": resume}
        self.session["check_every_hours"] = rng.choice([0, 12])
        self.on_duty, self.seen = False, set()
        self.unheard_s = self.silent_s = self.excused_s = 0.0
        self.boot()

    def boot(self):
        self.stack.close()
        self.world = self.stack.enter_context(wired_world(self.folder, session=self.session))
        self.mends, self.rings = {}, 0

    def start(self):
        self.acknowledge(lambda: press(self.world))
        self.on_duty |= self.session["resume"] or self.duty() != "off"

    def stop(self):
        press(self.world, "stop")
        self.on_duty, self.excused_s = False, 0.0

    def acknowledge(self, how=None):
        self.excused_s = ACKNOWLEDGED_S if self.duty() == "ringing" else self.excused_s
        how() if how else self.world.request("acknowledge")

    def lose_a_part(self):
        name = self.rng.choice(sorted(DEAFENING))
        self.world.post(DEAFENING[name][0])
        self.mends[name] = lambda: self.world.post(DEAFENING[name][1])

    def lose_the_cap(self):
        if "cap" not in self.mends:
            self.mends["cap"] = loosen(self.world, *range(8))

    def mend(self):
        while self.mends:
            self.mends.popitem()[1]()

    def meddle(self):
        world, rng = self.world, self.rng
        world.obeys_cues = rng.random() < 0.5
        world.wish = toward(rng.choice([None, "yes", "rest", "night", "forward"]))
        rng.choice(
            [
                world.outputs.halt,
                lambda: world.post(Switched("stop_loop", rng.random() < 0.5)),
                lambda: world.post(BatteryLow(rng.choice([7, 13]))),
                lambda: world.request("volume", rng.choice([0, 0.6])),
                lambda: world.request("ask", "Warm?", speak=rng.random() < 0.5),
                lambda: world.request(rng.choice(["rest", "withdraw_question"])),
                lambda: world.request("night", rng.random() < 0.5),
            ]
        )()

    def duty(self):
        return self.world.request("status")["duty"]

    def watch(self, seconds):
        world = self.world
        for _ in range(int(seconds / STEP_S)):
            world.step(STEP_S)
            rang, self.rings = len(world.rises[NURSE_PIN]) > self.rings, len(world.rises[NURSE_PIN])
            is_whole = not self.mends and world.box.sound.volume > 0
            asks = world.view.question or world.view.state in (State.SELECTING, State.RESTING)
            self.excused_s -= STEP_S
            excused = rang or not self.on_duty or self.excused_s > 0
            self.unheard_s = 0.0 if excused or (is_whole and asks) else self.unheard_s + STEP_S
            self.silent_s = 0.0 if excused or world.view.question else self.silent_s + STEP_S
            assert self.unheard_s <= ABOUT_TO_S, world.request("status")
            assert self.silent_s <= LONGEST_SILENCE_S + ABOUT_TO_S, world.request("status")
            if self.mends.keys() & DEAFENING or not self.on_duty:
                assert not world.high.get(LISTENING_PIN)
            self.seen.add(world.box.session.watch.duty)
        assert (self.duty() != "off") == self.on_duty


def live_through(folder, seed, happenings):
    rng = random.Random(seed)
    with ExitStack() as stack:
        one = Bystander(folder, rng, stack, resume=seed % 4 != 3)
        weights = {one.start: 3, one.stop: 0.5, one.boot: 1, one.acknowledge: 0.5, one.meddle: 5}
        weights |= {one.lose_a_part: 1, one.lose_the_cap: 1, one.mend: 3}
        one.start()
        for happen in rng.choices(list(weights), list(weights.values()), k=happenings):
            happen()
            one.watch(rng.choice([0.25, 0.25, 2, 10, 80]))
    return one.seen


def test_on_duty_the_box_is_listening_about_to_or_ringing(tmp_path):
    seen = set().union(*(live_through(tmp_path / str(seed), seed, 25) for seed in range(4)))
    assert seen >= {"off", "listening", "recovering", "ringing"}
