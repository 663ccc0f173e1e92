"""The page's real server in front of a made-up status, which a test can change."""

from contextlib import contextmanager

from appliance.config.page import PageSettings
from appliance.page.server import PageServer

LABELS = ["Pain", "Suction", "Position", "Thirst", "Call the nurse", "Back"]
SHARES = [0.02, 0.01, 0.06, 0.84, 0.02, 0.01]
UNICORN = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]
READY = {
    "state": "ready",
    "message": "Ready. Press Start.",
    "listener": "01",
    "listeners": ["01", "02"],
    "preset": "lateral6",
    "model": {"sha256": "0" * 64, "verdict": "good"},
    "missing": [],
    "electrodes": dict.fromkeys(UNICORN, "good"),
    "choices": [],
    "said": [],
    "text": "",
    "volume": 0.5,
    "armed": False,
    "progress": None,
    "days": [],
}
SELECTING = READY | {
    "state": "selecting",
    "message": "The listener is choosing.",
    "electrodes": READY["electrodes"] | {"C4": "mains", "PO7": "flat"},
    "choices": [
        {"stimulus": str(slot), "label": label, "probability": share}
        for slot, (label, share) in enumerate(zip(LABELS, SHARES, strict=True))
    ],
    "said": ["Yes.", "Please move me.", "I am thirsty."],
    "text": "thank you for ",
    "days": [
        {"date": "2026-03-01", "selections": 12, "abstentions": 9, "minutes": 20.4},
        {"date": "2026-03-02", "selections": 41, "abstentions": 7, "minutes": 33.0},
        {"date": "2026-03-04", "selections": 128, "abstentions": 11, "minutes": 75.2},
    ],
}
ON_DUTY = SELECTING | {
    "duty": "listening",
    "alarm": None,
    "night": False,
    "question": None,
    "faults": [],
    "now": "2026-03-04T12:08:00+01:00",
    "transcript": [
        {"time": f"2026-03-04T12:0{minute}:00+01:00", "kind": kind, "text": text, **more}
        for minute, kind, text, more in [
            (1, "statement", "I am thirsty.", {"withdrawn": True}),
            (2, "withdrawn", "I am thirsty.", {}),
            (3, "answer", None, {"question": "Tea?"}),
            (4, "question", "Are you warm?", {}),
            (5, "answer", "Yes.", {"question": "Are you warm?"}),
        ]
    ],
    "learning": {
        "trend": [{"date": "2026-03-01", "auc": 0.7, "seconds": 40.0, "how": "calibration"}],
        "can_go_back": True,
        "small_menu": {"recommended": True, "in_use": False},
    },
}


class PageBox:
    def __init__(self):
        self.status = dict(READY)
        self.requests = []
        self.reply = {"ok": True, "message": ""}
        self.server = None

    def request(self, request):
        if request["command"] == "volume":
            self.status["volume"] = request["value"]
        self.requests.append(request)
        return self.reply


@contextmanager
def page_box(state_dir, *, server=None, **settings):
    box = PageBox()
    settings = PageSettings(**{"port": 0} | settings)
    box.server = PageServer(settings, state_dir, lambda: box.status, box.request, **server or {})
    box.server.start()
    try:
        yield box
    finally:
        box.server.close()
