import gc
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["ORT_DISABLE_TELEMETRY"] = "1"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=50)
settings.load_profile("seeded")


def pytest_configure(config):
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory(prefix="sabci-models-")
        config.add_cleanup(folder.cleanup)
        os.environ["SABCI_TEST_MODELS"] = folder.name


def pytest_collection_modifyitems(items):
    """xdist deals the first tests out in pairs: each long one begins at once, on its own worker."""
    timed = [item for item in items if item.get_closest_marker("realtime")]
    long = [item for item in timed if item.get_closest_marker("realtime").kwargs.get("long")]
    short = [item for item in timed if item not in long]
    first = [item for pair in zip(long, short, strict=False) for item in pair]
    items[:] = [*first, *(item for item in items if item not in first)]


def pytest_collection_finish():
    """A full collection over all that was imported would hold up a rig's threads.

    On a busy machine one can last over 0.8 s, and the box then finds its amplifier stalled.
    """
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of real EEG, which may not be redistributed."""
    from tests.rigs.real_eeg import SHARED

    if not (SHARED / "eeg").is_dir():
        pytest.skip("real EEG is not part of the project; set SABCI_SHARED to its folder")
    return SHARED


@pytest.fixture(scope="session")
def sabci():
    """Run the installed command, and check its exit status."""

    def run(*arguments, status=0, **options):
        command = [Path(sys.executable).with_name("sabci"), *map(str, arguments)]
        result = subprocess.run(command, capture_output=True, text=True, check=False, **options)
        assert result.returncode == status, result.stderr
        assert "Traceback" not in result.stderr
        return result

    return run
