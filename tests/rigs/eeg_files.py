"""Small recordings in other programs' formats, written here from each format's description."""

import struct

import numpy as np
from scipy.io import savemat

RATE_HZ = 250
NAMES = ["Fz", "Cz", "Pz"]
MARKERS = [(100, 1), (300, 2), (500, 1), (800, 1)]  # sample, code
BINARY_FORMATS = {"<i2": "INT_16", "<i4": "INT_32", "<f4": "IEEE_FLOAT_32"}


def eeg_uv(count=1000, channels=3):
    """Noise in steps of 0.1 uV, which every format here can hold exactly."""
    return np.random.default_rng(0).normal(0, 20, (count, channels)).round(1)


def marker_column(count=1000, width=1):
    column = np.zeros(count, dtype=int)
    for sample, code in MARKERS:
        column[sample : sample + width] = code
    return column


def write_csv(path, header, columns, separator=",", preamble=""):
    rows = [separator.join(map(str, row)) for row in zip(*columns, strict=True)]
    path.write_text(preamble + "\n".join([separator.join(header)] * bool(header) + rows) + "\n")
    return path


def write_brainvision(path, samples, names=NAMES, unit="µV", dtype="<f4", step=1, markers=()):
    np.asarray(samples / step).round(0 if "i" in dtype else 12).astype(dtype).tofile(
        path.with_suffix(".eeg")
    )
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={path.stem}.eeg\n"
    path.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}"
        f"MarkerFile={path.stem}.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels={len(names)}\nSamplingInterval={1e6 / RATE_HZ}\n[Binary Infos]\n"
        f"BinaryFormat={BINARY_FORMATS[dtype]}\n[Channel Infos]\n"
        + "".join(f"Ch{n}={name},,{step},{unit}\n" for n, name in enumerate(names, 1))
    )
    path.with_suffix(".vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n"
        + "".join(f"Mk{n}={marker},0\n" for n, marker in enumerate(markers, 1))
    )
    return path


def write_edf(path, signals, notes=(), record_starts_s=None, encoding="utf-8"):
    """`signals` are (name, unit, size of a step, values); `notes` are (onset_s, text)."""
    bdf = path.suffix == ".bdf"
    width, top = (3, 8_000_000) if bdf else (2, 32000)
    records = len(signals[0][3]) // RATE_HZ
    plus = bool(notes or record_starts_s)
    rows = [
        (name, "", unit, f"{-top * step:.7g}", f"{top * step:.7g}", -top, top, "", RATE_HZ, "")
        for name, unit, step, _ in signals
    ] + [("EDF Annotations", "", "", -1, 1, -32768, 32767, "", 200, "")] * plus
    kind = "24BIT" if bdf else "EDF+D" if record_starts_s else "EDF+C" if plus else ""
    general = ["X X X X", "Startdate X X X X", "01.01.20", "00.00.00", 256 * (len(rows) + 1)]
    general += [kind, records, 1, len(rows)]
    text = "".join(map(str.ljust, map(str, general), (80, 80, 8, 8, 8, 44, 8, 8, 4)))
    for column, size in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        text += "".join(str(row[column]).ljust(size) for row in rows)
    content = (b"\xffBIOSEMI" if bdf else b"0       ") + text.encode("latin-1")
    for record in range(records):
        for _, _, step, values in signals:
            digital = np.rint(values[record * RATE_HZ :][:RATE_HZ] / step).astype("<i4")
            content += digital.view("u1").reshape(-1, 4)[:, :width].tobytes()
        lists = f"+{record_starts_s[record] if record_starts_s else record}\x14\x14\0"
        lists += "".join(f"+{at}\x14{note}\x14\0" for at, note in notes if int(at) == record)
        content += lists.encode(encoding).ljust(400, b"\0") * plus
    path.write_bytes(content)
    return path


