"""The page in Chromium at the size of a phone."""

from itertools import combinations

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

from appliance.page.access import access_code
from appliance.session.view import State
from sabci._language import load_language
from tests.rigs.browser import resize, set_colour_scheme
from tests.rigs.output_bench import eventually
from tests.rigs.page_box import ON_DUTY, READY, SELECTING, page_box

ALARM = {"cause": "The lead is out.", "acknowledged": False}
FAULT = {"part": "amplifier", "sentence": "The lead is out. Plug it in.", "detail": "No /dev/x."}
# The colour of each piece of text that shows, and of whatever lies behind it.
COLOUR_PAIRS = """
const ground = (node) => {
  const colour = getComputedStyle(node).backgroundColor;
  return colour === "rgba(0, 0, 0, 0)" ? ground(node.parentElement) : colour;
};
return [...document.querySelectorAll("body *")]
  .filter((node) => [...node.childNodes].some((child) => child.nodeType === 3 && child.data.trim()))
  .filter((node) => node.checkVisibility())
  .map((node) => {
    const style = getComputedStyle(node);
    const mark = node.closest("[data-electrode]")?.firstChild;
    const ink = node instanceof SVGElement ? style.fill : style.color;
    return [node.textContent, ink, mark ? getComputedStyle(mark).fill : ground(node)];
  });
"""
# Waits until the page has shown a status that was fetched from now on.
NEXT_STATUS = """
const done = arguments[0];
new MutationObserver((_, observer) => (observer.disconnect(), done()))
  .observe(document.body, { attributeFilter: ["data-state"] });
document.dispatchEvent(new Event("commanded"));
"""


class Phone:
    def __init__(self, browser, box):
        self.browser, self.box = browser, box

    def __getitem__(self, element_id):
        return self.browser.find_element("id", element_id)

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def open(self, link=""):
        self.browser.get("about:blank")
        self.browser.get_log("browser")
        self.browser.get(self.box.server.url + link)
        eventually(lambda: self["state"].text != "Connecting")
        return self

    def show(self, status, **changes):
        self.box.status = status | changes
        if not self.browser.current_url.startswith(self.box.server.url):
            self.open()
        self.browser.execute_async_script(NEXT_STATUS)
        self.browser.execute_script("for (d of document.querySelectorAll('details')) d.open = true")

    def tap(self, element):
        self.browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
        count = len(self.box.requests)
        element.click()
        eventually(lambda: len(self.box.requests) > count)
        return self.box.requests[-1]


@pytest.fixture
def phone(browser, tmp_path):
    resize(browser)
    with page_box(tmp_path) as box:
        yield Phone(browser, box)


def contrast(*colours):
    def luminance(colour):
        shares = [int(part) / 255 for part in colour.removeprefix("rgb(")[:-1].split(",")]
        red, green, blue = (
            s / 12.92 if s <= 0.04045 else ((s + 0.055) / 1.055) ** 2.4 for s in shares
        )
        return 0.2126 * red + 0.7152 * green + 0.0722 * blue

    dark, light = sorted(map(luminance, colours))
    return (light + 0.05) / (dark + 0.05)


def test_the_page_follows_a_session_and_loads_nothing_from_elsewhere(phone):
    assert phone.open()["state"].text == "Ready"
    phone.box.status = SELECTING | {"armed": True}
    eventually(lambda: phone["state"].text == "Running")
    assert "can move" in phone["armed"].text
    assert phone.all("#choices .leading")[0].text.split() == ["Thirst", "(3)", "84%"]
    assert phone.all("#choices li")[-1].text.endswith("4%")
    assert phone["last-said"].text == "I am thirsty."
    assert "PO7: No signal" in phone["electrode-advice"].text
    assert phone.all("#days tr")[0].text.split()[-3:] == ["128", "11", "75"]
    fetched = phone.browser.execute_script("return performance.getEntriesByType('resource')")
    assert {entry["name"].startswith(phone.box.server.url) for entry in fetched} == {True}
    assert phone.browser.get_log("browser") == []


def test_every_button_asks_for_its_command(phone):
    phone.show(READY)
    buttons = [button for button in phone.all("[data-command]") if button.is_displayed()]
    asked = [phone.tap(button)["command"] for button in buttons]
    assert " ".join(asked) == "start stop calibrate practice check speakers listening hearing"
    assert phone.tap(phone["louder"]) == {"command": "volume", "value": 0.55}
    Select(phone["listeners"]).select_by_visible_text("Someone new (03)")
    assert phone.tap(phone["change-listener"]) == {"command": "listener", "value": "03"}
    phone.show(READY, state="testing")
    assert phone.tap(phone["answer"]) == {"command": "answer"}
    phone.show(READY, state="resting")
    assert phone.tap(phone["start"]) == {"command": "start"}


