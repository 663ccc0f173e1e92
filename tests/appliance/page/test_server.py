import json
import select
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from appliance.config.page import PageSettings
from appliance.errors import ApplianceError
from appliance.page import transport
from appliance.page.access import access_code, is_our_host
from tests.rigs.full_disk import files_end_at
from tests.rigs.page_box import READY, page_box

START = {"command": "start"}


def address(box):
    return "127.0.0.1", urlsplit(box.server.url).port


def ask(box, path, body=None, **headers):
    headers = {"Content-Type": "application/json"} | {
        name.replace("_", "-"): value for name, value in headers.items()
    }
    with closing(HTTPConnection(*address(box), timeout=30)) as connection:
        content = json.dumps(body) if isinstance(body, dict) else body
        connection.request("GET" if body is None else "POST", path, content, headers)
        response = connection.getresponse()
        return response.status, response.read()


@pytest.fixture
def box(tmp_path):
    with page_box(tmp_path) as box:
        yield box


def test_the_default_is_loopback_without_a_token_and_anything_else_needs_one():
    assert (PageSettings().enabled, PageSettings().address) == (True, "127.0.0.1")
    assert not any(PageSettings(host=host).needs_access_code for host in ("localhost", "::1"))
    assert all(PageSettings(host=host).needs_access_code for host in ("0.0.0.0", "::", "192.0.2.7"))
    with pytest.raises(ValueError, match="must be an IP address"):
        PageSettings(host="")


def test_status_and_commands_pass(box):
    assert json.loads(ask(box, "/status")[1]) == READY
    asked = [START, {"command": "volume", "value": 1}, {"command": "listener", "value": "02"}]
    assert [ask(box, "/command", request)[0] for request in asked] == [200] * 3
    assert box.requests == asked


