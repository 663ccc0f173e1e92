"""A trained model, ready to run."""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np

from models.box.arrays import Floats
from models.box.metadata import FORMAT_VERSION, INPUT_NAME, OUTPUT_NAME, Metadata, Verdict
from models.errors import ModelError

_RATE_TOLERANCE = 0.005  # a rate worked out from time stamps is never quite the nominal one


def same_rate(first_hz: float, second_hz: float) -> bool:
    return abs(first_hz - second_hz) <= _RATE_TOLERANCE * first_hz


def find_columns(wanted: Sequence[str], offered: Sequence[str]) -> list[int | None]:
    """Where each wanted channel is among those offered. An exact name breaks a tie."""
    exact = {name: column for column, name in enumerate(offered)}
    loose = {_electrode(name): column for name, column in exact.items()}
    return [exact.get(name, loose.get(_electrode(name))) for name in wanted]


def _electrode(name: str) -> str:
    """EDF+ calls the electrode Fz "EEG Fz", and some files pad it to "Fz.."."""
    return name.casefold().removeprefix("eeg ").rstrip(".")


class Graph:
    """An ONNX graph in onnxruntime, on the caller's thread alone."""

    def __init__(self, content: bytes) -> None:
        import onnxruntime  # slow to import, and needless until there is a model

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.enable_cpu_mem_arena = False
        options.log_severity_level = 4  # failures come as exceptions
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        options.add_session_config_entry("session.inter_op.allow_spinning", "0")
        options.add_session_config_entry("session.load_model_format", "ONNX")
        self._session = onnxruntime.InferenceSession(
            content, options, providers=["CPUExecutionProvider"], enable_fallback=False
        )

    @staticmethod
    def failures() -> tuple[type[Exception], ...]:
        """What onnxruntime raises for a graph that it cannot load or run; they share no base."""
        from onnxruntime.capi import onnxruntime_pybind11_state as state

        kinds = [kind for kind in vars(state).values() if isinstance(kind, type)]
        return (RuntimeError, *(kind for kind in kinds if issubclass(kind, Exception)))

    def run(self, features: Floats) -> Floats:
        """(epochs, features) to (epochs, 1 + sounds)."""
        (scores,) = self._session.run([OUTPUT_NAME], {INPUT_NAME: features.astype(np.float32)})
        return np.asarray(scores, dtype=np.float64)


class Model:
    """Made by `load_model`. `source` is how messages refer to it."""

    def __init__(self, source: str, sha256: str, metadata: Metadata, graph: Graph) -> None:
        self.source = source
        self.sha256 = sha256
        self.metadata = metadata
        self.graph = graph
        self.channels = metadata.channels
        self.rate_hz = metadata.plan.rate_hz
        self.epoch_end_s = metadata.plan.window[1] / self.rate_hz
        self.verdict: Verdict = metadata.assessment.verdict
        self.preset = metadata.provenance.preset

    def describe(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "sha256": self.sha256,
            "channels": list(self.channels),
            "rate": self.rate_hz,
            "sounds": list(self.metadata.sounds),
            **msgspec.to_builtins(self.metadata.assessment),
            **msgspec.to_builtins(self.metadata.provenance),
        }

    def require_fit(self, channels: Sequence[str], rate_hz: float, eeg: str = "the EEG") -> None:
        """Refuse EEG at another rate or without the model's channels. Extra ones do no harm."""
        self.columns(channels, eeg)
        if not same_rate(self.rate_hz, rate_hz):
            raise ModelError(
                f"{self.source} was trained at a rate of {self.rate_hz:g} Hz, but {eeg} has "
                f"{rate_hz:g} Hz. Use the rate of the calibration, or calibrate and train again."
            )

    def columns(self, channels: Sequence[str], eeg: str = "the EEG") -> list[int]:
        """Where the model's channels are among these."""
        columns = find_columns(self.channels, channels)
        missing = [name for name, at in zip(self.channels, columns, strict=True) if at is None]
        if missing:
            raise ModelError(
                f"{self.source} needs the channels {', '.join(missing)}, but {eeg} has "
                f"{', '.join(channels)}. Use the electrodes and names of the calibration, "
                "or calibrate and train again."
            )
        return [column for column in columns if column is not None]
