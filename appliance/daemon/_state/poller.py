"""Hands the session a new setup whenever the listener, the model or a preference has changed."""

from collections.abc import Callable

from appliance.daemon._state.loader import SetupLoader
from appliance.daemon._state.writer import FILE_ERRORS, StateWriter
from appliance.daemon.worker import Defer, Work
from appliance.session._parts import Part
from appliance.session.events import Event, Notice, Prepared, Trouble
from appliance.session.setup import Setup
from appliance.storage.profiles import find_profile
from sabci._text import tr

CANNOT_LOAD = tr("The listener's files cannot be read. Please call whoever looks after the box.")


class SetupPoller:
    def __init__(
        self, loader: SetupLoader, writer: StateWriter, defer: Defer, post: Callable[[Event], None]
    ) -> None:
        self._loader = loader
        self._writer = writer
        self._defer = defer
        self._post = post
        self._looking = False

    def look_for_changes(self) -> None:
        """Pick up another listener, or a model that was installed or rolled back."""
        if not self._looking:
            self._looking = True
            self._defer(self._look)

    def change(self, write: Work) -> None:
        """Store something that the setup is made of, and load that again."""
        self._writer.store(write)
        self._defer(self.reload)

    def change_listener(self, code: str) -> None:
        self._loader.listener = code
        self._writer.is_failing = False  # so that this failure is told too
        self.change(lambda: find_profile(self._writer.state_dir, code).activate())

    def reload(self) -> None:
        """Blocks, so it belongs on the disk's thread."""
        try:
            self.offer(self._loader.load())
        except FILE_ERRORS as error:
            self._post(Trouble(Part.SETUP, str(error), CANNOT_LOAD))

    def offer(self, setup: Setup) -> None:
        self._post(Prepared(setup))
        if self._loader.model_notice:
            self._post(Notice(self._loader.model_notice))

    def _look(self) -> None:
        try:
            is_current = self._loader.is_current()
        except FILE_ERRORS:
            is_current = False  # loading again names the cause
        if not is_current:
            self.reload()
        self._looking = False
