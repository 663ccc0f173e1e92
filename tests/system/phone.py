"""The requests that the page makes, sent from outside the machine as a phone's are."""

import json
from contextlib import closing
from http.client import HTTPConnection, HTTPException

from tests.system.machine import wait_for

GIVES_UP_S = 120  # as the set-up page does


class Phone:
    def __init__(self, port, code):
        self._port = port
        self._code = code

    def request(self, path, body=None):
        """Gives the HTTP status and the answer."""
        headers = {
            "Host": "box.local:8750",
            "Authorization": f"Bearer {self._code}",
            "Content-Type": "application/json",
        }
        with closing(HTTPConnection("127.0.0.1", self._port, timeout=GIVES_UP_S)) as link:
            link.request("POST" if body else "GET", path, body and json.dumps(body), headers)
            reply = link.getresponse()
            return reply.status, json.load(reply)

    def set_up(self, action, **values):
        return self._post("/setup", {"action": action, **values})

    def command(self, command, **values):
        return self._post("/command", {"command": command, **values})

    def await_status(self, condition, what, **options):
        """A box that is restarting does not answer, and a phone then asks again."""
        last = None

        def met():
            nonlocal last
            try:
                code, last = self.request("/status")
            except (OSError, HTTPException):
                return None
            return code == 200 and condition(last) and last

        try:
            return wait_for(met, what, **options)
        except AssertionError as error:
            error.add_note(f"The last status: {last}")
            raise

    def status(self):
        return self.await_status(bool, "the page")

    def await_state(self, state):
        return self.await_status(lambda status: status["state"] == state, f"the state {state}")

    def _post(self, path, body):
        self.status()
        answer = self.request(path, body)[1]
        assert answer["ok"], answer
        return answer
