"""Rest lets the listener sleep, and leaves them the call."""

import numpy as np
import pytest

from appliance.session.view import State
from appliance.simulation.brain import Traits
from appliance.storage._judges_memory import read_judges_memory
from firmware_bridge.amplifiers.events import Connected
from tests.rigs.worlds import (
    KEEN,
    NURSE_PIN,
    events,
    on_duty,
    press,
    rest,
    selections,
    toward,
    wait,
    wired_world,
)


def start_and_rest(world):
    world.obeys_cues = False
    press(world)
    assert world.run_until(lambda: world.view.question, 30)
    rest(world)


def offers_in(world, seconds):
    offers = []
    world.run_until(lambda: offers.append(world.view.question), seconds)
    return len({id(offer) for offer in offers if offer})


def test_rest_has_no_words_and_no_recording_and_night_makes_offers_rarer(tmp_path):
    with wired_world(tmp_path) as world:
        start_and_rest(world)
        assert offers_in(world, 200) >= 3
        world.request("night", True)
        assert offers_in(world, 200) in (1, 2)
        assert not world.spoken
    assert sum(path.stat().st_size for path in tmp_path.rglob("*.eeg")) < 100_000


def test_the_offers_of_the_night_are_softer_and_still_wake_the_box(tmp_path):
    with wired_world(tmp_path, session={"wake_offer_every_s": 2}, render=True) as world:
        start_and_rest(world)
        peaks = []
        for night in (False, True):
            assert world.run_until(lambda: not world.view.question and world.card.quiet, 30)
            world.request("night", night)
            heard = []
            world.card.taps[:] = [heard.append]
            assert world.run_until(lambda: world.view.question, 10)
            wait(world, 1)
            peaks.append(np.abs(np.concatenate(heard)).max())
        assert peaks[1] / peaks[0] == pytest.approx(0.5, abs=0.05)
        world.wish = toward("nurse")
        assert world.run_until(lambda: world.rises[NURSE_PIN], 60)
        assert world.run_until(lambda: not world.view.question, 1)
        assert world.run_until(lambda: world.view.question, 20)
        assert world.view.state == State.SELECTING
        assert world.run_until(lambda: world.box.session.context.judge.heard == 1, 30)
        heard.clear()
        wait(world, 1.5)
        assert np.abs(np.concatenate(heard)).max() >= 0.95 * peaks[0]


def test_night_comes_and_goes_by_the_set_hours(tmp_path):
    with wired_world(tmp_path, session={"night_hours": (22, 6.5)}) as world:
        nights = []
        for world.first_hour in (21.9, 22.1, 3, 6.4, 6.6):
            world.step()
            nights.append(world.request("status")["night"])
        assert nights == [False, True, True, True, False]


def test_the_listener_can_ask_for_the_night(tmp_path):
    with wired_world(tmp_path, session={"menu": "home"}) as world:
        world.obeys_cues, world.wish = False, toward("night")
        press(world)
        assert world.run_until(lambda: world.view.state == State.RESTING, 90)
        assert world.request("status")["night"]
        assert not events(world, "selection")


def test_a_radio_dropout_does_not_wake_a_sleeper(tmp_path):
    with wired_world(tmp_path) as world:
        start_and_rest(world)
        world.post(Connected(world.box.session.eeg.amplifier))
        assert not world.run_until(lambda: not world.card.quiet, 20)
        assert world.view.state == State.RESTING


def overcorrect_the_last_sound(world):
    names = world.setup.stimuli.names
    shares = dict.fromkeys(names, 0.0) | {names[-1]: 2.0}
    world.box.session.context.judge._salience.shares = shares.copy


def test_a_night_that_the_clock_began_does_not_outlast_its_hours_and_a_restart(tmp_path):
    for hours, is_night in ((10, 13), True), ((8, 11), False):
        with wired_world(tmp_path, session={"night_hours": hours}) as world:
            world.step()
            assert world.request("status")["night"] == is_night


def test_a_night_that_was_asked_for_outlasts_a_restart(tmp_path):
    with on_duty(tmp_path) as world:
        world.request("night", True)
        world.step()
    with wired_world(tmp_path) as world:
        assert world.request("status")["night"]


