"""Converts a fitted estimator to ONNX, and seals the model file."""

import warnings
from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper
from sklearn.pipeline import Pipeline

from models.box.arrays import Floats
from models.box.metadata import (
    DIGEST_KEY,
    FORMAT_VERSION,
    INPUT_NAME,
    METADATA_KEY,
    OUTPUT_NAME,
    VERSION_KEY,
    Metadata,
)
from models.box.model import Graph, Model
from models.box.model_file import digest, run_test_vectors
from models.errors import ModelError
from models.workstation.decoders.base import TwoClassDecoder
from models.workstation.decoders.catalogue import Estimator
from models.workstation.training.dataset import Dataset
from models.workstation.training.fitting import SMALLEST_PROBABILITY, Fitted

# Pinned, because the converter's own defaults can be newer than the box's runtime.
_IR_VERSION = 8
_OPSETS = {"": 17, "ai.onnx.ml": 3}
_CHECKED_EPOCHS = 256
_TOLERANCE = 1e-3  # of the scores' spread; float32 graphs come well within it
_CONVERTER_FAILURES = (RuntimeError, ValueError, TypeError, NameError, AttributeError, KeyError)


class _Writer:
    """Appends nodes to a finished graph."""

    def __init__(self, graph: onnx.GraphProto) -> None:
        self._graph = graph

    def __call__(self, operator: str, *inputs: Any, **attributes: Any) -> str:
        output = f"sabci_{operator}_{len(self._graph.node)}"
        names = [self._name(value) for value in inputs]
        self._graph.node.append(helper.make_node(operator, names, [output], **attributes))
        return output

    def _name(self, value: Any) -> str:
        if isinstance(value, str):
            return value
        name = f"sabci_constant_{len(self._graph.initializer)}"
        self._graph.initializer.append(numpy_helper.from_array(value, name))
        return name


def to_graph(fitted: Fitted, data: Dataset) -> onnx.ModelProto:
    """A graph whose scores, not only its labels, are the estimator's."""
    sample = data[np.linspace(0, len(data) - 1, _CHECKED_EPOCHS).astype(np.intp)]
    features = fitted.features(sample).astype(np.float32).astype(np.float64)
    expected = fitted.outputs(features, sample.sounds)
    column_of = {sound: column for column, sound in enumerate(fitted.sounds, start=1)}
    columns = [column_of.get(sound, 0) for sound in sample.sounds.tolist()]
    name = type(fitted.estimator).__name__
    failures: tuple[type[Exception], ...] = _CONVERTER_FAILURES + Graph.failures()
    try:
        for graph in _candidates(fitted.estimator, features.shape[1]):
            scores = Graph(graph.SerializeToString()).run(features)
            if _agree(scores[np.arange(len(scores)), columns], expected):
                return graph
    except failures as error:
        reason = " ".join(str(error).split())[:200]
        raise ModelError(
            f"{name} cannot be exported to ONNX ({reason}). "
            "Use a classifier that skl2onnx supports, or register a converter for it."
        ) from error
    raise ModelError(
        f"{name} scores differently once exported to ONNX, so the box would not run what was "
        "validated. Use another classifier."
    )


def seal(graph: onnx.ModelProto, metadata: Metadata) -> bytes:
    """The model file: the graph with its metadata, test scores and checksum."""
    unsealed = Model("The new model", "", metadata, Graph(graph.SerializeToString()))
    text = msgspec.json.encode(
        msgspec.structs.replace(metadata, test_scores=run_test_vectors(unsealed))
    )
    properties = {
        VERSION_KEY: str(FORMAT_VERSION),
        METADATA_KEY: text.decode(),
        DIGEST_KEY: digest(graph.graph.SerializeToString(), text),
    }
    helper.set_model_props(graph, properties)
    return bytes(graph.SerializeToString())


def _agree(scores: Floats, expected: Floats) -> bool:
    spread = np.ptp(np.quantile(expected, [0.1, 0.9])) or 1.0
    # A tree may send the odd float32 value down the other branch.
    return bool(np.isclose(scores, expected, _TOLERANCE, _TOLERANCE * spread).mean() >= 0.99)


