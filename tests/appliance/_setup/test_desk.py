"""What set-up may change, and how a running box lends its devices."""

import json
import socket
import time
from urllib.request import ProxyHandler, Request, build_opener

import pytest

from appliance._setup.desk import Desk
from appliance._setup.loan import Loan
from appliance._setup.power import LongPress
from appliance.config.loader import load_config
from appliance.errors import ApplianceError
from firmware_bridge.pins.virtual_client import VirtualPinsClient
from tests.rigs.live_box import START, STOP, free_port, live_box, wait_for

PLAIN = '# Room 4\nstate_dir = "state"\n[gpio]\nbackend = "virtual"\n[audio]\ndevice = "null"\n'
CHAIR = "[panel]\narm_pin = 19\nstop_pin = 6\n[outputs.wheelchair]\npins = [17, 27, 22, 23]\n"
CALL = {"action": "call", **dict.fromkeys(["nurse", "listening", "start", "stop", "led", "call"])}
SOUND = {"action": "sound", "device": "null", "transducer": "loudspeakers", "mixer_db": -20}


class IdleBox:
    def __init__(self, path, text):
        path.write_text(text)
        self.path, self.config, self.fails_to_resume = path, load_config(path), False
        self.answer = Desk(self, path).answer

    def borrow(self, why):
        loan = Loan(why)
        if self.fails_to_resume:
            loan.resumed.set_exception(ApplianceError("It does not open."))
        else:
            loan.resumed.set_result(None)
        return loan


@pytest.fixture
def box_with(tmp_path):
    return lambda text="": IdleBox(tmp_path / "c.toml", PLAIN + text)


def test_changes_keep_comments_and_are_undone_in_turn(box_with):
    box = box_with()
    assert box.answer(CALL | {"nurse": 25, "listening": 24, "start": 5})["ok"]
    assert box.answer(SOUND | {"transducer": "bone", "room": "spare"})["ok"]
    config = load_config(box.path)
    assert config.outputs.switches.pins == {"nurse": 25, "listening": 24}
    assert (config.session.preset, config.audio.room_channels) == ("bone6", (2, 3))
    assert box.answer(CALL)["ok"] and load_config(box.path).outputs.switches is None
    assert box.path.read_text().startswith("# Room 4")
    assert [box.answer({"action": "undo"})["ok"] for _ in range(4)] == [True, True, True, False]
    assert box.path.read_text() == PLAIN


@pytest.mark.parametrize(
    "spelling",
    [
        "[outputs.switches]\npins = { yes = 16 }\n",
        "[Outputs]\nswitches = { pins = { yes = 16 } }\n",
        "[outputs]\nswitches.pins.yes = 16",
    ],
)
def test_other_switches_stay_however_they_are_written(box_with, spelling):
    box = box_with(spelling)
    assert box.answer(CALL | {"nurse": 25})["ok"]
    assert load_config(box.path).outputs.switches.pins == {"yes": 16, "nurse": 25}


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (CALL, "must be stoppable"),
        (CALL | {"stop": 13}, "only at the box"),
        (CALL | {"stop": 6, "nurse": 17}, "both use GPIO 17"),
        (CALL | {"stop": 6, "nurse": 4}, "nothing was saved"),
        (CALL | {"stop": 6, "arm": 13}, "not understood"),
        (CALL | {"stop": 6, "serial": "/dev/null"}, "not plugged in"),
        (SOUND | {"device": "file:FILE=out.raw"}, "not the name of a sound card"),
        (SOUND | {"room": "absent"}, "cannot be opened"),
        (SOUND | {"mixer_db": 6}, "nothing was saved"),
        ({"action": "wires", "channel_map": [0, 0]}, "different channels"),
        ({"action": "amplifier", "kind": "recording", "port": "x"}, "Choose an amplifier"),
        ({"action": "speech", "language": "../de"}, "no such language"),
        ({"action": "shut_down"}, "Only an installed box"),
        ({"action": ["undo"]}, "not understood"),
    ],
)
def test_a_refusal_changes_nothing(box_with, request_, words):
    box = box_with(CHAIR)
    answer = box.answer(request_)
    assert not answer["ok"] and words in answer["message"] + answer.get("detail", "")
    assert box.path.read_text() == PLAIN + CHAIR


