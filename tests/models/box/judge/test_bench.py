"""Recorded trials, put before a judge again."""

import json
from itertools import chain, islice

import msgspec
import numpy as np
import pytest

from appliance.presets.order import shuffled_rounds
from models.box._judge import Judge
from models.box._judge.bench import Bench, sum_as_given
from models.box._judge.logged import LoggedTrial, logged_trials
from models.box.settings import StoppingRule
from tests.rigs.judging import SOUNDS, STRONG, calibration, epoch, terms

RULE = StoppingRule()


def played(attended, sounds=SOUNDS, noise=1.0, seed=0):
    rng = np.random.default_rng(seed)
    order = chain.from_iterable(islice(shuffled_rounds(sounds, rng), 12))
    return [(s, epoch(STRONG, noise * rng.normal() + STRONG * (s == attended))) for s in order]


def as_the_box(judge, heard, cue=None):
    judge.open(terms(cue=cue))
    decisions = (judge.add(*one) for one in heard)
    decision = list(decisions)[-1] if cue else next(filter(None, decisions), judge.finish())
    judge.close(None if cue else decision.choice)
    return decision, judge.heard


def test_one_trial_after_another_is_decided_as_the_box_did_with_its_memory():
    judge, bench, chooser = Judge(calibration(STRONG), SOUNDS), *benches(2)
    for seed, (attended, noise) in enumerate([("a", 1), (None, 2), ("b", 1), ("c", 1)]):
        heard = played(attended, noise=noise, seed=seed)
        decided = as_the_box(judge, heard)
        assert bench.repeat(heard, LoggedTrial(terms()), RULE) == decided
        assert chooser.choose(heard, RULE) == decided
    assert decided[0].choice == "c"


def benches(count):
    return [Bench(calibration(STRONG), SOUNDS) for _ in range(count)]


def test_a_cued_trial_is_learnt_from_as_cued_and_scored_without_its_cue():
    judge, (bench, chooser) = Judge(calibration(STRONG), SOUNDS), benches(2)
    cued, following = played("b"), played("c", seed=1)
    as_the_box(judge, cued, cue="a")
    assert bench.repeat(cued, LoggedTrial(terms(cue="a")), RULE) == chooser.choose(cued, RULE)
    assert bench.repeat(following, LoggedTrial(terms()), RULE) == as_the_box(judge, following)


def test_a_logged_memory_replaces_the_benchs_own_which_outlasts_a_change_of_sounds():
    (bench, fresh), heard = benches(2), played("a", "abc")
    bench.choose(played(None, noise=3), RULE)
    assert bench.choose(heard, RULE)[1] > fresh.choose(heard, RULE)[1]
    judge, heard = Judge(calibration(STRONG), SOUNDS), played("a")
    bench.choose(heard, RULE)
    logged = LoggedTrial(terms(), judge.memory())
    assert bench.repeat(heard, logged, RULE) == as_the_box(judge, heard)


def test_a_trial_that_was_dropped_or_cut_short_chooses_nothing():
    for logged in LoggedTrial(terms(), dropped=True), LoggedTrial(terms(), epochs=2):
        assert benches(1)[0].repeat(played("a"), logged, RULE)[0].choice is None


@pytest.mark.parametrize(("two_sided", "choice"), [(True, "b"), (False, None)])
def test_a_two_sided_display_offers_the_side_that_was_never_named(two_sided, choice):
    bench = Bench(calibration(STRONG, two_sided=two_sided), "ab")
    assert bench.choose([("a", epoch(STRONG, -STRONG))] * 12, RULE)[0].choice == choice


def test_scores_of_no_model_are_summed_as_they_are():
    heard = [(sound, epoch(STRONG, STRONG * (sound == "b"))) for sound in "ab" * 3]
    decision, used = sum_as_given(heard, RULE)
    assert (decision.choice, used) == ("b", 4)


@pytest.mark.parametrize("rule", [RULE, StoppingRule(tolerated_error=0.001)])
def test_the_log_gives_each_trials_terms_with_any_option_laid_over_them(tmp_path, rule):
    laid_down = terms(rule=StoppingRule(idle_prior=0.8), step_rule=StoppingRule(idle_prior=0.1))
    notes = [
        ("terms", {"trial": 1, "terms": laid_down, "memory": {"kept": 1}}),
        ("decision", {"trial": 1, "epochs": 18}),
        ("terms", {"trial": 2, "terms": laid_down}),
        ("terms", {"trial": 2}),
        ("terms", {"trial": 3, "terms": terms("")}),
        ("decision", {"trial": 4, "terms": laid_down}),
    ]
    rows = [f"0\t{kind}\t{json.dumps(msgspec.to_builtins(note))}\n" for kind, note in notes]
    (tmp_path / "use_beh.tsv").write_text("".join(rows))
    first, second = logged_trials(tmp_path / "use_eeg.vhdr", rule).values()
    assert (first.dropped, second.dropped, first.memory) == (False, True, {"kept": 1})
    assert first.epochs == (18 if rule is RULE else None)
    for found, idle_prior in (first.terms.rule, 0.8), (first.terms.step_rule, 0.1):
        assert (found.idle_prior, found.tolerated_error) == (idle_prior, rule.tolerated_error)
