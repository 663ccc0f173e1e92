"""Lab Streaming Layer in, through mne-lsl: the route for a g.USBamp and most other amplifiers."""

import math
import threading
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.amplifiers.drivers.lsl_channels import _has_vague_labels, describe_channels
from firmware_bridge.amplifiers.events import AmplifierInfo
from firmware_bridge.amplifiers.settings import AmplifierSettings
from firmware_bridge.amplifiers.source import AmplifierError, Block, Source
from sabci._channel_rule import UNICORN_COUNTER, UNICORN_VALIDITY, has_unicorn_layout
from sabci._text import tr

_SEARCH_S = 1.0
_ANSWER_S = 3.0
_BUFFERED_S = 2
_RATES_HZ = (50, 5000)
_MOST_COLUMNS = 256
_SANE_AGE_S = (-0.02, 0.25)
_REGULAR_FOR_S = 2.0
_GLIMPSE_S = 0.4
_CHUNK_SAMPLES = 4096


def find_streams(seconds: float) -> list[Any]:
    """Every stream of numbers at a steady rate that answers in time."""
    try:
        from mne_lsl.lsl import resolve_streams
    except ModuleNotFoundError as error:
        raise AmplifierError(
            f"Lab Streaming Layer needs {error.name}, which is not installed. "
            "In the sabci folder, run: pip install '.[lsl]'",
            spoken=tr("The software for this amplifier is not installed. Have it added."),
        ) from error
    found = resolve_streams(timeout=seconds)
    return [stream for stream in found if stream.sfreq > 0 and stream.dtype != "string"]


