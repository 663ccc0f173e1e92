"""The process that holds Piper, which is GPL and large. Nothing imports this module.

In: a line of JSON, [model, text, length scale]. Out: the rate and the count of bytes, as two
little-endian 32-bit numbers, then mono 16-bit samples. It ends with its input, or at any fault.
"""

import json
import os
import struct
import sys
from functools import lru_cache
from pathlib import Path
from typing import Any

_NICENESS = 15  # the EEG comes first


@lru_cache(maxsize=2)  # the box's voice and the listener's
def _load(model: str, modified_ns: int) -> Any:
    import onnxruntime
    from piper import PiperConfig, PiperVoice

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.enable_cpu_mem_arena = False  # or the longest sentence's memory is kept for ever
    config = PiperConfig.from_dict(json.loads(Path(f"{model}.json").read_bytes()))
    if config.phoneme_type.value not in ("espeak", "text"):
        raise ValueError("its language needs further downloads")
    session = onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
    return PiperVoice(session=session, config=config)


def _serve() -> None:
    from piper import SynthesisConfig

    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # what a library prints must not pass for samples
        for line in sys.stdin.buffer:
            model, text, length_scale = json.loads(line)
            voice = _load(model, Path(model).stat().st_mtime_ns)
            how = SynthesisConfig(length_scale=voice.config.length_scale * length_scale)
            samples = b"".join(chunk.audio_int16_bytes for chunk in voice.synthesize(text, how))
            answers.write(struct.pack("<II", voice.config.sample_rate, len(samples)) + samples)
            answers.flush()


if __name__ == "__main__":
    os.nice(_NICENESS)
    _serve()
