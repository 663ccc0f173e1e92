"""The report as a browser shows it."""

from dataclasses import replace

import pytest

from appliance.presets.loader import load_preset
from models.workstation.analysis.listening.statistics import analyse_listening
from models.workstation.analysis.listening.table import ListeningTrial
from models.workstation.analysis.study import Study, analyse
from models.workstation.report.page import render_report
from tests.rigs.browser import phone_browser
from tests.rigs.planted_eeg import FRONT_REAR, Bump, oddball, opposite, visual_search

ODD = '<b id="x">$\\frac$ 左\x07'


@pytest.fixture(scope="module")
def show(tmp_path_factory):
    with phone_browser() as browser:

        def show(page):
            """The page's text, and the titles of its figures, all of which must have drawn."""
            path = tmp_path_factory.mktemp("report") / "report.html"
            path.write_text(page, encoding="utf-8")
            browser.get(path.as_uri())
            figures = browser.execute_script(
                "return [...document.images].map(i => [i.alt, i.naturalWidth])"
            )
            assert all(width for _, width in figures)
            assert browser.execute_script("return document.documentElement.scrollWidth") <= 390
            assert not browser.get_log("browser")  # a blocked fetch would be logged
            assert not browser.find_elements("css selector", "#x, script, link, [src^=http]")
            text = browser.execute_script("return document.querySelector('main').textContent")
            return " ".join(text.split()), [title for title, _ in figures]

        yield show


def test_one_person_gets_the_verdict_first_and_every_figure(show):
    bumps = [Bump(("P5", "P6"), 0.42, 9, 0.05), *opposite("F5", "F6", 0.2, -9, FRONT_REAR)]
    recording = oddball(0, bumps, names=FRONT_REAR, trials=60, rate_hz=64.0)
    text, figures = show(render_report([analyse(recording, Study.of(load_preset("frontrear6")))]))
    assert text.startswith("sabci report: 01 A clear response to attention was found")
    order = ["What this person can expect", "AUC", "For researchers", "N200 and P300 study's table"]
    assert sorted(order, key=text.index) == order
    assert "inverted" not in text
    assert "The N2ac and N2fr study's table" in text
    assert "Left out" not in text
    assert len(figures) == 12


def test_no_response_is_not_read_as_no_awareness_and_names_stay_text(show):
    recording = oddball(1, names=(ODD, "b"), trials=24, channels=(ODD, "E2"), rate_hz=64.0)
    listening = analyse_listening([ListeningTrial("a", "", cue, ODD, 0.4) for cue in (ODD, "b")])
    found = analyse(recording, person=ODD)
    assert found.rows and found.curves
    assert not any(each.bits_per_minute for each in (*found.rows, *found.curves[0].points))
    text, figures = show(render_report([found], listening))
    assert "No reliable response was found" in text
    assert "does not show that the person cannot" in text
    assert "a scalp map needs 4 electrodes" in text
    assert text.startswith(f"sabci report: {ODD}")
    assert "Confusion matrix" in figures


def test_several_viewers_are_decoded_within_and_across_people(show):
    bumps = opposite("PO7", "PO8", 0.275, -7, ("left", "right"))
    options = {"displays": 60, "channels": ("PO7", "PO8"), "rate_hz": 64.0}
    recordings = [visual_search(n, bumps, listener=f"virtual{n}", **options) for n in (1, 2)]
    text, figures = show(
        render_report([analyse(r, Study.of(load_preset("n2pc"))) for r in recordings])
    )
    assert "found in 2 of 2 Simulated EEG" in text
    assert "eye movements were not measured" in text
    assert "Trained on the others" in text
    assert figures[:2] == ["Opposite side minus same side", "Accuracy against trials averaged"]


@pytest.mark.parametrize("seconds", [0.01, 4])
def test_a_recording_too_short_to_judge_says_so(show, seconds):
    recording = oddball(0, trials=1)
    kept = slice(round(seconds * recording.rate_hz))
    short = replace(recording, samples_uv=recording.samples_uv[kept], valid=recording.valid[kept])
    text, figures = show(render_report([analyse(short)]))
    assert "cannot show whether there is a response" in text
    assert figures == ["Signal quality"]