def _candidates(estimator: Estimator, feature_count: int) -> Iterator[onnx.ModelProto]:
    """Converters differ in what their second output holds, so each reading of it is tried."""
    if isinstance(estimator, TwoClassDecoder):
        yield _own_graph(estimator, feature_count)
    elif hasattr(estimator, "decision_function"):
        for weights in ([0, 1], [-1, 1], [1, 0], [-1, 0]):
            graph = _convert(estimator, feature_count, {"raw_scores": True})
            node = _Writer(graph.graph)
            scores = node("MatMul", _two_columns(graph), np.array(weights, np.float32)[:, None])
            yield _finish(graph, scores)
    else:
        graph = _convert(estimator, feature_count, {})
        node = _Writer(graph.graph)
        floored = node("Max", _two_columns(graph), np.array(SMALLEST_PROBABILITY, np.float32))
        yield _finish(
            graph, node("MatMul", node("Log", floored), np.array([[-1], [1]], np.float32))
        )


def _convert(estimator: Estimator, feature_count: int, wishes: dict[str, bool]) -> onnx.ModelProto:
    """Not every converter knows every option, so those that it refuses are left out."""
    last = estimator
    while isinstance(last, Pipeline):
        last = last[-1]
    attempts = [{"zipmap": False, **wishes}, wishes, {"zipmap": False}]
    for options in attempts:
        try:
            return _convert_with(estimator, feature_count, {id(last): options})
        except NameError:  # skl2onnx's way to say "no such option"
            continue
    return _convert_with(estimator, feature_count, None)


def _convert_with(estimator: Estimator, feature_count: int, options: Any) -> onnx.ModelProto:
    from skl2onnx import convert_sklearn  # slow to load, and our own decoders do without
    from skl2onnx.common.data_types import FloatTensorType

    with warnings.catch_warnings():
        # The converters use parts of scikit-learn and protobuf that are on their way out.
        warnings.simplefilter("ignore", FutureWarning)
        warnings.simplefilter("ignore", DeprecationWarning)
        graph: onnx.ModelProto = convert_sklearn(
            estimator,
            "sabci",
            [(INPUT_NAME, FloatTensorType([None, feature_count]))],
            target_opset=_OPSETS,
            options=options,
        )
    return graph


def _two_columns(graph: onnx.ModelProto) -> str:
    """The scores by class. The other output is the label."""
    for output in graph.graph.output:
        if output.type.tensor_type.elem_type == TensorProto.FLOAT:
            return str(output.name)
    raise ValueError("its graph gives no scores")


def _finish(graph: onnx.ModelProto, scores: str) -> onnx.ModelProto:
    graph.graph.node.append(helper.make_node("Identity", [scores], [OUTPUT_NAME]))
    del graph.graph.output[:]
    graph.graph.output.append(
        helper.make_tensor_value_info(OUTPUT_NAME, TensorProto.FLOAT, [None, None])
    )
    versions = {opset.domain: opset.version for opset in graph.opset_import}
    versions[""] = max(versions.get("", 0), 13)  # for the nodes added here
    del graph.opset_import[:]
    graph.opset_import.extend(helper.make_opsetid(*opset) for opset in sorted(versions.items()))
    graph.ir_version = _IR_VERSION
    return graph


def _own_graph(estimator: TwoClassDecoder, feature_count: int) -> onnx.ModelProto:
    """Sums run in float64, so that a score depends on neither the batch nor the processor."""
    features = helper.make_tensor_value_info(INPUT_NAME, TensorProto.FLOAT, [None, feature_count])
    graph = helper.make_model(
        helper.make_graph([], "sabci", [features], []),
        opset_imports=[helper.make_opsetid("", _OPSETS[""])],
    )
    node = _Writer(graph.graph)
    scores = estimator.write_graph(node, node("Cast", INPUT_NAME, to=TensorProto.DOUBLE))
    return _finish(graph, node("Cast", scores, to=TensorProto.FLOAT))
