"""The sounds of one trial, and which of their epochs count."""

from itertools import pairwise

import pytest

from appliance.session.actions import Present
from appliance.session.activities.trial import BROKEN_SOUND, POOR_EEG, Series
from audio_out.events import Played
from models.box.scorer import EpochScore
from tests.rigs.worlds import ready_world


@pytest.fixture
def context(tmp_path):
    with ready_world(tmp_path) as world:
        yield world.box.session.context


def queued(context):
    actions, context.actions = context.actions, []
    return [action for action in actions if isinstance(action, Present)]


def play(context, series, sounds, *, intact=True, usable=True):
    for sound in sounds:
        context.report(Played(sound.tag, context.now_s, intact))
    context.eeg.collect = lambda: [EpochScore(sound.tag, 2.0, 2.0, usable) for sound in sounds]
    return [epoch for _, epoch, _ in series.evidence()]


def test_two_seconds_are_kept_queued_in_whole_rounds_with_no_sound_twice_running(context):
    series, order = Series(context, rounds=20), []
    while series.open:
        series.top_up()
        sounds = queued(context)
        assert len(sounds) == min(11, 120 - len(order))
        order += [sound.stimulus for sound in sounds]
        play(context, series, sounds)
        assert series.scored == len(order)
    assert all(len(set(order[at : at + 6])) == 6 for at in range(0, 120, 6))
    assert all(first != second for first, second in pairwise(order))


def test_a_pause_waits_until_the_round_has_been_played_and_scored(context):
    series = Series(context, rounds=5)
    series.top_up()
    assert not series.run_out()
    sounds = queued(context)
    assert len(sounds) == 12
    play(context, series, sounds[:-1])
    assert not series.run_out()
    context.report(Played(sounds[-1].tag, context.now_s, True))
    assert not series.run_out()
    play(context, series, sounds[-1:])
    assert series.run_out() and series.open


def test_the_amplifier_is_hurried_only_for_an_epoch_that_may_end_the_trial(context):
    series = Series(context, rounds=5)
    series.top_up()
    sounds = queued(context)
    play(context, series, sounds[:2])
    assert context.decisive_tag is None
    series.may_end_with = lambda epochs: epochs == 6
    play(context, series, sounds[2:])
    assert context.decisive_tag == sounds[5].tag


@pytest.mark.parametrize(
    ("fault", "cause", "counts"),
    [({"intact": False}, BROKEN_SOUND, (16, 0)), ({"usable": False}, POOR_EEG, (0, 16))],
)
def test_a_spoilt_epoch_is_void_and_most_of_them_are_a_hindrance(context, fault, cause, counts):
    series = Series(context, rounds=20)

    def epochs(count, **how):
        found = []
        while len(found) < count:
            series.top_up()
            waiting.extend(queued(context))
            found += play(context, series, [waiting.pop(0)], **how)
        return {(epoch.score, epoch.llr, epoch.usable) for epoch in found}

    waiting = []
    assert epochs(15, **fault) == {(0, 0, False)}
    assert context.hindrance is None
    epochs(1, **fault)
    assert (context.hindrance, list(context.notices)) == (cause, [cause])
    assert (series.broken_sounds, series.unusable_epochs) == counts
    assert epochs(15) == {(2, 2, True)}
    assert context.hindrance is None
