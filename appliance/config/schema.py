"""The configuration file. The tables of the other three packages are defined there."""

from pathlib import Path
from typing import Literal

import msgspec

from appliance._paths import DEFAULT_SOCKET
from appliance.config.page import PageSettings
from appliance.config.screen import ScreenSettings
from appliance.config.session import SessionSettings
from audio_out.settings import AudioSettings, SpeechSettings
from firmware_bridge.amplifiers.settings import AmplifierSettings
from firmware_bridge.outputs.settings import OutputSettings
from firmware_bridge.pins.settings import GpioSettings, PanelSettings, require_distinct
from models.box.settings import StoppingRule


class Config(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    format_version: Literal[1] = 1
    state_dir: Path = Path("/var/lib/sabci")
    control_socket: Path = Path(DEFAULT_SOCKET)
    amplifier: AmplifierSettings = AmplifierSettings()
    audio: AudioSettings = AudioSettings()
    speech: SpeechSettings = SpeechSettings()
    screen: ScreenSettings = ScreenSettings()
    session: SessionSettings = SessionSettings()
    stopping: StoppingRule = StoppingRule()
    gpio: GpioSettings = GpioSettings()
    panel: PanelSettings = PanelSettings()
    outputs: OutputSettings = OutputSettings()
    page: PageSettings = PageSettings()

    def __post_init__(self) -> None:
        require_distinct(self.panel.used_pins() | self.outputs.used_pins())
