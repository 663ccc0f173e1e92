import os
from pathlib import Path

import pytest

from appliance.config.loader import ConfigError, load_config, update_config
from appliance.config.schema import Config
from appliance.presets.loader import load_preset
from tests.rigs.mangling import mangled

CLEAN = """\
# Küche
format_version = 1
state_dir = "state"

[audio]
volume = 0.25  # evenings

[gpio]
backend = "virtual"

[page]
enabled = false
names = ["a.local", "b.local"]
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "sabci.toml").write_text(CLEAN, encoding="utf-8")
    return tmp_path / "sabci.toml"


def test_values_arrive_and_paths_start_from_the_file(path):
    config = load_config(path)
    assert (config.audio.volume, config.page.names) == (0.25, ("a.local", "b.local"))
    assert config.state_dir == path.parent / "state"
    assert config.stopping == Config().stopping


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "\r").encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("[audio]", "[Audio]").replace("volume", "VOLUME").encode(),
        CLEAN.replace("virtual", "Virtual").replace("state_dir", "state-dir").encode(),
        CLEAN.replace(" = ", "\u00a0=\u00a0").encode(),
    ],
)
def test_it_reads_the_same_however_it_was_saved(path, content):
    clean = load_config(path)
    path.write_bytes(content)
    assert load_config(path) == clean


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("volume", "volumne", "audio: unknown key 'volumne'. Did you mean 'volume'"),
        ("volume", "latency", "Did you mean 'latency_s'"),
        ("[audio]", "[audoi]", "Did you mean 'audio'"),
        ("[audio]", "", r"'volume'. It belongs under \[audio\]"),
        ("0.25", "0,25", "line 6: .* decimal comma"),
        ("0.25", "25 %", "line 6: .* no unit"),
        ("0.25", "25", "audio.volume: Expected a number <= 1"),
        ("0.25", '"loud"', "audio.volume: Expected a number, got text"),
        ("0.25", "nan", "audio.volume: nan cannot be used"),
        ("0.25", "0.25\nVolume = 1", "given twice"),
        ("0.25", "0.25\nvolume = 1", "line 7: .* given twice"),
        ("false", "False", "line 12: .* lower case"),
        ('"virtual"', "virtual", "line 9: .*quotation marks"),
        ('"virtual"', "\u201cvirtual\u201d", "line 9: .* curly"),
        ('"virtual"', '"mock"', "gpio.backend: 'mock' is not known. Choose from"),
        ('", "', '"; "', "line 13: .* commas"),
        ("# Küche", "My settings", "line 1: .* title"),
        ("= 1", "= 2\nnew_key = 1", "format version 2.* Upgrade"),
    ],
)
def test_a_slip_is_named_with_its_remedy(path, right, wrong, message):
    path.write_text(CLEAN.replace(right, wrong), encoding="utf-8")
    with pytest.raises(ConfigError, match=f"sabci.toml.*{message}"):
        load_config(path)


def test_a_code_page_is_refused_where_it_would_change_a_value(path):
    path.write_bytes(CLEAN.replace('"state"', '"Küche"').encode("cp1252"))
    with pytest.raises(ConfigError, match="Save it as UTF-8"):
        load_config(path)


def test_a_missing_or_oversized_file_is_refused(path):
    with pytest.raises(ConfigError, match="--config"):
        load_config(Path("absent.toml"))
    os.truncate(path, 2**30)
    with pytest.raises(ConfigError, match="limit of 1 MiB"):
        load_config(path)


def test_a_damaged_file_loads_or_is_refused(path):
    refused = 0
    for content in mangled(CLEAN.encode(), 600):
        path.write_bytes(content)
        try:
            load_config(path)
        except ConfigError as error:
            assert len(str(error)) < 1000
            refused += 1
    assert 0 < refused < 600


def test_an_update_keeps_comments_spelling_mode_and_links(path):
    path.write_text(CLEAN.replace("[audio]", "[Audio]"), encoding="utf-16")
    path.chmod(0o640)
    link = path.with_name("link.toml")
    link.symlink_to(path)
    update_config(link, "audio", volume=0.5, trims_db=(0.0, -3.0))
    update_config(link, "page", enabled=None)
    update_config(link, "amplifier", port='a"b\n[page]')
    config = load_config(path)
    assert (config.audio.volume, config.audio.trims_db, config.page.enabled) == (0.5, (0, -3), True)
    assert config.amplifier.port == 'a"b\n[page]'
    assert "volume = 0.5  # evenings" in path.read_text(encoding="utf-8")
    assert (path.stat().st_mode & 0o777, link.is_symlink()) == (0o640, True)


def test_an_update_that_would_break_the_file_changes_nothing(path):
    with pytest.raises(ConfigError, match="volume"):
        update_config(path, "audio", volume=7)
    assert path.read_text(encoding="utf-8") == CLEAN


def test_an_update_creates_a_missing_file(tmp_path):
    update_config(tmp_path / "new.toml", "audio", volume=0.5)
    assert load_config(tmp_path / "new.toml").audio.volume == 0.5


def test_words_from_a_catalogue_take_any_case(tmp_path):
    (tmp_path / "box.toml").write_text('[Amplifier]\nkind = "Cyton Daisy"\n')
    assert load_config(tmp_path / "box.toml").amplifier.kind == "cyton-daisy"
    (tmp_path / "own.toml").write_text('based_on = "daily6"\ndecoder = "SWLDA"\n')
    assert load_preset(tmp_path / "own.toml").decoder == "swlda"
