"""A listener's models: stage, verify, switch atomically, and keep the earlier ones.

The folder holds one file per model and an index. Replacing the index is the only step that
changes which model is active, so a kill or a power cut leaves either the old model or the new.
"""

import fcntl
import hashlib
import os
import stat
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from appliance.errors import ApplianceError
from appliance.storage.box_state import known_amplifier
from appliance.storage.files import (
    make_private_folder,
    read_json,
    sync_folder,
    write_atomically,
    write_json,
)
from appliance.storage.model_vetting import vet_model
from appliance.storage.profiles import Profile
from models.box.metadata import Assessment
from models.box.model_file import MAX_BYTES, Model, load_model
from models.errors import ModelError
from sabci._text import tr

FORMAT_VERSION = 1
Fit = tuple[Sequence[str], float]  # the amplifier's channels and its rate in Hz
_Origin = Literal["installed", "calibration", "use", "repair", "rollback"]
_MOST_LEARNT = 12  # of the box's own models; those that people installed are never deleted
_MOST_POINTS = 60


class Entry(msgspec.Struct, frozen=True, kw_only=True):
    name: Annotated[str, msgspec.Meta(pattern=r"\A[0-9]+-[0-9a-f]{8}\Z")]
    sha256: str
    source: str
    verdict: str
    installed: str
    epoch_ms: float
    made_here: bool = False  # by the box, which may delete it again
    flashed: bool | None = None  # a person chose it, or what it repairs; None in the first release

    @property
    def chosen_by_hand(self) -> bool:
        return self.source != "calibration.onnx" if self.flashed is None else self.flashed


class _Point(msgspec.Struct, frozen=True, kw_only=True):
    """A change of model, for the trend."""

    date: str
    auc: float
    seconds: float
    how: _Origin


