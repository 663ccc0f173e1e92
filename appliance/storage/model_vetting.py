"""Try a model in a child process, so that one which hangs or crashes takes nothing with it."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import msgspec
import numpy as np

from appliance.errors import ApplianceError
from models.box.metadata import Assessment
from models.box.model_file import Model, load_model
from models.box.scorer import Scorer
from models.errors import ModelError

EPOCH_LIMIT_MS = 50.0  # a quarter of the usual 200 ms between two sounds
_CPU_LIMIT_S = 60
_MEMORY_LIMIT_BYTES = 2**30
_TIMED_EPOCHS = 15
_TIMED_FOR_S = 2.0
_PAUSE_S = 0.2


class Vetted(msgspec.Struct, frozen=True, tag=True):
    verdict: str
    epoch_ms: float
    assessment: Assessment | None = None


class _Refused(msgspec.Struct, frozen=True, tag=True):
    reason: str


def vet_model(path: Path, source: str, fit: tuple[Sequence[str], float] | None) -> Vetted:
    """Check format, test vectors, channels, rate and speed. Messages call the file `source`."""
    child = subprocess.run(
        [sys.executable, "-P", "-m", __name__, path.absolute()],
        input=msgspec.json.encode(fit),
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread counts against the limits
        capture_output=True,
        check=False,
    )
    if child.returncode != 0:
        last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
        raise ApplianceError(
            f"The trial run of {source} died ({last_words or f'status {child.returncode}'}). It "
            f"may use {_CPU_LIMIT_S} s and {_MEMORY_LIMIT_BYTES >> 20} MiB. Train a lighter "
            "decoder, or check the runtime with: sabci doctor"
        )
    answer: Vetted | _Refused = msgspec.json.decode(child.stdout, type=Vetted | _Refused)
    if isinstance(answer, _Refused):
        raise ApplianceError(answer.reason.replace(_shown(path.absolute()), source))
    if answer.epoch_ms > EPOCH_LIMIT_MS:
        raise ApplianceError(
            f"{source} is too slow for this machine: {answer.epoch_ms:.0f} ms an epoch, where "
            f"{EPOCH_LIMIT_MS:.0f} ms is the limit. Train a lighter decoder."
        )
    return answer


def _epoch_cost_ms(model: Model) -> float:
    """Processor time for one epoch on the box's own path.

    The least of several, since cold caches and a busy hypervisor only ever add to it.
    """
    scorer = Scorer(model, model.channels)
    rng = np.random.default_rng(0)
    pause = round(_PAUSE_S * model.rate_hz)
    lead_in = round(3 * model.rate_hz)
    first = lead_in + round(model.epoch_end_s * model.rate_hz)
    scorer.push(rng.normal(0, 5, (first, len(model.channels))))
    scorer.collect()
    costs_s: list[float] = []
    for tag in range(_TIMED_EPOCHS):
        samples_uv = rng.normal(0, 5, (pause, len(model.channels)))
        # Under RLIMIT_CPU the process's clock moves only in whole ticks; the thread's stays fine.
        started_s = time.thread_time()
        scorer.mark(tag, lead_in + tag * pause, None)
        scorer.push(samples_uv)
        scorer.collect()
        costs_s.append(time.thread_time() - started_s)
        if sum(costs_s) > _TIMED_FOR_S:
            break
    return round(1e3 * min(costs_s), 2)


def _shown(text: object) -> str:
    return str(text).encode(errors="replace").decode()


def _examine(path: Path, fit: tuple[list[str], float] | None) -> Vetted | _Refused:
    try:
        model = load_model(path)
        if fit:
            model.require_fit(*fit)
        return Vetted(model.verdict, _epoch_cost_ms(model), model.metadata.assessment)
    except ModelError as error:
        return _Refused(_shown(error))


def _main() -> None:
    for kind, limit in (
        (resource.RLIMIT_CPU, _CPU_LIMIT_S),
        (resource.RLIMIT_DATA, _MEMORY_LIMIT_BYTES),
        (resource.RLIMIT_CORE, 0),
    ):
        with suppress(ValueError):  # a stricter limit holds already
            resource.setrlimit(kind, (limit, limit))
    fit = msgspec.json.decode(sys.stdin.buffer.read(), type=tuple[list[str], float] | None)
    sys.stdout.buffer.write(msgspec.json.encode(_examine(Path(sys.argv[1]), fit)))


if __name__ == "__main__":
    _main()
