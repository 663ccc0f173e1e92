"""Every released name that the code no longer uses, and what stands in for it.

Code that is kept only for such a name lives in the `retired_*` modules beside this one.
"""

_READERS, _RETIRED_READERS = "models.workstation.readers", "sabci._old_names.retired_readers"
_PERFORMERS, _STATE = "appliance.daemon._performers", "appliance.daemon._state"


def _in(module: str, names: str) -> dict[str, str]:
    return {name: f"{module}:{name}" for name in names.split()}


# An old module, and the one that holds its names now.
MOVED_MODULES: dict[str, str] = {
    "appliance.page.settings": "appliance.config.page",
    "appliance.screen.settings": "appliance.config.screen",
    "appliance.session.settings": "appliance.config.session",
    "appliance.config.toml_file": "appliance._toml.reading",
    "appliance.config.keys": "appliance._toml.keys",
    "appliance.daemon.glitches": "appliance.daemon._health.glitches",
    "appliance.daemon.history": "appliance.storage._history",
    "appliance.daemon.notify": "appliance.daemon._health.notify",
    "appliance.daemon.sound": f"{_PERFORMERS}.sound",
    "appliance.daemon.tape": f"{_PERFORMERS}.recordings",
    "appliance.daemon.trainer": f"{_PERFORMERS}.trainer",
}

# By old module: an old name, and "module:name" of what it is now.
MOVED_NAMES: dict[str, dict[str, str]] = {
    "appliance.menus.speller.layout": {"Haste": "appliance.menus.speller.layout:StepTolerance"},
    "models.workstation.decoders.catalogue": {
        "Layout": "models.workstation.decoders.catalogue:FeatureShape"
    },
    "models.workstation.report.blocks": {"Block": "models.workstation.report.blocks:Element"},
    "appliance.storage.recorder_files": {"Block": "appliance.storage.recorder_files:Stretch"},
    "firmware_bridge.outputs.output": {"Trial": "firmware_bridge.outputs.output:Probe"},
    "appliance.remote.ssh": {"Box": "appliance.remote.ssh:Address"},
    "appliance.daemon.client": {"DEFAULT_SOCKET": "appliance._paths:DEFAULT_SOCKET"},
    "appliance.storage.box_state": {"open_profile": "appliance.config.state_folder:open_profile"},
    "appliance.daemon.box": {
        name: f"{_PERFORMERS}.outlet:{name}"
        for name in ("PRESS_ARRIVES_WITHIN_S", "HALTED", "OUTPUTS_FAILED", "REFUSED", "NOT_WIRED")
    },
    "appliance.daemon.shelf": {
        "Shelf": "sabci._old_names.retired_shelf:Shelf",
        "MENDABLE": f"{_STATE}.writer:FILE_ERRORS",
        "CANNOT_SAVE": f"{_STATE}.writer:CANNOT_SAVE",
        "CANNOT_LOAD": f"{_STATE}.poller:CANNOT_LOAD",
        "log": f"{_STATE}.loader:log",
    },
    "appliance.daemon.tape": {"Tape": f"{_PERFORMERS}.recordings:Recordings"},
    "appliance.daemon.trainer": _in("sabci._old_names.retired_training", "Training"),
    "audio_out.speech": {"MAX_CHARACTERS": "audio_out._voices.script:MAX_CHARACTERS"},
    **{
        f"{_READERS}.{name}": _in(_RETIRED_READERS, "read")
        for name in ("bci2000", "brainvision", "through_mne", "xdf")
    },
    f"{_READERS}.channels": _in(_RETIRED_READERS, "judge_name is_marker_name pick_eeg left_out")
    | _in(_RETIRED_READERS, "counter_breaks report_breaks")
    | _in("sabci._channel_rule", "UNICORN_CHANNELS UNICORN_COUNTER UNICORN_VALIDITY")
    | _in("sabci._channel_rule", "split_unit has_unicorn_layout")
    | _in(f"{_READERS}._assembly.picking", "find_name"),
    f"{_READERS}.delimited": _in(_RETIRED_READERS, "read")
    | _in(f"{_READERS}._formats.delimited", "LIMIT_BYTES"),
    f"{_READERS}.delimited_layout": _in(_RETIRED_READERS, "Layout find_layout"),
    f"{_READERS}.edf_header": _in(
        f"{_READERS}._formats.edf_header", "EdfHeader SAMPLE_BYTES_BY_SUFFIX"
    ),
    f"{_READERS}.markers": _in(_RETIRED_READERS, "column_markers require_spread")
    | _in(f"{_READERS}._assembly.targets", "Marker as_code mark_targets"),
    f"{_READERS}.units": _in(_RETIRED_READERS, "to_microvolts")
    | _in(f"{_READERS}._assembly.units", "microvolts_per"),
}

# By "module:Class" as it is now: an old attribute, and the dotted path to it from an instance,
# or the "module:function" that makes it from one.
MOVED_MEMBERS: dict[str, dict[str, str]] = {
    "appliance.daemon.box:Box": {
        "shelf": "sabci._old_names.retired_shelf:shelf_of",
        "tape": "recordings",
    },
    "appliance.config.page:PageSettings": {"needs_token": "needs_access_code"},
    "appliance.menus.speller.layout:Layout": {"haste": "tolerance"},
    "appliance.menus.speller.fixed_places:FixedPlaces": {"haste": "tolerance"},
    "appliance.menus.speller.halving:Halving": {"haste": "tolerance"},
}