def write_gdf(path, samples_uv, names=NAMES):
    count, records = len(names), len(samples_uv) // RATE_HZ
    content = b"GDF 1.25" + b"X X".ljust(80) + b"X".ljust(80) + b"2020010100000000"
    content += struct.pack("<q44xq3I", 256 * (count + 1), records, 1, 1, count)
    content += b"".join(name.encode().ljust(16) for name in names) + b" " * 80 * count
    content += b"uV      " * count
    for kind, limit in (("d", -3200), ("d", 3200), ("q", -32000), ("q", 32000)):
        content += struct.pack(f"<{kind}", limit) * count
    content += b" " * 80 * count + struct.pack("<I", RATE_HZ) * count
    content += struct.pack("<I", 3) * count + b" " * 32 * count
    digital = np.rint(samples_uv * 10).astype("<i2").reshape(records, RATE_HZ, count)
    content += digital.transpose(0, 2, 1).tobytes()
    content += b"\x01" + RATE_HZ.to_bytes(3, "little") + struct.pack("<I", len(MARKERS))
    content += b"".join(struct.pack("<I", sample + 1) for sample, _ in MARKERS)
    path.write_bytes(content + b"".join(struct.pack("<H", code) for _, code in MARKERS))
    return path


def write_eeglab(path, samples_uv, names=NAMES, markers=MARKERS, **more):
    events = [(str(code), sample + 1.0, 0.0) for sample, code in markers]
    dataset = {
        "data": samples_uv.T.astype("f4"),
        "nbchan": float(len(names)),
        "pnts": float(len(samples_uv)),
        "trials": 1.0,
        "srate": float(RATE_HZ),
        "xmin": 0.0,
        "chanlocs": np.array([(name,) for name in names], dtype=[("labels", "O")]),
        "event": np.array(events, dtype=[("type", "O"), ("latency", "O"), ("duration", "O")]),
    }
    savemat(path, {"EEG": dataset | more}, appendmat=False)
    return path


def write_xdf(path, *streams):
    """Each stream is (name, type, rate_hz, channels as (label, type, unit), times_s, rows)."""

    def chunk(tag, content):
        return b"\x04" + struct.pack("<IH", len(content) + 2, tag) + content

    def sample(time_s, row):
        if isinstance(row, str):
            return struct.pack("<BdBB", 8, time_s, 1, len(row)) + row.encode()
        return struct.pack("<Bd", 8, time_s) + row.astype("<f4").tobytes()

    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, rate_hz, channels, times_s, rows) in enumerate(streams, 1):
        described = "".join(
            "<channel><label>{}</label><type>{}</type><unit>{}</unit></channel>".format(*channel)
            for channel in channels
        )
        value_type = "string" if isinstance(rows[0], str) else "float32"
        header = (
            f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate_hz}</nominal_srate>"
            f"<channel_count>{len(channels) or 1}</channel_count>"
            f"<channel_format>{value_type}</channel_format>"
            f"<desc><channels>{described}</channels></desc></info>"
        )
        identity = struct.pack("<I", number)
        samples = b"\x04" + struct.pack("<I", len(rows)) + b"".join(map(sample, times_s, rows))
        content += chunk(2, identity + header.encode()) + chunk(3, identity + samples)
    path.write_bytes(content)
    return path


def write_bci2000(path, samples_uv, data_format="int16", gain="0.1", names="3 Fz Cz Pz"):
    """Code 2 is attended. The states straddle bytes, as they do in real files."""
    code = marker_column(len(samples_uv), width=10)
    during = (np.arange(len(code)) % 450 > 20) * 2
    states = (code << 3 | (code == 2) << 19 | (code > 0) << 20 | during << 23).astype("<u4")
    rest = (
        "[ State Vector Definition ] \r\nStimulusCode 16 0 0 3\r\nStimulusType 1 0 2 3\r\n"
        "StimulusBegin 1 0 2 4\r\nPhaseInSequence 2 0 2 7\r\n[ Parameter Definition ] \r\n"
        f"Source float SamplingRate= {RATE_HZ}Hz 256 1 % // rate\r\n"
        f"Source list ChannelNames= {names} // names\r\n"
        "Source floatlist SourceChOffset= 3 7 7 7 0 % % // offsets\r\n"
        f"Source floatlist SourceChGain= 3 {gain} {gain} {gain} 0.003 % % // gains\r\n\r\n"
    )
    first = "BCI2000V= 1.1 HeaderLen= {:5} SourceCh= 3 StatevectorLen= 4 DataFormat= {}\r\n"
    first = first.format(len(first.format(0, data_format) + rest), data_format)
    body = np.empty(len(code), [("signal", data_format, 3), ("states", "<u4")])
    body["signal"], body["states"] = np.rint(samples_uv * 10) + 7, states
    path.write_bytes((first + rest).encode() + body.tobytes())
    return path
