"""From EEG to a choice: `models.box` runs on the Pi, `models.workstation` trains and analyses."""

import os

import sabci._old_names  # noqa: F401

# onnxruntime reads this once, on import; its own switch can come too late.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
