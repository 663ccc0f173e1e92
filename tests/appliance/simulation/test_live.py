"""`sabci demo --live`, as a visitor with a browser would use it."""

import json
import os
import signal
import subprocess
import time
import urllib.error
import urllib.request

import numpy as np
import pytest

from tests.rigs.live_box import SABCI


def call(url, **command):
    body = json.dumps(command).encode() if command else None
    headers = {"Content-Type": "application/json", "Origin": url.rstrip("/")}
    request = urllib.request.Request(url + ("command" if body else "status"), body, headers)
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            return json.load(reply)
    except urllib.error.HTTPError as refusal:
        with refusal:
            return json.load(refusal)


def wait_for(url, done):
    """The statuses seen on the way."""
    seen, end_s = [call(url)], time.monotonic() + 90
    while not done(seen[-1]):
        assert time.monotonic() < end_s, seen[-1]
        time.sleep(0.3)
        seen.append(call(url))
    return seen


@pytest.mark.realtime
@pytest.mark.timeout(300)
def test_a_visitor_presses_start_hears_it_and_asks_a_question(tmp_path):
    heard, scratch = tmp_path / "heard.raw", tmp_path / "tmp"
    scratch.mkdir()
    (tmp_path / "alsa.conf").write_text(
        f'pcm.default {{ type file; file "{heard}"; format raw; slave.pcm {{ type null }} }}'
    )
    (tmp_path / "alsaaudio.py").write_text("raise ImportError('only with .[box]')")
    env = os.environ | {"ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf"), "TMPDIR": str(scratch)}
    env["PYTHONPATH"] = os.pathsep.join(filter(None, [str(tmp_path), env.get("PYTHONPATH")]))
    command = [SABCI, "demo", "--live", "--menu", "needs", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=env, cwd=scratch) as demo:
        try:
            url = demo.stdout.readline().strip()
            assert url.startswith("http://127.0.0.1:")
            assert "no speller" in call(url, command="wish", value="anything")["message"]
            assert call(url, command="start")["ok"]
            seen = wait_for(url, lambda status: status["said"])
            assert seen[-1]["said"] == ["I am thirsty."]
            assert all(status["simulated"]["wishes"] for status in seen)
            assert max(one["probability"] for status in seen for one in status["choices"]) > 0.5

            assert call(url, command="ask", value="Tea or milk?", choices=["tea", "milk"])["ok"]
            assert call(url, command="wish", value="milk")["ok"]
            assert wait_for(url, lambda status: status["said"][1:])[-1]["said"][1] == "milk."
        finally:
            demo.send_signal(signal.SIGINT)
    assert demo.returncode == 0
    assert not list(scratch.glob("sabci-*")) + list(scratch.glob("demo-output"))
    assert np.abs(np.fromfile(heard, np.int16)).max() > 1000