def test_what_was_set_at_the_box_is_never_undone_from_the_page(box_with):
    box = box_with()
    box.answer({"action": "speech", "language": "de"})
    box.path.write_text(edited := box.path.read_text() + CHAIR)
    assert not box.answer({"action": "undo"})["ok"] and box.path.read_text() == edited


def test_a_change_that_the_box_cannot_take_up_is_taken_back(box_with):
    box = box_with()
    box.fails_to_resume = True
    assert not box.answer(CALL | {"nurse": 25})["ok"] and box.path.read_text() == PLAIN


@pytest.mark.parametrize(
    ("script", "shuts_down"),
    [
        (".####.", True),
        (".##.", False),
        ("#####.", False),  # down since the start
        ("d####.", False),  # this press ended the duty
        (".####d", False),
        ("." + 30 * "#" + ".", False),
    ],
)
def test_only_a_deliberate_long_press_shuts_down(script, shuts_down):
    press = LongPress()
    seen = [press.see(mark == "#", mark != "d", second) for second, mark in enumerate(script)]
    assert sum(seen) == shuts_down


def test_the_card_holds_the_link_and_the_code(sabci, box_with, tmp_path):
    flags = ["--config", box_with().path, "--network", "--qr", "--card", tmp_path / "card.html"]
    *picture, link = sabci("setup", "page", *flags).stdout.splitlines()
    card = (tmp_path / "card.html").read_text()
    assert len(picture) > 25 and "<svg" in card
    assert all(f"<b>{part}</b>" in card for part in link.split("#code=", 1)) and ".local" in link


@pytest.mark.realtime
def test_a_running_box_lends_its_devices_only_off_duty_and_shuts_down(sabci):
    def set_up(**request):
        headers = {"Content-Type": "application/json"}
        posted = Request(f"http://127.0.0.1:{port}/setup", json.dumps(request).encode(), headers)
        with build_opener(ProxyHandler({})).open(posted) as response:
            return json.load(response)

    with live_box(page={"port": (port := free_port())}) as box:
        box.variables["SABCI_POWER_OFF"] = str(power_off := box.folder / "power-off")
        box.boot()
        box.pins.press(START)
        wait_for(lambda: box.ask("status")["duty"] != "off")
        before, config = box.config_path.read_text(), ["--config", box.config_path]
        assert "Press Stop" in sabci("setup", "speakers", *config, "--map", "1,0", status=2).stderr
        for request in ({"action": "shut_down"}, {"action": "test_call"}, CALL):
            assert "Press Stop" in set_up(**request)["message"]
        assert box.config_path.read_text() == before and len(set_up(action="signal")["traces"]) == 8
        box.pins.press(STOP, hold_s=0.5)

        sabci(
            "setup",
            "amplifier",
            *config,
            "--port",
            box.amplifier.port,
            "--channels",
            "A,B,-,-,-,-,-,C",
        )
        wait_for(lambda: [*box.ask("status")["electrodes"]] == ["A", "B", "C"])

        with socket.socket(socket.AF_UNIX) as borrower:  # which then dies, leaving a broken file
            borrower.connect(str(box.socket))
            borrower.sendall(b'{"command": "lend"}\n')
            assert json.loads(borrower.recv(999))["ok"]
            assert box.ask("status")["lent"] and not box.ask("start")["ok"]
            box.config_path.write_text("broken")
        wait_for(lambda: box.ask("status")["electrodes"])
        checks = set_up(action="doctor")["report"]["checks"]
        assert (checks[-1]["part"], checks[-1]["status"]) == ("configuration", "fail")

        with VirtualPinsClient(box.folder / "pins") as pins:
            pins.set_contact(STOP, True)
            time.sleep(4)
            assert not power_off.exists()
            pins.set_contact(STOP, False)
        wait_for(power_off.exists)
        assert "Shutting down" in box.ask("start")["message"] and box.end() == 0