class LslSource(Source):
    applies_channel_names = True

    def __init__(self, settings: AmplifierSettings) -> None:
        self._settings = settings
        self._inlet: Any = None

    def open(self, cancel: threading.Event) -> None:
        stream = self._resolve()
        from mne_lsl.lsl import StreamInlet, local_clock

        self._monotonic_lead_s = time.monotonic() - local_clock()
        try:
            # liblsl's own recovery would hide the outage, and then deliver the backlog.
            self._inlet = StreamInlet(stream, max_buffered=_BUFFERED_S, recover=False)
            self._inlet.open_stream(_ANSWER_S)
            description = self._inlet.get_sinfo(_ANSWER_S).as_xml
            self._inlet.time_correction(_ANSWER_S)
            vague = _has_vague_labels(description, stream.n_channels)
            rows = self._glimpse(stream.sfreq) if vague else None
            self._inlet.flush()
        except (TimeoutError, RuntimeError) as error:
            raise self._lost(error) from error
        channels = describe_channels(description, stream.n_channels, self._settings, rows)
        self._is_unicorn = rows is not None and has_unicorn_layout(rows)
        self._last_count: tuple[float, int] | None = None  # a Unicorn's counter, and its position
        self._columns, self._scales_uv = channels.columns, np.array(channels.scales_uv)
        self.info = AmplifierInfo("lsl", channels.names, float(stream.sfreq), limit_uv=math.inf)
        self._counter = StampCounter(self.info.rate_hz)

    def read(self, timeout_s: float) -> Block | None:
        try:
            values, stamps_s = self._pull(timeout_s)
            if not len(stamps_s):
                return None
            taken_s = stamps_s[-1] + self._inlet.time_correction(0.0) + self._monotonic_lead_s
        except (TimeoutError, RuntimeError) as error:
            raise self._lost(error) from error
        # Some senders stamp by the wall clock. Arrival times then serve, as for any other link.
        sane = _SANE_AGE_S[0] < time.monotonic() - taken_s < _SANE_AGE_S[1]
        samples_uv = values[:, self._columns].astype(np.float64) * self._scales_uv
        whole = np.isfinite(samples_uv).all(axis=1)  # senders fill their own gaps with NaN
        if self._is_unicorn:
            positions = self._counted(values[:, UNICORN_COUNTER].astype(np.float64))
            whole &= values[:, UNICORN_VALIDITY] != 0
        else:
            positions = self._counter.count(stamps_s)
        if not whole.any():
            return None
        last_taken_s = float(taken_s) if sane and whole[-1] else None
        return Block(samples_uv[whole], positions[whole].tolist(), taken_s=last_taken_s)

    def close(self) -> None:
        inlet, self._inlet = self._inlet, None
        if inlet is not None:
            inlet.close_stream()

    def _glimpse(self, rate_hz: float) -> NDArray[Any]:
        rows: NDArray[Any] = self._inlet.pull_chunk(_ANSWER_S, round(_GLIMPSE_S * rate_hz))[0]
        if len(rows) < 2:  # to guess now could take a counter for EEG all day
            raise TimeoutError("It sends no samples.")
        return rows.copy()

    def _counted(self, counts: NDArray[np.float64]) -> NDArray[np.int64]:
        """UnicornLSL stamps on arrival, so only the counter shows what the radio lost."""
        last_count, position = self._last_count or (counts[0] - 1, -1)
        steps = np.diff(counts, prepend=last_count)
        # After 18 hours a float32 counts in twos, which is no loss.
        lost = (steps > np.maximum(np.spacing(counts.astype(np.float32)), 1)) & (steps < 2**16)
        positions = position + np.cumsum(np.where(lost, steps, 1)).astype(np.int64)
        self._last_count = counts[-1], int(positions[-1])
        return positions

    def _pull(self, timeout_s: float) -> tuple[NDArray[Any], NDArray[np.float64]]:
        """liblsl waits for a full chunk, so wait for one sample and then take the rest."""
        first, first_s = self._inlet.pull_chunk(timeout_s, max_samples=1)
        if not len(first_s):
            return first, first_s
        rest, rest_s = self._inlet.pull_chunk(0.0, _CHUNK_SAMPLES)
        return np.concatenate([first, rest]), np.concatenate([first_s, rest_s])

    def _resolve(self) -> Any:
        name = self._settings.port
        streams = find_streams(_SEARCH_S)
        # The name must be given: any EEG stream on the network could be somebody else's.
        matches = [stream for stream in streams if name in (stream.name, stream.source_id)]
        if len(matches) > 1:  # some programs give one name to EEG and to motion
            matches = [stream for stream in matches if stream.stype.upper() == "EEG"] or matches
        if not matches:
            others = ", ".join(sorted(repr(stream.name) for stream in streams)) or "none"
            raise AmplifierError(
                f"There is no LSL stream called {name!r} (found: {others}). "
                "Start the amplifier's own program, or correct `port`."
            )
        if len(matches) > 1:
            sources = ", ".join(sorted(repr(stream.source_id) for stream in matches))
            raise AmplifierError(
                f"{len(matches)} LSL streams are called {name!r}. "
                f"Stop the others, or set `port` to one source id: {sources}."
            )
        stream = matches[0]
        if not _RATES_HZ[0] <= stream.sfreq <= _RATES_HZ[1] or stream.n_channels > _MOST_COLUMNS:
            raise AmplifierError(
                f"The LSL stream {name!r} has {stream.n_channels} columns at {stream.sfreq:g} Hz. "
                f"Send at most {_MOST_COLUMNS}, at {_RATES_HZ[0]} to {_RATES_HZ[1]} Hz."
            )
        return stream

    def _lost(self, error: Exception) -> AmplifierError:
        return AmplifierError(
            f"The LSL stream {self._settings.port!r} is gone. {error} "
            "Check the sending computer and the network."
        )


class StampCounter:
    """Stands in for the sample counter that LSL lacks.

    A jump in the time stamps is a gap only if they have been regular. Many senders stamp each
    chunk as it leaves, and their stamps jump about although nothing is lost.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._last_s: float | None = None
        self._position = -1
        self._regular_samples = 0

    def count(self, stamps_s: NDArray[np.float64]) -> NDArray[np.int64]:
        last_s = stamps_s[0] - 1 / self._rate_hz if self._last_s is None else self._last_s
        periods = np.diff(stamps_s, prepend=last_s) * self._rate_hz
        steps = np.ones(len(periods), np.int64)
        regular_since = -self._regular_samples
        for index in np.flatnonzero(~(np.abs(periods - 1) < 0.25)):
            trusted = index - regular_since >= _REGULAR_FOR_S * self._rate_hz
            if trusted and 1.5 < periods[index] < self._rate_hz:
                steps[index] = round(periods[index])
            else:
                regular_since = int(index)
        self._regular_samples = len(steps) - regular_since
        positions = self._position + np.cumsum(steps)
        self._last_s, self._position = float(stamps_s[-1]), int(positions[-1])
        return positions