def test_an_old_answer_cannot_pass_for_a_new_one(phone):
    phone.show(SELECTING, said=["Yes."])
    assert phone["said-when"].text == "some time ago"
    phone.box.status = SELECTING | {"said": ["Yes.", "Yes."]}
    eventually(lambda: phone["said-when"].text != "some time ago")
    phone.browser.execute_script("const now = Date.now; Date.now = () => now() + 200_000")
    eventually(lambda: phone["said-when"].text.endswith(" min ago"))


def test_an_answers_age_is_the_boxs_own_whatever_the_phones_clock_says(phone):
    phone.show(ON_DUTY)
    assert [phone[name].text for name in ("last-said", "said-when")] == ["Yes.", "3 min ago"]
    phone.show(ON_DUTY, transcript=ON_DUTY["transcript"][:2])
    assert phone.all("#last-said del")[0].text == "I am thirsty."
    assert "taken this back" in phone["last-note"].text


def test_a_fault_is_one_sentence_and_one_remedy_and_the_alarm_stays_in_view(phone):
    message = f"Not listening. {FAULT['detail']}"
    phone.box.status = ON_DUTY | {"state": "fault", "message": message, "duty": "ringing"}
    phone.box.status |= {"alarm": ALARM, "faults": [FAULT]}
    phone.open()
    assert phone["missing"].text.splitlines() == ["The lead is out.", "Plug it in.", "Detail"]
    assert "/dev" not in phone.all("body")[0].text
    assert "cannot call" in phone["duty"].text
    phone.browser.execute_script("scrollTo(0, 9000)")
    assert (
        phone.browser.execute_script("return document.elementFromPoint(200, 100).id")
        == "acknowledge"
    )
    assert phone.tap(phone["acknowledge"]) == {"command": "acknowledge"}
    phone.box.reply = {"ok": False, "message": FAULT["detail"]}
    phone.tap(phone["start"])
    eventually(lambda: phone["reply"].text == FAULT["sentence"])


def test_a_spelt_sentence_is_kept_as_a_phrase(phone):
    group = {"id": "own", "titles": ["Home", "mine"], "places": [None], "displaces": None}
    phone.box.reply |= {"groups": [group], "usual_group": "own"}
    phone.show(ON_DUTY)
    phone.tap(phone["keep"])
    eventually(phone["save-phrase"].is_displayed)
    kept = {"command": "add_phrase", "group": "own", "value": "Thank you for", "label": ""}
    assert phone.tap(phone["save-phrase"]) == kept


def test_the_buttons_of_a_box_on_duty_ask_for_their_commands(phone):
    phone.show(ON_DUTY, state="ready", simulated={"wishes": [{"id": "pain", "label": "Pain"}]})
    assert phone["simulated"].is_displayed()
    buttons = [*map(phone.__getitem__, ["rest", "night", "rollback", "small-menu"])]
    assert [[*phone.tap(one).values()] for one in [*buttons, phone.all("#wishes button")[0]]] == [
        *(["rest"], ["night", True], ["rollback"], ["small-menu", True], ["wish", "pain"])
    ]


def test_escape_in_a_field_does_not_stop_the_box(phone):
    phone.show(ON_DUTY)
    phone["question"].send_keys("Tea?", Keys.ESCAPE)
    phone["question-choices"].send_keys("yes, a little\n No\n")
    asked = phone.tap(phone["ask-aloud"])
    assert (phone.box.requests, asked["choices"]) == ([asked], ["yes, a little", "no"])


def test_a_german_page_shows_no_english(browser, tmp_path):
    english = {one for one, other in load_language("de").messages.items() if one != other}
    with page_box(tmp_path, server={"language": "de"}) as box:
        phone = Phone(browser, box)
        phone.box.status = ON_DUTY | {"choices": [], "transcript": []}
        phone.show(phone.box.status)
        eventually(lambda: phone["state"].text == "In Betrieb")
        shown = {text.strip() for text, *_ in browser.execute_script(COLOUR_PAIRS)}
    assert len(shown) > 50
    assert shown & english == set()


def test_a_refusal_is_shown(phone):
    phone.box.reply = {"ok": False, "message": "The amplifier is off."}
    phone.open().tap(phone["start"])
    eventually(lambda: phone["reply"].text == "The amplifier is off.")


def test_a_lost_box_shows_no_stale_data_and_no_false_stop(phone):
    phone.show(SELECTING)
    phone.box.server.close()
    eventually(lambda: phone["state"].text == "No connection")
    assert not phone["choices"].is_displayed()
    phone["stop"].click()
    eventually(lambda: "Stop is not confirmed" in phone["reply"].text)