def test_a_last_sound_that_is_wrongly_taken_to_stand_out_still_leads_to_help(tmp_path):
    with wired_world(tmp_path, session={"menu": "needs", "wake_offer_every_s": 2}) as world:
        world.obeys_cues = False
        world.request("start")
        world.request("rest")
        assert world.run_until(lambda: world.view.state == State.RESTING, 30)
        overcorrect_the_last_sound(world)
        world.wish = toward("nurse")
        assert world.run_until(lambda: world.rises[NURSE_PIN], 60)


def test_a_last_sound_that_does_stand_out_wakes_a_sleeper_ever_more_rarely(tmp_path):
    with wired_world(tmp_path, session={"menu": "needs", "wake_offer_every_s": 10}) as world:
        last, world.obeys_cues = world.setup.stimuli.names[-1], False
        world.listener.brain.traits = Traits(KEEN.strength, salience={last: 1.0})
        world.request("start")
        world.request("rest")
        overcorrect_the_last_sound(world)
        wait(world, 280)
        assert list(world.spoken).count("Help.") == 2  # one waking, and its second chance
        assert not selections(world)


def test_the_sound_that_wakes_the_box_says_nothing_by_itself(tmp_path):
    """With two sounds it also means "carry on", and then "no"."""
    session = {"preset": "yes-no", "menu": "yes-no", "wake_offer_every_s": 2}
    with wired_world(tmp_path, session=session) as world:
        start_and_rest(world)
        world.wish = lambda dialogue, question: 1
        assert world.run_until(lambda: len(events(world, "decision")) >= 5, 200)
        assert not events(world, "selection")


def gaps_and_offers_s(world, count):
    """The lengths of the next silences, and of the offers that follow them."""
    edges_s = []
    for is_offer in [False, True] * count + [False]:
        assert world.run_until(lambda on=is_offer: bool(world.view.question) == on, 500)
        edges_s.append(world.now_s)
    return np.diff(edges_s).reshape(-1, 2).T


def test_rest_begins_with_the_sound_that_ends_it_and_has_sound_an_eighth_of_the_time(tmp_path):
    with on_duty(tmp_path) as world:
        heard = []
        world.listener.notice = lambda onset_s, sound: heard.append(sound)
        rest(world)
        assert heard[-1] == world.setup.stimuli.names[-1]
        del world.listener.notice
        gaps_s, offers_s = gaps_and_offers_s(world, 3)
    means_s = np.cumsum([9, *offers_s[:-1]]) / [1, 2, 3]  # an offer is first taken to last 9 s
    assert gaps_s == pytest.approx(7 * means_s, abs=1)


@pytest.mark.parametrize(
    ("set_s", "night", "gap_s"), [(9, False, 9), (9, True, 27), (50, True, 150)]
)
def test_a_set_silence_is_three_times_as_long_by_night(tmp_path, set_s, night, gap_s):
    with on_duty(tmp_path, wake_offer_every_s=set_s) as world:
        world.request("night", night)
        rest(world)
        assert gaps_and_offers_s(world, 1)[0] == pytest.approx([gap_s], abs=0.5)


def test_a_box_that_could_not_hear_tries_again_soon(tmp_path):
    with on_duty(tmp_path) as world:
        rest(world)
        world.box.session.context.hindrance = "The sound keeps breaking up."
        assert world.run_until(lambda: world.view.question, 21)


def test_a_long_rest_saves_what_the_judge_learns(tmp_path):
    with on_duty(tmp_path, wake_offer_every_s=1) as world:
        rest(world)
        at_first = read_judges_memory(world.setup.profile)
        gaps_and_offers_s(world, 19)
        assert read_judges_memory(world.setup.profile) == at_first
        gaps_and_offers_s(world, 1)
        assert read_judges_memory(world.setup.profile) != at_first


def test_a_waking_that_nobody_follows_up_ends_in_rest_and_one_that_is_meant_does_not(tmp_path):
    with on_duty(tmp_path, menu="needs", wake_offer_every_s=2) as world:
        rest(world)
        for then, state in (None, State.RESTING), ("pain", State.SELECTING):
            world.wish = toward("nurse")
            assert world.run_until(lambda: world.setup.dialogue.offers_help, 60)
            world.wish = toward(then)
            assert world.run_until(lambda: not world.setup.dialogue.offers_help, 90)
            wait(world, 5)
            assert world.view.state == state
        assert world.box.session.context.benefit_of_doubt.is_given(world.now_s)