@pytest.mark.parametrize(
    ("body", "headers", "status"),
    [
        ({"command": "arm"}, {}, 403),
        ({"command": "start", "armed": True}, {}, 400),
        ({"command": "start", "value": "arm"}, {}, 400),
        ({"command": "volume", "value": 1.5}, {}, 400),
        ({"command": "volume", "value": True}, {}, 400),
        ({"command": "volume"}, {}, 400),
        ({"command": "listener", "value": "../02"}, {}, 400),
        ({"command": "listener", "value": "02\n"}, {}, 400),
        (b'{"command": "\xff"}', {}, 400),
        (b"[" * 5000, {}, 400),
        (START, {"Origin": "http://other.example"}, 403),
        (START, {"Origin": "http://127.0.0.1:1"}, 403),
        (START, {"Origin": "null"}, 403),
        (START, {"Sec_Fetch_Site": "cross-site"}, 403),
        (START, {"Host": "other.example", "Origin": "http://other.example"}, 403),
        (START, {"Host": "127.0.0.1.other.example"}, 403),
        (START, {"Content_Type": "text/plain"}, 415),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_refused_request_never_reaches_the_box(box, body, headers, status):
    code, reply = ask(box, "/command", body, **headers)
    assert (code, json.loads(reply)["ok"], box.requests) == (status, False, [])


def test_reading_is_guarded_too(box):
    assert ask(box, "/status", Origin="http://other.example")[0] == 403
    assert ask(box, "/", Host="other.example")[0] == 403
    assert [ask(box, path)[0] for path in ("/command", "/../server.py")] == [404, 404]
    assert ask(box, "/", Host="localhost:9000")[0] == 200  # as through an SSH tunnel


def test_on_a_network_the_page_goes_by_its_own_address_and_name():
    settings = PageSettings(host="::")
    name = socket.gethostname().partition(".")[0]
    for host, ours in [("192.0.2.7:8750", True), (f"{name}.local.", True), ("192.0.2.8", False)]:
        assert is_our_host({"host": host}, settings, "::ffff:192.0.2.7") == ours


def test_the_token_guards_all_but_the_empty_page_and_can_be_replaced(tmp_path, sabci):
    with page_box(tmp_path, names=("bed4.example",)) as box:
        old = access_code(tmp_path)
        assert (tmp_path / "page_token.json").stat().st_mode & 0o007 == 0
        assert ask(box, "/", Host="bed4.example")[0] == 200
        assert ask(box, "/status")[0] == 401
        assert ask(box, "/command", START, Authorization="Bearer é")[0] == 401
        assert box.requests == []
        assert ask(box, "/status", Authorization=f"Bearer {old.lower()}")[0] == 200

        config = tmp_path / "sabci.toml"
        config.write_text(f'state_dir = "{tmp_path}"\n[page]\nnames = ["bed4.example"]')
        link = sabci("setup", "page", "--config", config, "--new-code").stdout.strip()
        assert ask(box, "/status", Authorization=f"Bearer {old}")[0] == 401
        assert ask(box, "/status", Authorization=f"Bearer {link.partition('#code=')[2]}")[0] == 200

        (tmp_path / "page_token.json").write_text('{"format_version": 1, "token": ""}')
        assert ask(box, "/status")[0] == 503


def test_stop_gets_through_a_crowd_of_stuck_clients(box):
    box.status["text"] = "x" * 8_000_000  # more than a socket holds for a client that never reads
    beginnings = [
        b"",
        b"GET /sta",
        b"POST /command HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\n",
    ]
    threads = threading.active_count()
    with ExitStack() as stuck:
        for sent in [*beginnings * 30, b"GET /status HTTP/1.1\r\nHost: localhost\r\n\r\n"]:
            stuck.enter_context(socket.create_connection(address(box))).sendall(sent)
        assert ask(box, "/command", {"command": "stop"})[0] == 200
        assert threading.active_count() <= threads


def test_stop_gets_past_slow_work_and_that_work_is_guarded_like_any_command(tmp_path):
    begun, may_end = threading.Event(), threading.Event()

    def set_up(request):
        begun.set()
        may_end.wait(30)
        raise ApplianceError(f"No {request['step']}.")

    with page_box(tmp_path, server={"setup": set_up}) as box, ThreadPoolExecutor(1) as pool:
        assert ask(box, "/setup", {}, Origin="http://other.example")[0] == 403
        assert ask(box, "/setup", b"[]")[0] == 400
        slow = pool.submit(ask, box, "/setup", {"step": "pairing"})
        assert begun.wait(30)
        assert ask(box, "/command", {"command": "stop"})[0] == 200
        assert not slow.done()
        may_end.set()
        assert json.loads(slow.result()[1]) == {"ok": False, "message": "No pairing."}


def test_a_code_that_cannot_be_saved_locks_the_page_until_it_can(tmp_path):
    with ExitStack() as stack:
        with files_end_at(0):
            box = stack.enter_context(page_box(tmp_path, names=("bed4.example",)))
            assert ask(box, "/status")[0] == 503
        assert ask(box, "/status")[0] == 401
        assert ask(box, "/status", Authorization=f"Bearer {access_code(tmp_path)}")[0] == 200


def test_a_silent_client_is_dropped(box, monkeypatch):
    monkeypatch.setattr(transport, "CLIENT_LASTS_S", 0.1)
    with socket.create_connection(address(box), timeout=30) as client:
        assert client.recv(1) == b""


@pytest.mark.parametrize(
    ("sent", "status"),
    [
        (b"\x16\x03\x01\x02\x00\r\n\r\n", b"400"),  # a phone that tries https first
        (b"GET / HTTP/1.0\r\n\r\n", b"403"),
        (b"HEAD / HTTP/1.1\r\nHost: localhost\r\n\r\n", b"200"),
        (b"CONNECT localhost:1 HTTP/1.1\r\nHost: localhost\r\n\r\n", b"404"),
        (
            b"GET / HTTP/1.1\r\nHost: localhost\r\nConnection: upgrade\r\nUpgrade: h2c\r\n\r\n",
            b"200",
        ),
        (b"GET /" + b"x" * 16_380, b"413"),
    ],
    ids=lambda value: str(value[:12]),
)
def test_odd_requests_leave_the_server_working(box, sent, status):
    with socket.create_connection(address(box)) as client:
        client.sendall(sent)
        assert select.select([client], [], [], 30)[0]
        assert client.recv(12) == b"HTTP/1.1 " + status
    assert ask(box, "/status")[0] == 200


def test_a_box_that_does_not_answer_is_not_passed_off_as_a_status(box):
    box.status = {"ok": False, "message": "The box did not answer in time."}
    assert ask(box, "/status")[0] == 504


def test_a_port_in_use_is_named_unless_the_page_is_off(box, tmp_path):
    port = address(box)[1]
    with pytest.raises(ApplianceError, match=f"port {port}.*another port"):
        ExitStack().enter_context(page_box(tmp_path, port=port))
    with page_box(tmp_path, port=port, enabled=False) as off:
        assert off.server.url is None


def test_the_server_loads_nothing_heavy():
    script = "import sys, appliance.page.server, appliance.page.routes; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"ssl", "email", "asyncio", "numpy"} & set(loaded)
