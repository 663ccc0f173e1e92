"""A wire protocol on a serial port or RFCOMM."""

import contextlib
import threading

from firmware_bridge.amplifiers.source import Block, Source, WireDriver
from firmware_bridge.links.link import Link, LinkError, is_bluetooth_address
from firmware_bridge.links.rfcomm import open_rfcomm
from firmware_bridge.links.serial_port import open_serial_port


class WiredSource(Source):
    def __init__(self, driver: WireDriver) -> None:
        self.info = driver.info
        self._driver = driver
        self._link: Link | None = None

    def open(self, cancel: threading.Event) -> None:
        settings = self._driver.settings
        if is_bluetooth_address(settings.port):
            self._link = open_rfcomm(
                settings.port, settings.rfcomm_channel, cancel, settings.adapter
            )
        else:
            self._link = open_serial_port(settings.port, self._driver.baud, cancel)
        self._driver.start(self._link)

    def read(self, timeout_s: float) -> Block | None:
        assert self._link is not None
        return self._driver.decode(self._link.read(timeout_s))

    def close(self) -> None:
        link, self._link = self._link, None
        if link is not None:
            with contextlib.suppress(LinkError):  # a broken link has stopped it already
                link.write(self._driver.stop_command)
            link.close()
