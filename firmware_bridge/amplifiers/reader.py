"""The thread that keeps an amplifier connected."""

import contextlib
import math
import threading
import time
from collections import deque
from collections.abc import Callable

from firmware_bridge.amplifiers.drivers import driver_class
from firmware_bridge.amplifiers.drivers.playback import Playback, PlaybackSource
from firmware_bridge.amplifiers.drivers.wired import WiredSource
from firmware_bridge.amplifiers.events import AmplifierEvent, Connected, Lost, Samples
from firmware_bridge.amplifiers.settings import AmplifierSettings
from firmware_bridge.amplifiers.source import NOT_CONNECTED, AmplifierError, Source, WireDriver
from firmware_bridge.amplifiers.timeline import Timeline
from firmware_bridge.links.link import LinkError
from sabci._text import tr

_READ_TIMEOUT_S = 0.05
_HURRY_MARGIN_PERIODS = 1.5  # an epoch's last sample is found by rounding twice
_FIRST_RETRY_S = 0.25
_LONGEST_RETRY_S = 4.0
_STEADY_S = 10.0  # a connection that lasted this long resets the back-off
_TURN_ALLOWANCE_S = 5.0
_OPEN_ALLOWANCE_S = 30.0


class AmplifierReader:
    """Posts `Connected`, `Samples`, `BatteryLow` and `Lost`, and reconnects with back-off.

    While it stays disconnected, it posts `Lost` again only when the reason changes.

    Waking costs more than decoding, so it collects samples only every `turn_s`, except around the
    times given to `hurry`.
    """

    def __init__(
        self,
        settings: AmplifierSettings,
        post: Callable[[AmplifierEvent], None],
        playback: Playback | None = None,
        *,
        turn_s: float = 0.008,
    ) -> None:
        self._settings = settings
        self._post = post
        self._playback = playback
        self._turn_s = turn_s
        self._awaited_s: deque[float] = deque(maxlen=256)
        self._cancel = threading.Event()
        self._thread = threading.Thread(target=self._run, name="amplifier", daemon=True)
        self._overdue_s = math.inf
        self._connected_s = math.inf
        self._last_loss: Lost | None = None

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._cancel.set()
        if self._thread.is_alive():
            self._thread.join(_TURN_ALLOWANCE_S)

    def alive(self, now_s: float) -> bool:
        return self._thread.is_alive() and now_s < self._overdue_s

    def hurry(self, time_s: float) -> None:
        """Post the samples taken around `time_s` the moment they arrive. Give times in order."""
        self._awaited_s.append(time_s)

    def _run(self) -> None:
        retry_s = _FIRST_RETRY_S
        while not self._cancel.is_set():
            self._connected_s = math.inf
            self._overdue_s = time.monotonic() + _OPEN_ALLOWANCE_S
            self._connect_once()
            if time.monotonic() - self._connected_s > _STEADY_S:
                retry_s = _FIRST_RETRY_S
            self._overdue_s = time.monotonic() + retry_s + _TURN_ALLOWANCE_S
            self._cancel.wait(retry_s)
            retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    def _connect_once(self) -> None:
        # The loss is reported before the source is closed, since closing a dead link can be slow.
        with contextlib.ExitStack() as cleanup:
            try:
                source = self._make_source()
                cleanup.callback(source.close)
                source.open(self._cancel)
                self._stream(source)
            except AmplifierError as error:
                self._report(Lost(str(error), error.spoken))
            except LinkError as error:
                self._report(Lost(str(error), NOT_CONNECTED))

    def _make_source(self) -> Source:
        if self._settings.kind == "recording" and self._playback is not None:
            return PlaybackSource(self._settings.port, self._playback)
        if self._settings.kind == "recording" or not self._settings.port:
            raise AmplifierError(
                "No amplifier is set up: [amplifier] needs a `port`. Run: sabci setup amplifier",
                spoken=tr("No amplifier has been set up. Set up the box on its page."),
            )
        driver: WireDriver | Source = driver_class(self._settings.kind)(self._settings)
        return WiredSource(driver) if isinstance(driver, WireDriver) else driver

    def _stream(self, source: Source) -> None:
        names = None if source.applies_channel_names else self._settings.channels
        timeline = Timeline(source.info, self._settings.port, names, self._settings.negated)
        margin_s, posted_s = _HURRY_MARGIN_PERIODS / source.info.rate_hz, -math.inf
        while not self._cancel.is_set():
            block = source.read(_READ_TIMEOUT_S)
            now_s = time.monotonic()
            self._overdue_s = now_s + _TURN_ALLOWANCE_S
            for event in timeline.push(block, now_s):
                if isinstance(event, Lost):
                    self._report(event)
                    return
                if isinstance(event, Connected):
                    self._connected_s, self._last_loss = now_s, None
                elif isinstance(event, Samples):
                    posted_s = event.first_time_s + (len(event.valid) - 1) * event.period_s
                self._post(event)
            while self._awaited_s and self._awaited_s[0] + margin_s < posted_s:
                self._awaited_s.popleft()
            awaited_s = self._awaited_s[0] - margin_s if self._awaited_s else math.inf
            if (nap_s := min(now_s + self._turn_s, awaited_s) - time.monotonic()) > 0:
                self._cancel.wait(nap_s)

    def _report(self, loss: Lost) -> None:
        if loss != self._last_loss and not self._cancel.is_set():
            self._last_loss = loss
            self._post(loss)
