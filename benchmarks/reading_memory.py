"""Peak memory of `info`, `train` and `score` on 64 simulated channels at 1000 Hz, as INT_16."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

RATE_HZ, CHANNELS, STEP_UV = 1000, 64, 0.1
# A child's peak starts from its parent's, so a small process stands between.
MEASURE = """import os, subprocess, sys
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, used = os.wait4(child.pid, 0)
print(used.ru_maxrss * 1024 / 1e6, used.ru_utime + used.ru_stime)
sys.exit(status > 0)"""


def write(folder: Path, seconds: int) -> Path:
    """Two sounds a second, and a response to one in six."""
    rng, rows = np.random.default_rng(0), ["onset\ttarget"]
    wave_uv = np.outer(np.hanning(200), np.linspace(0, 2, CHANNELS))
    with (folder / "x_eeg.eeg").open("wb") as file:
        for half in range(2 * seconds):
            samples_uv = 10 * rng.standard_normal((RATE_HZ // 2, CHANNELS), np.float32)
            samples_uv[250:450] += wave_uv * (target := rng.random() < 1 / 6)
            file.write(np.rint(samples_uv / STEP_UV).astype("<i2").tobytes())
            rows.append(f"{half / 2}\t{int(target)}")
    (folder / "x_events.tsv").write_text("\n".join(rows))
    (folder / "x_eeg.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=x_eeg.eeg\n"
        f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={CHANNELS}\n"
        f"SamplingInterval={1e6 / RATE_HZ}\n[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n"
        + "".join(f"Ch{n}=E{n},,{STEP_UV},uV\n" for n in range(1, CHANNELS + 1))
    )
    return folder / "x_eeg.vhdr"


def measure(*arguments: object) -> str:
    command = [sys.executable, "-c", MEASURE, sys.executable, "-m", "appliance", *arguments]
    peak_mb, cpu_s = map(float, subprocess.check_output(list(map(str, command))).split())
    return f"{peak_mb:.0f} MB, {cpu_s:.1f} s"


def main() -> None:
    print(
        "| Peak resident memory, CPU time | As float32 | info | train | score |",
        "|---" * 5 + "|",
        sep="\n",
    )
    for minutes in (6, 60):
        with tempfile.TemporaryDirectory() as folder:
            path, model = write(Path(folder), 60 * minutes), Path(folder, "model.onnx")
            cells = [
                f"{4 * 60 * minutes * RATE_HZ * CHANNELS / 1e6:.0f} MB",
                measure("info", path),
                measure("train", path, "-o", model),
                measure("score", model, path),
            ]
        print(f"| {minutes} minutes | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
