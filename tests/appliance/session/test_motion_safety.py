"""Whatever happens in whatever order, the chair moves only when every condition holds."""

import tempfile
from contextlib import ExitStack
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from appliance.session.events import Trouble
from appliance.session.view import State
from audio_out.events import CardLost, CardReady
from firmware_bridge.outputs.devices.wheelchair import WheelchairSettings
from firmware_bridge.pins.events import Pressed, Switched
from tests.rigs.worlds import ready_world, toward

CHAIR = WheelchairSettings()
PINS = dict(zip(CHAIR.order, CHAIR.pins, strict=True))
LIMIT_S = {"forward": 1.0, "reverse": 1.0, "left": 0.5, "right": 0.5}
STEP_S = 0.1
FAULTS = {
    "card": (CardLost("The card is gone."), CardReady()),
    "loop": (Switched("stop_loop", False), Switched("stop_loop", True)),
    "thread": (Trouble("threads", "A thread has stopped."), Trouble("threads", None)),
}
moves_seen = []


class Bedside(RuleBasedStateMachine):
    """Keeps its own account of what is allowed, from what was done to the box and what it asked."""

    @initialize(armed=st.booleans())
    def switch_on(self, armed):
        self.stack = ExitStack()
        folder = Path(self.stack.enter_context(tempfile.TemporaryDirectory()))
        session = {"menu": "wheelchair", "record_use": False}
        self.world = self.stack.enter_context(ready_world(folder, session=session))
        self.world.pins.factory.watchers.append(self.see_pin)
        self.world.watchers.append(self.see_message)
        self.on_since, self.faults, self.answers = {}, set(), []
        self.started = self.armed = self.switch_is_on = False
        self.arm(armed)
        self.press_start()

    def teardown(self):
        if hasattr(self, "stack"):
            self.stack.close()

    def see_message(self, message):
        if message["event"] == "decision":
            self.answers.append(message["label"])

    def see_pin(self, change):
        direction = next(name for name, pin in PINS.items() if pin == change.pin)
        if change.high:
            self.on_since[direction] = self.world.now_s
            moves_seen.append(direction)
        else:
            self.on_since.pop(direction, None)

    def step(self):
        before = set(self.on_since)
        self.world.step(STEP_S)
        for direction, since_s in self.on_since.items():
            assert self.armed and self.started and not self.faults
            assert self.world.view.state == State.SELECTING
            assert self.world.now_s - since_s < LIMIT_S[direction] + STEP_S
            if direction not in before:
                asked, confirmed = self.answers[-2:]
                assert confirmed == "go ahead"
                assert self.directions()[asked] == direction
                self.answers.clear()
        assert len(self.on_since) <= 1

    def directions(self):
        return {item.label: item.move for item in self.world.setup.dialogue.root.items}

    def happen(self, event):
        self.world.post(event)
        self.step()

    @rule()
    def press_start(self):
        self.started = True
        self.happen(Pressed("start", self.world.now_s))

    @rule()
    def press_stop(self):
        self.started, self.answers = False, []
        self.happen(Pressed("stop", self.world.now_s))

    @rule(armed=st.booleans())
    def arm(self, armed):
        self.armed = armed and (self.armed or not self.switch_is_on)
        self.switch_is_on = armed
        if not armed:
            self.answers.clear()
        self.happen(Switched("arm", armed))

    @rule(fault=st.sampled_from(sorted(FAULTS)))
    def fail(self, fault):
        self.faults.add(fault)
        self.armed, self.answers = False, []
        self.happen(FAULTS[fault][0])

    @rule(rearm=st.booleans())
    def repair(self, rearm):
        while self.faults:
            self.armed &= not self.started
            self.happen(FAULTS[self.faults.pop()][1])
        if rearm:
            self.arm(False)
            self.arm(True)

    @rule(direction=st.sampled_from(sorted(LIMIT_S)), until=st.sampled_from(["answer", "motion"]))
    def attend(self, direction, until):
        """Ends just as the chair starts, or between the request and its confirmation."""
        items = self.world.setup.dialogue.root.items
        self.world.wish = toward(next(item.id for item in items if item.move == direction))
        answered = len(self.answers)
        for _ in range(450 if self.started else 30):
            self.step()
            if self.on_since or (until == "answer" and len(self.answers) > answered):
                break

    @rule(direction=st.sampled_from(sorted(LIMIT_S)), until=st.sampled_from(["answer", "motion"]))
    def set_up_and_attend(self, direction, until):
        self.press_start()
        self.repair(rearm=True)
        self.attend(direction, until)

    @rule(slot=st.integers(0, 5), steps=st.integers(1, 150))
    def let_attention_linger(self, slot, steps):
        self.world.wish = lambda dialogue, question: slot
        for _ in range(steps):
            self.step()


def test_motion_needs_arming_confirmation_and_health_and_ends_in_time():
    run_state_machine_as_test(Bedside, settings=settings(max_examples=12, stateful_step_count=15))
    assert len(moves_seen) >= 5, "the runs must reach motion, or they show nothing"
