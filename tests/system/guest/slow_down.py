"""The settings that the page does not offer: those for an emulated processor, and answer pins."""

import shutil
from pathlib import Path

from appliance.config.loader import update_config

CONFIG = Path("/etc/sabci/sabci.toml")

preset = shutil.copy(Path(__file__).with_name("slow.toml"), CONFIG.parent)
update_config(CONFIG, "audio", rate_hz=24_000, buffer_s=0.8)
update_config(CONFIG, "session", preset=preset, menu="yes-no", calibration_rounds=36)
update_config(CONFIG, "session", check_every_hours=0, rest_after_trials=100)
update_config(CONFIG, "outputs.switches", pins={"yes": 16, "no": 17}, pulse_s=4.0)
