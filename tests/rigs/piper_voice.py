"""A Piper voice of a few hundred bytes: it says everything as a tone, 20 ms for each phoneme id."""

import json

import numpy as np
import onnx

RATE_HZ = 22_050


def write_voice(path, pitch_hz=400, language="en-us"):
    step = 2 * np.pi * pitch_hz / RATE_HZ
    graph = onnx.parser.parse_model(f"""
        <ir_version: 9, opset_import: ["" : 17]>
        voice (int64[1, n] input, int64[1] input_lengths, float[3] scales) => (float[m] output) {{
            zero = Constant <value = float {{0}}> ()
            step = Constant <value = float {{{step}}}> ()
            per_id = Constant <value = float {{{step * RATE_HZ / 50}}}> ()
            ids = Cast <to = 1> (input_lengths)
            count = Squeeze (ids)
            end = Mul (count, per_id)
            phase = Range (zero, end, step)
            output = Sin (phase)
        }}""")
    graph.graph.node[-1].output[0] = "tone"
    graph.graph.initializer.append(onnx.numpy_helper.from_array(np.array([0]), "first"))
    graph.graph.node.append(onnx.helper.make_node("Unsqueeze", ["tone", "first"], ["output"]))
    graph.graph.output[0].type.tensor_type.ClearField("shape")
    onnx.save(graph, path)
    card = {
        "audio": {"sample_rate": RATE_HZ},
        "espeak": {"voice": language},
        "num_symbols": 4,
        "num_speakers": 1,
        "phoneme_id_map": {symbol: [0] for symbol in "_^$ abcdefghijklmnopqrstuvwxyz"},
    }
    path.with_name(f"{path.name}.json").write_text(json.dumps(card))
    return path


def tone_hz(sound, rate_hz=48_000):
    """The pitch of such a voice; None for real speech."""
    power = np.abs(np.fft.rfft(sound)) ** 2
    hertz = np.fft.rfftfreq(len(sound), 1 / rate_hz)
    peak_hz = hertz[power.argmax()]
    return peak_hz if power[np.abs(hertz - peak_hz) < 15].sum() > 0.9 * power.sum() else None
