"""Checks of what the box keeps: its folder, its sounds and menu, its voice and its model."""

import os
import shutil

from appliance.config.schema import Config
from appliance.doctor.finding import Finding, failed, passed, warned
from appliance.errors import ApplianceError
from appliance.menus.loader import load_menu
from appliance.presets.loader import load_preset
from appliance.presets.stimuli import make_stimuli
from appliance.storage.box_state import JOIN_THE_GROUP, known_amplifier
from appliance.storage.profiles import find_profile
from audio_out._voices.files import OWN_VOICE, require_speaks
from audio_out.errors import AudioError
from audio_out.speech import Voice
from models.errors import ModelError
from sabci._language import load_language

LEAST_FREE_BYTES = 500_000_000  # 17 hours of 8 channels at 250 Hz
_CALIBRATE = "Calibrate, or send one with: sabci flash MODEL HOST"


def check_storage(config: Config) -> Finding:
    folder = config.state_dir.absolute()
    existing = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not existing.is_dir():
        return failed("The state folder is not a folder.", "Correct state_dir.", existing)
    if os.statvfs(existing).f_flag & os.ST_RDONLY:
        remedy = "The card may be failing: pull the recordings, and replace it."
        return failed("The disk is read-only.", remedy, folder)
    if not os.access(existing, os.R_OK | os.W_OK | os.X_OK):
        return failed("The state folder may not be written.", JOIN_THE_GROUP, folder)
    free_bytes = shutil.disk_usage(existing).free
    summary = f"{free_bytes / 1e9:.1f} GB are free."
    if free_bytes < LEAST_FREE_BYTES:
        remedy = "Fetch the recordings with sabci pull, then delete old ones on the box."
        return failed(summary, remedy, folder)
    return passed(summary, str(folder))


def check_speech(config: Config) -> Finding:
    try:
        voice = Voice(config.speech, config.audio)
    except (AudioError, OSError) as error:
        return failed("The voice cannot be set up.", "Correct the [speech] table.", error)
    if not voice.available:
        return failed("espeak-ng is not installed.", "Run: sudo apt install espeak-ng")
    natural = [config.speech.voice, *config.state_dir.glob(f"listeners/*/{OWN_VOICE}")]
    try:
        for model in filter(None, natural):
            require_speaks(model, config.speech.language)
    except AudioError as error:
        remedy = "Give it again with: sabci setup voice"
        return failed("A Piper voice does not speak, so espeak-ng stands in.", remedy, error)
    if warning := load_language(config.speech.language).warning:
        remedy = "Add a catalogue for it, or choose another language under [speech]."
        return warned("The box's own sentences have no translation.", remedy, warning)
    return passed(
        "Piper speaks, and espeak-ng is there." if any(natural) else "espeak-ng is there."
    )


def check_paradigm(config: Config) -> Finding:
    try:
        preset = load_preset(config.session.chosen_preset)
        stimuli = make_stimuli(preset, config.audio, Voice(config.speech, config.audio))
        load_menu(config.session.menu, len(stimuli.names))
    except (ApplianceError, AudioError, OSError) as error:
        remedy = "Correct preset or menu under [session], or the loudspeakers under [audio]."
        return failed("The preset and the menu cannot be used.", remedy, error)
    summary = f"The preset's {len(stimuli.names)} choices and the menu load."
    return passed(summary, " ".join(stimuli.warnings) or None)


def check_model(config: Config) -> Finding:
    """Call this only once the runtime has passed its own check: the import loads it."""
    from appliance.storage.model_store import ModelStore

    try:
        store = ModelStore(find_profile(config.state_dir).models_dir)
        listing, fit = store.listing(), known_amplifier(config.state_dir)
    except (ApplianceError, OSError) as error:
        remedy = "Restore the damaged file or move it away, and see that storage passes."
        return failed("The listener's files cannot be read.", remedy, error)
    model, notice = store.load_active()
    if notice:
        remedy = "Flash it again, or settle for the one before with: sabci model rollback"
        return failed(notice, remedy, " ".join(listing.problems.values()))
    if model is None:
        return failed("There is no model yet.", _CALIBRATE)
    try:
        if fit:
            model.require_fit(*fit)
    except ModelError as error:
        return failed("The model was made for another amplifier.", _CALIBRATE, error)
    summary = f"{len(model.channels)} channels at {model.rate_hz:g} Hz, verdict {model.verdict}."
    if model.verdict == "none":
        return failed(summary, "Training found no reliable response. Calibrate again.")
    return passed(summary, listing.active)
