"""`report`: the analysis of recordings and listening tests, as one page."""

import functools
import logging
import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from appliance.errors import ApplianceError
from appliance.presets.loader import load_preset, preset_names
from appliance.storage.files import write_atomically
from models.box.files.recording import Recording
from models.workstation.analysis._conversation import read_conversation
from models.workstation.analysis.listening.statistics import Listening, analyse_listening
from models.workstation.analysis.listening.table import is_listening_table, read_listening_table
from models.workstation.analysis.montage import is_eye_channel
from models.workstation.analysis.people import by_person
from models.workstation.analysis.study import Analysis, Study, analyse
from models.workstation.readers import _opening
from models.workstation.readers.options import ReadOptions
from models.workstation.report.page import render_report
from models.workstation.report.summary import headlines, summarise
from sabci._front.reading import Readable, options_from, several

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Report:
    html: str = field(repr=False)
    people: list[Analysis] = field(repr=False)
    listening: Listening | None = field(repr=False)
    headlines: list[str]

    @property
    def figures(self) -> dict[str, Any]:
        """What `sabci report --json` prints."""
        return summarise(self.people, self.listening)


def report(
    recordings: "Readable | Iterable[Readable]",
    output: str | os.PathLike[str] | None = None,
    *,
    preset: str | os.PathLike[str] | None = None,
    one_person: bool = False,
    seed: int = 0,
    progress: Callable[[str, str, float], None] = lambda subject, step, share: None,
    warn: Callable[[str], None] = _log.warning,
    **reading: Any,
) -> Report:
    """Analyse recordings and listening-test tables, and write the page to `output` if given."""
    options, path = options_from(reading), None if output is None else Path(output)
    if path:
        _require_writable(path)
    chosen = None if preset is None else Study.of(load_preset(os.fspath(preset)))
    given = _distinct(several(recordings))
    trials, studies, by_study = [], {}, defaultdict(list)
    for each in given:
        if isinstance(each, Path) and is_listening_table(each):
            trials += read_listening_table(each)
        else:
            recording, study = _read(each, options, chosen)
            if not chosen and recording.preset and not study.name:
                warn(
                    f"{recording.path} was made with the preset {recording.preset!r}, which is not "
                    "built in. Name its file with --preset to use its preprocessing."
                )
            studies[study.name] = study
            by_study[study.name].append(recording)
    people = []
    for name, study in studies.items():
        for person, own in by_person(by_study[name], one_person).items():
            pooled = _opening.read_together(own, ReadOptions())
            tick = functools.partial(progress, person)
            people.append(analyse(pooled, study, person=person, seed=seed, progress=tick))
    listening = analyse_listening(trials) if trials else None
    tick = functools.partial(progress, path.name if path else "report")
    html = render_report(people, listening, seed=seed, progress=tick)
    if path:
        write_atomically(path, html.encode(errors="replace"))
    return Report(html, people, listening, headlines(people, listening))


def _require_writable(output: Path) -> None:
    """Before the analysis, which takes a while."""
    if output.suffix.lower() not in (".html", ".htm"):
        raise ApplianceError(f"{output}: the report is a web page. Give -o a name ending in .html.")
    folder = next(parent for parent in output.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise ApplianceError(f"{output}: cannot write in {folder}. Give -o another place.")


def _distinct(given: list[Any]) -> list[Any]:
    """A recording given twice would be tested on what it was trained on."""
    if not given:
        raise ApplianceError("There is nothing to report on. Name at least one recording.")
    items = [Path(each) if isinstance(each, str | os.PathLike) else each for each in given]
    return [*{os.path.realpath(i) if isinstance(i, Path) else id(i): i for i in items}.values()]


def _read(given: object, options: ReadOptions, chosen: Study | None) -> tuple[Recording, Study]:
    recording = _opening.read(given, options)
    if not len(recording.events) and not read_conversation(recording.path):
        recording.require_events()
    if "code" in recording.events.extra:
        recording.require_targets()
    study = chosen or Study(n2pc="target_side" in recording.events.extra)
    if not chosen and recording.preset in preset_names():
        study = Study.of(load_preset(str(recording.preset)))
    eyes = tuple(filter(is_eye_channel, recording.other_channels))
    if study.n2pc and eyes and not options.channels and not isinstance(given, Recording):
        recording = _opening.read(given, replace(options, channels=recording.channels + eyes))
    return recording, study
