"""A box with an empty configuration, the real daemon, and Chromium as the only tool."""

import os
from pathlib import Path

import pytest
import tomlkit
from selenium.webdriver.support.select import Select

from appliance.config.loader import load_config
from firmware_bridge.pins.virtual_client import VirtualPinsClient
from tests.rigs.browser import phone_browser
from tests.rigs.live_box import free_port, live_box, wait_for

NURSE = 25


class Phone:
    def __init__(self, browser):
        self.browser = browser

    def __getitem__(self, selector):
        return self.browser.find_element("css selector", selector)

    def tap(self, selector):
        wait_for(lambda: self[selector].is_displayed(), every_s=0.2)
        self.browser.execute_script(
            "arguments[0].scrollIntoView({block: 'center'})", self[selector]
        )
        self[selector].click()

    def work(self, step, selector):
        """Gives the outcome."""
        self.tap(selector)
        wait_for(lambda: self["main"].get_attribute("aria-busy") != "true", 120, 0.2)
        return self[f"#{step} .outcome"].text

    def choose(self, **values):
        for name, value in values.items():
            Select(self[f"#{name.replace('_', '-')}"]).select_by_value(value)

    def type(self, selector, text):
        self[selector].clear()
        self[selector].send_keys(text)

    def finish(self, step, last=False):
        wait_for(lambda: "done" in self[f"#{step}"].get_attribute("class"), every_s=0.2)
        if folder := os.environ.get("SABCI_SCREENSHOTS"):
            self.browser.execute_script("arguments[0].scrollIntoView()", self[f"#{step}"])
            self.browser.save_screenshot(Path(folder, f"{step}.png"))
        if not last:
            self.tap(f"#{step} .next")


@pytest.mark.realtime(long=True)
@pytest.mark.timeout(600)
def test_from_an_empty_configuration_to_a_first_answer():
    with live_box(with_model=False) as box, phone_browser() as browser:
        port, phone = free_port(), Phone(browser)
        for_the_rig = {
            "state_dir": "state",
            "control_socket": "control",
            "gpio": {"backend": "virtual", "socket": str(box.folder / "pins")},
            "page": {"port": port},
            "speech": {"words_per_minute": 400},
            "session": {"calibration_rounds": 36},
        }
        box.config_path.write_text(tomlkit.dumps(for_the_rig))
        box.launch("--keep-waiting")
        box.wait_for_state("waiting")
        browser.get(f"http://127.0.0.1:{port}/")
        phone.tap("#missing-card .set-up")

        wait_for(lambda: browser.title == "Set up the box" and phone["#port"].is_displayed())
        phone.type("#port", "/dev/<b>none</b>")
        assert "nothing was saved" in phone.work("amplifier", "#save-amplifier")
        assert "/dev/<b>none</b>" in phone["#amplifier .outcome"].get_attribute("textContent")
        phone.type("#port", box.amplifier.port)
        assert phone.work("amplifier", "#save-amplifier").startswith("Saved")
        phone.finish("amplifier")

        phone.choose(device=box.card.playback)
        assert phone.work("sound", "#save-sound") == "Saved."
        phone.finish("sound")

        phone.work("wires", "#walk")
        for side in (2, 1):  # a slip, which is then undone
            phone.work("wires", f"#where-answers button:nth-child({side})")
        phone.finish("wires")
        assert load_config(box.config_path).audio.channel_map == (1, 0)
        wait_for(lambda: "loudspeakers" in phone["#undo"].text)
        phone.work("ending", "#undo")
        assert load_config(box.config_path).audio.card_channels == (0, 1)

        wait_for(lambda: "sound" in phone["#undo"].text)
        phone.choose(nurse=str(NURSE))
        assert phone.work("call", "#save-call") == "Saved."
        with VirtualPinsClient(box.folder / "pins") as pins:
            phone.work("call", "#test-call")
            pins.wait_for_pulse(NURSE)
        phone.tap("#rang-yes")
        phone.finish("call")

        phone.type("#listener-code", "B7")
        phone.work("listener", "#save-listener")
        phone.finish("listener")

        def trace():
            return browser.execute_script(
                "return document.querySelector('#traces path')?.outerHTML"
            )

        first = wait_for(lambda: (drawn := trace() or "").count("L") > 100 and drawn, every_s=0.3)
        wait_for(lambda: trace() != first, every_s=0.3)
        phone.finish("cap")

        def is_calibrated():
            status = box.ask("status")
            box.listener.attending = status["cue"]
            return status["model"] and status["state"] == "ready"

        phone.work("calibration", "#calibrate")
        assert "Press Stop first" in phone.work("ending", "#undo")
        wait_for(is_calibrated, 240, 0.2)
        phone.finish("calibration", last=True)
        phone.tap("#finish")
        wait_for(lambda: browser.title.startswith("Ready"))
        phone.tap("#start")

        def first_answer():
            choices = box.ask("status")["choices"]
            choices.sort(key=lambda one: one["label"] != "go ahead")  # a faint first one is doubted
            box.listener.attending = choices[0]["stimulus"] if choices else None
            return phone["#last-said"].text

        assert wait_for(first_answer, 180, 0.3) in box.ask("status")["said"]
        assert box.ask("status")["listener"] == "B7"
        assert not [line for line in browser.get_log("browser") if line["level"] == "SEVERE"]
