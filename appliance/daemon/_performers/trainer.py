"""Training on the box, in a child process, so that the daemon stays small and Stop stays quick."""

import logging
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import msgspec

from appliance.errors import ApplianceError
from appliance.storage.model_store import ModelStore
from appliance.storage.recorder import Recorder
from models.box._listener.lesson import Learnt, Lesson
from models.box.model_file import Model, parse_model
from models.errors import ModelError
from sabci._text import tr

POLL_S = 0.05
WRITTEN_WITHIN_S = 120.0
FAILED = tr("I could not learn from this calibration.")
_LONGEST_S = 1800.0
_NICENESS = {"calibration": 10, "repair": 10, "use": 39}  # added to the daemon's; 19 is the most

log = logging.getLogger(__name__)


def training_is_installed() -> bool:
    return all(find_spec(name) for name in ("sklearn", "skl2onnx", "onnx"))


class _Job:
    """One lesson. Unless it is cancelled, `done` gets what was learnt and the model installed.

    Nothing is installed after a cancel, nor once a model other than `active` has become so.
    """

    def __init__(
        self,
        lesson: Lesson,
        recorder: Recorder | None,
        models_dir: Path,
        active: str | None,
        done: Callable[[Learnt | None, Model | None], None],
        *,
        gives_way: bool = True,
    ) -> None:
        self._lesson = lesson
        self._niceness = _NICENESS[lesson.occasion] if gives_way else 0
        self._is_written = recorder._written_so_far() if recorder else lambda: True
        self._store = ModelStore(models_dir)
        self._active = active
        self._done = done
        self._cancelled = threading.Event()
        self._thread = threading.Thread(target=self._run, name="training", daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def cancel(self) -> None:
        self._cancelled.set()

    def wait(self, timeout_s: float | None = None) -> None:
        self._thread.join(timeout_s)

    def _run(self) -> None:
        result: tuple[Learnt | None, Model | None] = None, None
        try:
            with tempfile.TemporaryDirectory(prefix="sabci-") as folder:
                path = Path(folder) / f"{self._lesson.occasion}.onnx"
                learnt = self._learn(path)
                result = learnt, self._install(path, learnt) if path.exists() else None
        except (ApplianceError, ModelError, OSError, msgspec.DecodeError) as error:
            if not self._cancelled.is_set():
                log.warning("Training failed: %s", error)
        finally:  # the session waits for an answer, whatever went wrong
            if not self._cancelled.is_set():
                self._done(*result)

    def _learn(self, path: Path) -> Learnt:
        began_s = time.monotonic()
        while not self._is_written():
            if self._cancelled.wait(POLL_S) or time.monotonic() > began_s + WRITTEN_WITHIN_S:
                raise ApplianceError("The recording is still being written.")
        nice = ["nice", "-n", str(self._niceness)]
        command = [*nice, sys.executable, "-P", "-m", "models.workstation._learning", str(path)]
        environment, pipe = os.environ | {"OPENBLAS_NUM_THREADS": "1"}, subprocess.PIPE
        unsent: bytes | None = msgspec.json.encode(self._lesson)
        with subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment
        ) as child:
            while not self._cancelled.is_set() and time.monotonic() < began_s + _LONGEST_S:
                try:
                    output, errors = child.communicate(unsent, timeout=POLL_S)
                except subprocess.TimeoutExpired:
                    unsent = None
                    continue
                if child.returncode:
                    last_words = errors.decode(errors="replace").strip()[-500:]
                    raise ApplianceError(last_words or f"status {child.returncode}")
                return msgspec.json.decode(output, type=Learnt)
            child.kill()
        raise ApplianceError("It took too long.")

    def _install(self, path: Path, learnt: Learnt) -> Model:
        content = path.read_bytes()
        model, repair = parse_model(content, path.name), learnt.finding == "repaired"
        how = "repair" if repair else self._lesson.occasion

        def still_wanted() -> bool:
            return self._store.active_name() == self._active and not self._cancelled.is_set()

        # A repair keeps the verdict, which may have been forced.
        if not self._store._install(
            content, path.name, how, force=repair, still_wanted=still_wanted
        ):
            raise ApplianceError("Another model was installed meanwhile.")
        return model