class _Index(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = FORMAT_VERSION
    models: tuple[Entry, ...] = ()
    history: tuple[str, ...] = ()  # the active model's name first, then those to go back to
    trend: tuple[_Point, ...] = ()

    def candidates(self) -> list[Entry]:
        return [entry for name in self.history for entry in self.models if entry.name == name]

    def switched(self, history: tuple[str, ...], how: _Origin, found: Assessment) -> "_Index":
        point = _Point(date=str(date.today()), auc=found.auc, seconds=found.selection_s, how=how)
        trend = (*self.trend, point)[-_MOST_POINTS:]
        return msgspec.structs.replace(self, history=history, trend=trend)

    def pruned(self) -> "_Index":
        """Without the surplus of the box's own models: first those undone, then the oldest."""
        undone = [entry for entry in reversed(self.models) if entry.name not in self.history]
        own = [entry.name for entry in (*self.candidates(), *undone) if entry.made_here]
        surplus = own[_MOST_LEARNT:]
        return msgspec.structs.replace(
            self,
            models=tuple(entry for entry in self.models if entry.name not in surplus),
            history=tuple(name for name in self.history if name not in surplus),
        )


@dataclass(frozen=True)
class _Lineage:
    """Where the active model came from."""

    active: str | None = None
    flashed: bool = False
    can_go_back: bool = False
    trend: tuple[_Point, ...] = ()


@dataclass(frozen=True)
class Listing:
    active: str | None  # the model that a box started now would use
    models: tuple[Entry, ...]
    problems: dict[str, str]  # why a model does not load, by its name


class ModelStore:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._index_path = folder / "index.json"

    def install(self, path: Path, *, force: bool = False, fit: Fit | None = None) -> Entry:
        """Check a model file and make it the active one. `force` accepts the verdict `none`."""
        return self.install_content(read_model_file(path), str(path), force=force, fit=fit)

    def install_content(
        self, content: bytes, source: str, *, force: bool = False, fit: Fit | None = None
    ) -> Entry:
        """As `install`, for a model that `source` names in messages."""
        entry = self._install(content, source, "installed", force=force, fit=fit)
        assert entry is not None
        return entry

    def _install(
        self,
        content: bytes,
        source: str,
        how: _Origin,
        *,
        force: bool = False,
        fit: Fit | None = None,
        still_wanted: Callable[[], bool] = lambda: True,
    ) -> Entry | None:
        """`still_wanted` is asked after the slow checks, with other writers kept out."""
        with self._locked():
            index = self._index()
            staged = self._folder / ".staged.onnx"
            try:
                write_atomically(staged, content)
                vetted = vet_model(staged, source, fit)
                if vetted.verdict == "none" and not force:
                    raise ApplianceError(
                        f"{source} has the verdict 'none': training found no reliable response, "
                        "so its selections would be guesses. Calibrate again, or add --force."
                    )
                sha256 = hashlib.sha256(content).hexdigest()
                numbers = [int(entry.name.partition("-")[0]) for entry in index.models]
                mends_flashed = how == "repair" and index.candidates()[0].chosen_by_hand
                entry = self._intact_copy(index, sha256) or Entry(
                    name=f"{max(numbers, default=0) + 1}-{sha256[:8]}",
                    sha256=sha256,
                    source=Path(source).name,
                    verdict=vetted.verdict,
                    installed=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
                    epoch_ms=vetted.epoch_ms,
                    made_here=how != "installed",
                    flashed=how == "installed" or mends_flashed,
                )
                staged.replace(self._path(entry))
            finally:
                staged.unlink(missing_ok=True)
            sync_folder(self._folder)
            earlier = tuple(name for name in index.history if name != entry.name)
            if how == "installed":  # a person may choose a model that the box had made
                entry = msgspec.structs.replace(entry, made_here=False, flashed=True)
            models = {each.name: each for each in (*index.models, entry)}
            changed = msgspec.structs.replace(index, models=tuple(models.values()))
            wanted = still_wanted()
            if wanted:
                assert vetted.assessment is not None
                index = changed.switched((entry.name, *earlier), how, vetted.assessment).pruned()
                write_json(self._index_path, index)
            for each in changed.models:
                if each not in index.models:
                    self._path(each).unlink(missing_ok=True)
        return entry if wanted else None

    def rollback(self) -> Entry:
        """Go back to the last model that was active before this one and still loads."""
        if self._index_path.exists():
            with self._locked():
                index = self._index()
                working = [entry for entry in index.candidates()[1:] if not self._problem(entry)]
                if working:
                    history = index.history[index.history.index(working[0].name) :]
                    found = self._load(working[0]).metadata.assessment
                    write_json(self._index_path, index.switched(history, "rollback", found))
                    return working[0]
        raise ApplianceError(
            f"{self._folder} holds no earlier model that works, so nothing was changed. "
            "Install one with: sabci model install MODEL"
        )

    def listing(self) -> Listing:
        index = self._index()
        problems = {entry.name: found for entry in index.models if (found := self._problem(entry))}
        active = next((e.name for e in index.candidates() if e.name not in problems), None)
        return Listing(active, index.models, problems)

    def active_name(self) -> str | None:
        """Changes whenever `load_active` is worth calling again. Cheap, and never raises."""
        try:
            return next(iter(self._index().history), None)
        except (ApplianceError, OSError):
            return None

    def load_active(self) -> tuple[Model | None, str | None]:
        """The active model or else the last good one, with a sentence to speak if it gave way."""
        try:
            candidates = self._index().candidates()
        except (ApplianceError, OSError):
            return None, tr(
                "The list of models cannot be read. Ask the developer to run sabci doctor."
            )
        for entry in candidates:
            try:
                model = self._load(entry)
            except (ModelError, OSError):
                continue
            if entry is candidates[0]:
                return model, None
            return model, tr("The newest model could not be loaded. Using the last good one.")
        return None, tr(
            "No stored model could be loaded. Please calibrate."
        ) if candidates else None

    def _lineage(self) -> _Lineage:
        """Cheap, and never raises."""
        try:
            index = self._index()
            active, *earlier = index.candidates()
        except (ApplianceError, OSError, ValueError):
            return _Lineage()
        return _Lineage(active.name, active.chosen_by_hand, bool(earlier), index.trend)

    def _index(self) -> _Index:
        return read_json(self._index_path, _Index, FORMAT_VERSION) or _Index()

    def _path(self, entry: Entry) -> Path:
        return self._folder / f"{entry.name}.onnx"

    def _load(self, entry: Entry) -> Model:
        path = self._path(entry)
        with path.open("rb") as file:  # first, so that damaged bytes never reach the runtime
            if hashlib.file_digest(file, "sha256").hexdigest() != entry.sha256:
                raise ModelError(f"{path} has changed since it was installed. Install it again.")
        return load_model(path)

    def _problem(self, entry: Entry) -> str | None:
        try:
            self._load(entry)
        except ModelError as error:
            return str(error)
        except OSError as error:
            return f"{self._path(entry)}: {error.strerror}. Install it again."
        return None

    def _intact_copy(self, index: _Index, sha256: str) -> Entry | None:
        # A damaged copy is not mended in place: the daemon reloads only on a change of name.
        copies = (entry for entry in index.models if entry.sha256 == sha256)
        return next((entry for entry in copies if not self._problem(entry)), None)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Keep out other writers, and clear away what a killed one left."""
        try:
            make_private_folder(self._folder)
            descriptor = os.open(self._folder, os.O_RDONLY | os.O_DIRECTORY)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX)
                for pattern in ("..staged.onnx.*", ".index.json.*"):
                    for leftover in self._folder.glob(pattern):
                        leftover.unlink()
                yield
            finally:
                os.close(descriptor)
        except OSError as error:
            raise ApplianceError(
                f"Cannot write to {self._folder}: {error.strerror}. "
                "Check its owner and the free space with: sabci doctor"
            ) from error


def install_model(profile: Profile, content: bytes, source: str, force: bool) -> tuple[Entry, str]:
    """Check a model against this box and install it. Also gives the box's answer, in words."""
    fit = known_amplifier(profile.state_dir)
    entry = ModelStore(profile.models_dir).install_content(content, source, force=force, fit=fit)
    answer = (
        f"Installed {entry.source} as {entry.name} for listener {profile.code}: verdict "
        f"{entry.verdict}, {entry.epoch_ms:g} ms an epoch. It is used from the next session on."
    )
    if fit is None:
        answer += " No amplifier has been connected yet, so channels and rate are checked at Start."
    return entry, answer


def require_model_size(size_bytes: int, source: str) -> None:
    if size_bytes > MAX_BYTES:
        raise ApplianceError(
            f"{source} is too large for a model: the limit is {MAX_BYTES / 2**20:.0f} MiB. "
            "Name the .onnx file that `sabci train` wrote."
        )


def read_model_file(path: Path) -> bytes:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise ApplianceError(f"{path} is not a file. Name the .onnx file that `sabci train` wrote.")
    require_model_size(status.st_size, str(path))
    return path.read_bytes()
