"""The path from an amplifier's bytes to events, without a thread or a link."""

from firmware_bridge.amplifiers.drivers import driver_class
from firmware_bridge.amplifiers.events import AmplifierEvent
from firmware_bridge.amplifiers.settings import AmplifierSettings
from firmware_bridge.amplifiers.source import AmplifierError, WireDriver
from firmware_bridge.amplifiers.timeline import Timeline


class Acquisition:
    """The same driver and timeline that `AmplifierReader` runs, for simulated time."""

    def __init__(self, settings: AmplifierSettings) -> None:
        driver = driver_class(settings.kind)
        if not issubclass(driver, WireDriver):
            raise AmplifierError(
                f"An amplifier of kind {settings.kind!r} has no wire protocol. Choose one that has."
            )
        self._driver = driver(settings)
        self._timeline = Timeline(
            self._driver.info, settings.port, settings.channels, settings.negated
        )
        self.info = self._timeline.info

    def feed(self, data: bytes, now_s: float) -> list[AmplifierEvent]:
        """Take the bytes that had arrived by `now_s`. Pass none to let it notice a stall."""
        try:
            block = self._driver.decode(data)
        except AmplifierError as error:
            return self._timeline.fail(error)
        return self._timeline.push(block, now_s)
