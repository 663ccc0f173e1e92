"""When one thing cuts into another, no call is lost and nothing is said for the listener."""

import pytest

from appliance.session.view import State
from audio_out.events import CardLost, CardReady
from firmware_bridge.amplifiers.events import BatteryLow
from firmware_bridge.pins.events import Switched
from models.box.settings import StoppingRule
from tests.rigs.worlds import (
    LISTENING_PIN,
    NURSE_PIN,
    YES_PIN,
    events,
    loosen,
    press,
    selections,
    toward,
    wait,
    wired_world,
)

NEEDS = {"menu": "needs"}


def counting(slot):
    return lambda dialogue, question: slot


def start(world, wish=None):
    world.obeys_cues, world.wish = False, wish or counting(None)
    press(world)
    assert world.run_until(lambda: world.view.probabilities, 30)


def lose_the_card(world, seconds=1):
    world.post(CardLost("gone"))
    wait(world, seconds)
    world.post(CardReady())


def lose_the_cap(world):
    put_back = loosen(world, *range(8))
    assert world.run_until(lambda: "Paused" in world.view.message, 20)
    put_back()


def count_on_for_go_ahead(world):
    assert world.run_until(lambda: "go ahead" in world.view.labels.values(), 60)
    labels = [option and option.label for option in world.view.question.options]
    world.wish = counting(labels.index("go ahead"))


@pytest.mark.parametrize("fault", [lose_the_card, lose_the_cap])
def test_a_call_outlasts_a_fault(tmp_path, fault):
    with wired_world(tmp_path, session=NEEDS) as world:
        start(world, counting(4))
        count_on_for_go_ahead(world)
        fault(world)
        assert world.run_until(lambda: world.rises[NURSE_PIN], 40)
        assert list(world.view.said) == ["Calling the nurse."]


@pytest.mark.parametrize("fault", [lose_the_card, lose_the_cap])
def test_any_other_confirmation_is_dropped_and_its_sound_says_nothing(tmp_path, fault):
    menu = tmp_path / "menu.toml"
    items = ['{id = "lamp", switch = "yes"}', *(f'{{id = "{name}"}}' for name in "abcd")]
    menu.write_text(f"format_version = 1\ntitle = 'Room'\nitems = [{', '.join(items)}]")
    with wired_world(tmp_path, session={"menu": str(menu)}) as world:
        start(world, counting(0))
        count_on_for_go_ahead(world)
        fault(world)
        assert world.run_until(lambda: len(events(world, "decision")) >= 5, 90)
        assert not selections(world)


@pytest.mark.parametrize("button", ["start", "call"])
def test_a_press_during_a_pause_at_rest_leaves_the_box_listening(tmp_path, button):
    with wired_world(tmp_path, session=NEEDS) as world:
        start(world)
        world.request("rest")
        assert world.run_until(lambda: world.view.state == State.RESTING, 10)
        put_back = loosen(world, *range(8))
        assert world.run_until(lambda: "Paused" in world.view.message, 20)
        press(world, button)
        put_back()
        assert world.run_until(lambda: world.high[LISTENING_PIN], 20)


def test_start_during_a_question_begins_the_duty_after_it(tmp_path):
    with wired_world(tmp_path, session={"menu": "home"}) as world:
        world.wish = lambda dialogue, question: 0 if dialogue.enquiry else None
        world.request("ask", "Warm?")
        assert world.request("start")["ok"]
        assert world.run_until(lambda: world.request("status")["duty"] == "listening", 40)
        assert events(world, "answer")[0]["answer"] == "yes"


def test_the_answer_to_a_withdrawn_question_says_nothing_else(tmp_path):
    with wired_world(tmp_path, session=NEEDS) as world:
        start(world)
        world.request("ask", "Warm?")
        assert world.run_until(lambda: "yes" in world.view.labels.values(), 30)
        world.wish = counting(0)
        world.request("withdraw_question")
        assert world.run_until(lambda: "Cancelled." in world.spoken, 60)
        assert "The question is withdrawn." in world.spoken
        assert not selections(world)


def test_a_long_fault_ends_a_question_unanswered(tmp_path):
    with wired_world(tmp_path, session=NEEDS) as world:
        start(world)
        world.request("ask", "Warm?")
        lose_the_card(world, 20)
        assert [event["answer"] for event in events(world, "answer")] == [None]


def test_a_latched_box_takes_no_question_that_would_end_its_duty(tmp_path):
    with wired_world(tmp_path, session=NEEDS | {"resume": False}) as world:
        start(world)
        world.request("ask", "Warm?")
        lose_the_card(world)
        world.request("withdraw_question")
        assert not world.request("ask", "And now?")["ok"]
        assert world.request("status")["duty"] == "recovering"


def test_answer_reaches_the_question_while_the_box_warns(tmp_path):
    with wired_world(tmp_path, session=NEEDS) as world:
        start(world)
        world.post(BatteryLow(5))
        world.request("ask", "Warm?", speak=False)
        assert world.run_until(lambda: "press Answer" in world.view.message, 30)
        press(world, "answer")
        assert world.request("status")["question"]["stage"] == "asking"


def test_counting_on_does_not_say_again_what_was_taken_back(tmp_path):
    with wired_world(tmp_path, session=NEEDS) as world:
        start(world, toward("pain"))
        assert world.run_until(lambda: world.view.said, 30)
        world.wish = toward("wrong")
        assert world.run_until(lambda: events(world, "withdrawn"), 90)
        world.wish = counting(0)
        wait(world, 25)
        assert len(selections(world)) == 1


def test_counting_on_asks_once_for_the_chair_to_be_armed_and_then_asks_to_move(tmp_path):
    with wired_world(tmp_path, session={"menu": "wheelchair"}) as world:
        start(world, counting(0))
        assert world.run_until(lambda: len(events(world, "decision")) == 3, 60)
        assert len(world.view.said) == 1
        world.post(Switched("arm", True))
        assert world.run_until(lambda: "go ahead" in world.view.labels.values(), 30)


def test_fixed_rounds_close_no_switch(tmp_path):
    tables = {"stopping": StoppingRule(fixed_rounds=5)}
    with wired_world(tmp_path, session={"menu": "yes-no"}, tables=tables) as world:
        start(world, counting(0))
        assert world.run_until(lambda: selections(world), 30)
        assert not world.rises[YES_PIN]


def test_a_call_that_met_a_broken_line_goes_out_when_it_is_back(tmp_path):
    with wired_world(tmp_path, session=NEEDS) as world:
        start(world)
        pin = world.pins.factory.pin(NURSE_PIN)
        pin.function = "input"  # writing to it now raises
        press(world, "call")
        wait(world, 3)
        assert not selections(world)
        pin.function = "output"
        assert world.run_until(lambda: selections(world), 5)
        assert selections(world)[0]["name"] == "nurse"
