"""Reads an ONNX file's protobuf without the `onnx` package, before any runtime sees it.

The protobuf library cannot take its place, as it builds every message before any can be counted.
A 16 MiB file of empty nodes, which the size limit lets in, took it 1.3 GB, more than a box may
have; this reader refuses that file within 1 MB. Importing `onnx` also costs the daemon 18 MB. And
the checksum covers the graph's stored bytes, which protobuf does not promise to write again.

Field numbers are those of onnx.proto. The tests hold this reader to protobuf on damaged files.
"""

from collections.abc import Iterator
from dataclasses import dataclass

# Fixed here, so that a refusal is by name and the same under every release of the runtime.
NEWEST_IR = 10
NEWEST_OPSETS = {"": 21, "ai.onnx": 21, "ai.onnx.ml": 4}
_DEEPEST = 32
_MOST_FIELDS = 2_000_000

# For each kind of message, the fields that hold further messages worth looking into.
_CHILDREN = {
    "graph": {1: "node", 5: "tensor", 15: "sparse"},
    "node": {5: "attribute"},
    "attribute": {5: "tensor", 6: "graph", 10: "tensor", 11: "graph", 22: "sparse", 23: "sparse"},
    "sparse": {1: "tensor", 2: "tensor"},
    "tensor": {},
}
_EXTERNAL = "it keeps data in another file"


class NotOnnxError(ValueError):
    """The bytes are no whole protobuf message."""


class ForbiddenError(ValueError):
    """The model asks for something that the box does not give."""


@dataclass(frozen=True)
class Outline:
    graph: bytes
    properties: dict[str, bytes]


def read_outline(content: bytes) -> Outline:
    """The graph and metadata of a model that needs no other file and no code of its own."""
    reader = _Reader()
    graphs: list[memoryview] = []
    properties: dict[str, bytes] = {}
    for number, value in reader.fields(memoryview(content)):
        if isinstance(value, int):
            if number == 1 and value > NEWEST_IR:
                raise ForbiddenError(f"its ONNX IR version is {value}, past {NEWEST_IR}")
        elif number == 7:
            graphs.append(value)
        elif number == 8:
            _check_opset(dict(reader.fields(value)))
        elif number == 14:
            entry = dict(reader.fields(value))
            properties[_bytes(entry.get(1)).decode(errors="replace")] = _bytes(entry.get(2))
        elif number in (20, 25):
            raise ForbiddenError("it brings functions of its own")
    if len(graphs) != 1:
        raise NotOnnxError
    reader.check("graph", graphs[0], _DEEPEST)
    return Outline(bytes(graphs[0]), properties)


def _bytes(value: int | memoryview | None) -> bytes:
    return bytes(value) if isinstance(value, memoryview) else b""


def _check_domain(value: int | memoryview | None) -> str:
    domain = _bytes(value).decode(errors="replace")
    if domain not in NEWEST_OPSETS:
        raise ForbiddenError(f"it uses custom operators ({domain[:60]!r})")
    return domain


def _check_opset(opset: dict[int, int | memoryview]) -> None:
    domain, version = _check_domain(opset.get(1)), opset.get(2, 0)
    if isinstance(version, int) and version > NEWEST_OPSETS[domain]:
        raise ForbiddenError(
            f"its {domain or 'ai.onnx'} opset is {version}, past {NEWEST_OPSETS[domain]}"
        )


class _Reader:
    def __init__(self) -> None:
        self._fields_left = _MOST_FIELDS

    def check(self, kind: str, message: memoryview, depth_left: int) -> None:
        if not depth_left:
            raise ForbiddenError("its graphs are nested too deeply")
        for number, value in self.fields(message):
            if kind == "tensor" and (number == 13 or (number == 14 and value != 0)):
                raise ForbiddenError(_EXTERNAL)
            if kind == "node" and number == 7:
                _check_domain(value)
            if kind == "node" and number == 4 and _bytes(value) == b"Loop":
                raise ForbiddenError("it has a loop that need not end")
            if number in _CHILDREN[kind] and isinstance(value, memoryview):
                self.check(_CHILDREN[kind][number], value, depth_left - 1)

    def fields(self, message: memoryview) -> Iterator[tuple[int, int | memoryview]]:
        position = 0
        while position < len(message):
            self._fields_left -= 1
            if self._fields_left < 0:
                raise ForbiddenError(f"it has more than {_MOST_FIELDS:,} parts")
            key, position = _varint(message, position)
            number, wire_type = key >> 3, key & 7
            if wire_type == 0:
                value, position = _varint(message, position)
                yield number, value
                continue
            if wire_type == 2:
                size, position = _varint(message, position)
            elif wire_type in (1, 5):
                size = 8 if wire_type == 1 else 4
            else:
                raise NotOnnxError
            if position + size > len(message):
                raise NotOnnxError
            if wire_type == 2:
                yield number, message[position : position + size]
            position += size


def _varint(message: memoryview, position: int) -> tuple[int, int]:
    value = 0
    for count, byte in enumerate(message[position : position + 10]):
        value |= (byte & 0x7F) << (7 * count)
        if byte < 0x80:
            return value, position + count + 1
    raise NotOnnxError
