"""Writes any named columns in every format that can hold them, and nothing else besides."""

import mne
import numpy as np

from tests.rigs import eeg_files as files
from tests.rigs.eeg_files import RATE_HZ


def raw_of(columns):
    """Every channel has the type EEG, as many exporters leave it."""
    info = mne.create_info(list(columns), RATE_HZ, "eeg")
    scales = [[1e-6 if np.any(values % 1) else 1] for values in columns.values()]
    return mne.io.RawArray(np.array(list(columns.values())) * scales, info, verbose="error")


def _rows(columns):
    return np.column_stack(list(columns.values())).astype(float)


def _edf(path, columns):
    signals = [(name, "uV", 0.1 if np.any(v % 1) else 1, v) for name, v in columns.items()]
    return files.write_edf(path, signals)


def _fif(folder, columns):
    raw_of(columns).save(folder / "x_raw.fif", fmt="double", verbose="error")
    return folder / "x_raw.fif"


def _xdf(folder, columns):
    rows, described = _rows(columns), [(name, "EEG", "uV") for name in columns]
    stamps_s = np.cumsum(np.ones(len(rows))) / RATE_HZ
    return files.write_xdf(folder / "x.xdf", ("amp", "EEG", RATE_HZ, described, stamps_s, rows))


def _bci2000(folder, columns):
    count, names = len(columns), " ".join(name.replace(" ", "%20") for name in columns)
    rest = (
        "[ State Vector Definition ]\r\nRunning 1 0 0 0\r\n[ Parameter Definition ]\r\n"
        f"Source float SamplingRate= {RATE_HZ}\r\nSource list ChannelNames= {count} {names}\r\n"
        f"Source floatlist SourceChGain= {count} {'1 ' * count}\r\n\r\n"
    )
    first = "BCI2000V= 1.1 HeaderLen= {:5} SourceCh= {} StatevectorLen= 4 DataFormat= float32\r\n"
    first = first.format(len(first.format(0, count) + rest), count)
    body = np.pad(_rows(columns), [(0, 0), (0, 1)]).astype("<f4")
    (folder / "x.dat").write_bytes((first + rest).encode() + body.tobytes())
    return folder / "x.dat"


WRITERS = {
    "brainvision": lambda to, c: files.write_brainvision(to / "x.vhdr", _rows(c), list(c)),
    "edf": lambda to, c: _edf(to / "x.edf", c),
    "bdf": lambda to, c: _edf(to / "x.bdf", c),
    "fif": _fif,
    "raw": lambda to, c: raw_of(c),
    "eeglab": lambda to, c: files.write_eeglab(to / "x.set", _rows(c), list(c), []),
    "xdf": _xdf,
    "bci2000": _bci2000,
    "csv": lambda to, c: files.write_csv(
        to / "x.csv", list(c), c.values(), preamble=f"# Sample rate = {RATE_HZ} Hz\n"
    ),
}
