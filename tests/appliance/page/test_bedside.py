"""A caregiver's visit: Chromium at the size of a phone, the real daemon, a virtual listener."""

import csv
import io
from functools import partial

import pytest
from selenium.webdriver.support.select import Select

from appliance.page.access import access_code
from tests.rigs.browser import resize
from tests.rigs.live_box import free_port, live_box, wait_for

pytestmark = pytest.mark.realtime(long=True)
eventually = partial(wait_for, timeout_s=120, every_s=0.25)

TYPED = "=1+1 <img src=x>\nЩи 茶 شاي"
ONE_LINE = TYPED.replace("\n", " ")
CHOICE = "=2 <b id=bold>水"


class Visit:
    def __init__(self, browser, box, downloads):
        self.browser, self.box, self.downloads = browser, box, downloads

    def __getitem__(self, element_id):
        return self.browser.find_element("id", element_id)

    def tap(self, selector):
        element = eventually(lambda: self._shown(selector))
        self.browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
        element.click()

    def type(self, element_id, text):
        self.tap(f"#{element_id}")
        self[element_id].clear()
        self[element_id].send_keys(text)

    def sees(self, element_id, text):
        try:
            eventually(lambda: text in self[element_id].text)
        except TimeoutError:
            pytest.fail(f"{self[element_id].text!r}; {self.box.ask('status')}; {self.box.log[-5:]}")

    def save(self, name):
        self.tap(f"[value='{name}']")
        eventually((self.downloads / f"01-{name}").exists)
        return (self.downloads / f"01-{name}").read_text("utf-8-sig")

    def _shown(self, selector):
        found = self.browser.find_elements("css selector", selector)
        return next((one for one in found if one.is_displayed()), None)


def ask_aloud(visit):
    visit.box.attend("1")
    visit.type("question", TYPED)
    visit.tap("#ask-aloud")
    visit.sees("question-text", ONE_LINE)
    visit.sees("last-said", "Yes.")
    assert visit["last-question"].text == ONE_LINE
    visit.box.attend(None)
    visit.sees("state", "Ready")
    visit.browser.refresh()
    visit.sees("last-said", "Yes.")
    assert visit["said-when"].text != "some time ago"


def ask_twice(visit):
    visit.type("question", "Which?")
    visit.tap("#ask-options summary")
    visit.type("question-choices", f"tea, hot\n{CHOICE}")
    visit.tap("#twice")
    visit.tap("#ask-myself")
    visit.sees("question-stage", "Say your question now")
    visit.box.attend("2")
    visit.tap("#question-said")
    eventually(lambda: visit.box.ask("status")["question"]["stage"] == "again")
    visit.box.attend("1")
    visit.sees("last-said", CHOICE)
    visit.box.attend(None)


def get_no_answer(visit):
    visit.tap("#ask-myself")
    visit.tap("#question-said")
    visit.sees("last-said", "No answer")
    assert "not a no" in visit["last-note"].text


def edit_a_phrase(visit):
    visit.tap("#phrases summary")
    visit.sees("places", "I am in pain.")
    visit.tap("#places li:nth-child(4) button")
    visit.type("phrase", TYPED)
    visit.type("phrase-label", "<i>\nЩи")
    Select(visit["place"]).select_by_value("1")
    visit.tap("#save-phrase")
    eventually(lambda: visit["places"].text.startswith(f"<i> Щи\n{ONE_LINE}"))
    visit.tap("#start")
    visit.sees("choices", "<i> Щи")
    visit.box.attend("1")
    visit.sees("last-said", ONE_LINE)
    visit.tap("#stop")
    visit.sees("state", "Ready")


def download(visit):
    visit.tap("#earlier summary")
    rows = list(csv.DictReader(io.StringIO(visit.save("transcript.csv"))))
    assert [(row["kind"], row["text"]) for row in rows if row["kind"] != "question"] == [
        *(("answer", "Yes."), ("answer", f"'{CHOICE}."), ("no answer", "")),
        ("statement", f"'{ONE_LINE}"),
    ]
    assert rows[0]["text"] == rows[1]["question"] == f"'{ONE_LINE}"
    assert visit.save("transcript.txt").splitlines()[-1].endswith(f"Said: {ONE_LINE}")
    assert visit.browser.find_elements("css selector", "img, #bold, i") == []


def erase(visit):
    visit.tap("#erasing summary")
    visit.type("erase-code", "01")
    visit.tap("#erase")
    visit.sees("reply", "are erased")
    eventually(lambda: "Щи" not in visit.browser.page_source)
    files = [path for path in visit.box.state_dir.rglob("*") if path.is_file()]
    assert [path for path in files if b"img src" in path.read_bytes()] == []


def test_a_visit(browser, tmp_path):
    page = {"port": free_port(), "names": ["bed4.example"]}
    with live_box(page=page, session={"menu": "needs"}, stopping={"max_rounds": 10}) as box:
        box.boot()
        resize(browser)
        saving = {"behavior": "allow", "downloadPath": str(tmp_path)}
        browser.execute_cdp_cmd("Browser.setDownloadBehavior", saving)
        browser.get(f"http://127.0.0.1:{page['port']}/#code={access_code(box.state_dir)}")
        browser.get_log("browser")
        visit = Visit(browser, box, tmp_path)
        visit.sees("electrode-summary", "All 8 are good.")
        for step in (ask_aloud, ask_twice, get_no_answer, edit_a_phrase, download, erase):
            step(visit)
        assert browser.get_log("browser") == []
