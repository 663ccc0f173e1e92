"""What a release stored opens whole, and what it served is still served. See write_files.py."""

import json
import shutil
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from click.testing import CliRunner

from appliance.cli import sabci
from appliance.config.loader import load_config
from appliance.page.access import access_code
from appliance.simulation.brain import Traits
from appliance.simulation.world import World
from tests.rigs.page_box import page_box
from tests.rigs.worlds import toward

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/found.json"))
ROUTES = ["/", "/icon.svg", "/page.css", "/page.js", "/status"]
VALUES = {"volume": 0.5, "listener": "02"}


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def found(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "box"))
    return json.loads(Path("found.json").read_text())


def run(*arguments):
    result = CliRunner().invoke(sabci, [*map(str, arguments), "--json"])
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def test_its_model_and_recording_give_what_they_gave(found):
    [model], [recording] = Path().rglob("*.onnx"), Path().rglob("*.vhdr")
    assert found["model"].items() <= run("info", model).items()
    assert found["recording"].items() <= run("info", recording).items()
    scored = run("score", model, recording)
    assert scored["onset"] == found["score"]["onset"]
    assert scored["score"] == pytest.approx(found["score"]["score"], abs=1e-3)
    [then], [now] = found["replay"]["trials"], run("replay", model, recording)["trials"]
    assert then.keys() <= now.keys() and now["choice"] in (then["choice"], None)


def test_its_configuration_and_state_folder_make_a_working_box(found):
    config, then = load_config(Path("sabci.toml")), found["status"]
    stored = {path: path.read_bytes() for path in Path("state/recordings").rglob("sub-*.*")}
    assert access_code(config.state_dir) == found["access_code"]
    with World(config, traits=Traits(strength=4), render=False, seed=1) as world:
        now = world.request("status")
        assert then.keys() <= now.keys()
        for key in ("listener", "listeners", "preset", "volume"):
            assert now[key] == then[key]
        assert then["model"].items() <= now["model"].items()
        assert then["days"][0].items() <= now["days"][0].items()

        messages = []
        world.watchers.append(messages.append)
        world.wish = toward("tea")
        assert world.request("start")["ok"]
        assert world.run_until(lambda: "Tea, please." in world.request("status")["said"], 120)
        for event, keys in found["events"].items():
            assert {*keys} <= next(each for each in messages if each["event"] == event).keys()
    assert stored and stored == {path: path.read_bytes() for path in stored}


def test_its_routes_and_actions_are_served(found):
    asked = [
        {"command": action} | ({"value": VALUES[action]} if action in VALUES else {})
        for action in found["actions"]
        if action not in ("status", "watch")
    ]
    calls = [("GET", route, None) for route in ROUTES]
    calls += [("POST", "/command", json.dumps(request)) for request in asked]
    with page_box(Path("state")) as box:
        for call in calls:
            with closing(HTTPConnection(urlsplit(box.server.url).netloc, timeout=30)) as connection:
                connection.request(*call, {"Content-Type": "application/json"})
                assert connection.getresponse().status == 200, call
    assert box.requests == asked
    for action in found["actions"]:
        value = [str(VALUES[action])] if action in VALUES else []
        result = CliRunner().invoke(sabci, ["ctl", action, *value, "--socket", "none"])
        assert "No box answers" in result.stderr, action
