"""The manual's links lead somewhere, and its recipe for an output works."""

import re
from pathlib import Path

import pytest

from firmware_bridge.outputs.settings import OutputSettings
from firmware_bridge.outputs.tryout import trying
from firmware_bridge.pins.factory import open_pins
from firmware_bridge.pins.settings import GpioSettings, PanelSettings

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_paths_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
    for path in re.findall(r"`((?:appliance|models|tests|docs)/[\w/.-]+\.\w+)`", page.read_text()):
        assert (ROOT / path).exists()


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text()
    missing = [page.name for page in PAGES if str(page.relative_to(ROOT)) not in readme]
    assert missing == ["README.md"]


def test_the_recipe_for_an_output_works():
    recipe, text = {}, (ROOT / "docs/contributor/architecture.md").read_text()
    exec(re.search(r"```python\n(.*?)```", text, re.S)[1], recipe)

    class WithBuzzer(OutputSettings, frozen=True, kw_only=True):
        buzzer: object = recipe["BuzzerSettings"]()

    pins, levels = open_pins(GpioSettings(backend="virtual")), []
    pins.factory.watchers.append(lambda change: levels.append((change.pin, change.high)))
    with trying(WithBuzzer(), PanelSettings(), pins) as tryout:
        tryout.pulse(*WithBuzzer().buzzer.trials())
        assert levels == [(18, True), (18, False)]
    pins.close()
    with pytest.raises(ValueError, match="off while the board starts"):
        WithBuzzer(buzzer=recipe["BuzzerSettings"](pin=4))
