"""The first release's training on the box: one recording, and no rival."""

import json
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path

from appliance.daemon._performers.trainer import FAILED, POLL_S, WRITTEN_WITHIN_S, log
from appliance.errors import ApplianceError
from appliance.session.events import Trained
from appliance.storage.model_store import ModelStore
from appliance.storage.recorder import Recorder
from models.box.model_file import load_model
from models.errors import ModelError


class Training:
    """One run of `sabci train`. A model with no reliable response is not installed."""

    def __init__(
        self,
        recorder: Recorder,
        store: ModelStore,
        options: list[str],
        done: Callable[[Trained], None],
    ) -> None:
        self._options = options
        self._recorder = recorder
        self._store = store
        self._done = done
        self._cancelled = threading.Event()
        self._thread = threading.Thread(target=self._run, name="training", daemon=True)
        self._thread.start()

    def cancel(self) -> None:
        self._cancelled.set()

    def wait(self, timeout_s: float | None = None) -> None:
        self._thread.join(timeout_s)

    def _run(self) -> None:
        trained = Trained(None, FAILED)
        try:
            with tempfile.TemporaryDirectory(prefix="sabci-") as folder:
                trained = self._train_and_install(Path(folder) / "calibration.onnx")
        except (ApplianceError, ModelError, OSError) as error:
            if not self._cancelled.is_set():
                log.warning("Training failed: %s", error)
        finally:  # the session waits for an answer, whatever went wrong
            if not self._cancelled.is_set():
                self._done(trained)

    def _train_and_install(self, model_path: Path) -> Trained:
        deadline_s = time.monotonic() + WRITTEN_WITHIN_S
        while not self._recorder.finished:
            if self._cancelled.wait(POLL_S) or time.monotonic() > deadline_s:
                raise ApplianceError(f"{self._recorder.path} is still being written.")
        arguments = ["train", "--json", "-o", str(model_path), *self._options]
        result = json.loads(self._run_child([*arguments, "--", str(self._recorder.path)]))
        if result["verdict"] == "none":
            return Trained(None, result["summary"])
        self._store.install(model_path)
        return Trained(load_model(model_path).sha256, result["summary"])

    def _run_child(self, arguments: list[str]) -> str:
        command = ["nice", "-n", "10", sys.executable, "-P", "-m", "appliance", *arguments]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as child:
            while not self._cancelled.is_set():
                try:
                    output, errors = child.communicate(timeout=POLL_S)
                except subprocess.TimeoutExpired:
                    continue
                if child.returncode:
                    raise ApplianceError(errors.strip()[-500:] or f"status {child.returncode}")
                return output
            child.kill()
        raise ApplianceError("Training was stopped.")