def test_the_keyboard_alone_is_enough_and_updates_keep_the_focus(phone):
    phone.open()
    ActionChains(phone.browser).send_keys(Keys.TAB, Keys.ENTER).perform()
    eventually(lambda: phone.box.requests == [{"command": "start"}])
    phone.box.status = SELECTING
    eventually(lambda: phone["state"].text == "Running")
    reached = []
    for _ in range(8):
        reached.append(phone.browser.switch_to.active_element.accessible_name)
        ActionChains(phone.browser).send_keys(Keys.TAB).perform()
    assert reached[:6] == ["Start", "Stop", "Earlier", "Quieter", "Louder", "Calibrate"]
    ActionChains(phone.browser).send_keys(Keys.ESCAPE).perform()
    eventually(lambda: phone.box.requests[-1] == {"command": "stop"})


def test_a_screen_reader_gets_names_and_hears_answers_but_not_the_running_evidence(phone):
    phone.show(SELECTING, progress=0.5)
    controls = [one for one in phone.all("button, select, progress, svg") if one.is_displayed()]
    assert len(controls) > 10
    assert all(control.accessible_name for control in controls)
    live = "[aria-live], [role=status], [role=alert]"
    announced = " ".join(region.text for region in phone.all(live))
    assert "I am thirsty." in announced
    assert "Running" in announced
    assert "84%" not in announced


def test_text_stays_text(phone):
    words = "<img src=x><b id=bold>&amp;"
    phone.show(
        READY | dict.fromkeys(["message", "text", "notice", "listener"], words),
        missing=[words + "!"],
        said=[words, words],
        electrodes={words: words},
        choices=[{"stimulus": words, "label": words, "probability": 1}],
    )
    assert phone.all("img, #bold") == []
    assert phone.all("body")[0].text.count(words) == 10


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_all_text_has_a_contrast_of_seven_in_every_state(phone, scheme):
    set_colour_scheme(phone.browser, scheme)
    for state in State:
        phone.show(ON_DUTY, state=state.value, armed=True, alarm=ALARM, faults=[FAULT])
        assert phone["state"].text != state.value, "the state has no title of its own"
        pairs = phone.browser.execute_script(COLOUR_PAIRS)
        assert len(pairs) > 50
        assert [pair for pair in pairs if contrast(*pair[1:]) < 7] == []


def test_a_small_phone_has_large_targets_and_stop_always_in_view(phone):
    resize(phone.browser, width=320, height=568)
    long = {"kind": "answer", "text": "w" * 300, "question": "w" * 300, "time": ON_DUTY["now"]}
    phone.show(ON_DUTY, transcript=[long], text="w" * 300, message="w" * 90, faults=[FAULT])
    assert phone.browser.execute_script("return document.documentElement.scrollWidth") == 320
    targets = [one.rect for one in phone.all("button, summary, select") if one.is_displayed()]
    assert min(min(rect["width"], rect["height"]) for rect in targets) >= 48
    for scroll in (0, 900, 9000):
        script = "scrollTo(0, arguments[0]); return document.elementFromPoint(240, 530).id"
        assert phone.browser.execute_script(script, scroll) == "stop"


def test_the_head_map_has_left_on_the_left_and_no_overlap(phone):
    names = ["Fp1", "Fz", "FC5", "FC1", "T3", "C3", "CZ", "C4", "P7", "PO7", "PO3", "O1", "Oz"]
    phone.show(READY, electrodes=dict.fromkeys(names, "good") | {"EMG": "flat"})
    marks = {g.get_attribute("data-electrode"): g.rect for g in phone.all("[data-electrode]")}
    assert list(marks) == names
    assert marks["T3"]["x"] < marks["C3"]["x"] < marks["CZ"]["x"] < marks["C4"]["x"]
    assert marks["Fp1"]["y"] < marks["Fz"]["y"] < marks["CZ"]["y"] < marks["Oz"]["y"]
    for one, other in combinations(marks.values(), 2):
        assert abs(complex(one["x"] - other["x"], one["y"] - other["y"])) > 0.95 * one["width"]
    assert "EMG: No signal" in phone["electrode-advice"].text


def test_the_access_code_is_typed_or_taken_from_the_link_and_remembered(browser, tmp_path):
    with page_box(tmp_path, names=("bed4.example",)) as box:
        phone = Phone(browser, box).open()
        assert phone["state"].text == "Locked"
        phone["code"].send_keys("1234", Keys.ENTER)
        eventually(lambda: "not this box's" in phone["code-error"].text)
        phone["code"].clear()
        phone["code"].send_keys(access_code(tmp_path).lower().replace("-", " "), Keys.ENTER)
        eventually(lambda: phone["state"].text == "Ready")

        assert phone.open(f"#code={access_code(tmp_path, renew=True)}")["state"].text == "Ready"
        assert browser.current_url == box.server.url
        assert phone.open()["state"].text == "Ready"
