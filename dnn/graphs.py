"""Runs networks without PyTorch: an ONNX graph that holds no weights is filled from a safetensors file.

So weights stay in one file for training and capture alike, and a third party's weights need not be shipped.
`dnn.graph_export` makes the graphs.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

Engine = Callable[[Sequence[np.ndarray]], Sequence[np.ndarray]]
"""From a network's inputs to its outputs. Any number of threads may call it."""

_EXTERNAL = 1
_DTYPES = {1: "<f4", 2: "u1", 3: "i1", 6: "<i4", 7: "<i8", 9: "?", 10: "<f2", 11: "<f8"}
"""By ONNX's numbers for them."""


def onnx_engine(graph: bytes, tensors: Mapping[str, np.ndarray]) -> Engine:
    """It runs on the caller's thread, and Python's other threads run meanwhile.

    Raises ValueError if a weight is missing from `tensors`, or has another shape.
    """
    import onnxruntime

    model, weights = _model_type().FromString(graph), {}
    for weight in model.graph.initializer:
        if weight.data_location == _EXTERNAL:
            if weight.name not in tensors or tensors[weight.name].shape != tuple(weight.dims):
                raise ValueError(f"The graph needs {weight.name} of shape {tuple(weight.dims)}")
            weights[weight.name] = np.asarray(tensors[weight.name], _DTYPES[weight.data_type], order="C")
            weight.external_data.add(key="location", value="memory")  # It must name one, which is never read.
    onnxruntime.disable_telemetry_events()
    settings = onnxruntime.SessionOptions()
    settings.intra_op_num_threads = 1
    settings.log_severity_level = 3
    values = list(map(onnxruntime.OrtValue.ortvalue_from_numpy, weights.values()))
    settings.add_external_initializers(list(weights), values)
    session = onnxruntime.InferenceSession(model.SerializeToString(), settings, ["CPUExecutionProvider"])
    session.borrowed = values  # The session may go on reading the arrays in place.
    names = [one.name for one in session.get_inputs()]
    return lambda inputs: session.run(None, dict(zip(names, inputs, strict=True)))


@cache
def _model_type() -> Any:
    """The few fields of ONNX's `ModelProto` that describe weights; protobuf carries the rest along untouched.

    The `onnx` package has them all, but takes a second to import.
    """
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

    field, file = descriptor_pb2.FieldDescriptorProto, descriptor_pb2.FileDescriptorProto(name="weights.proto")
    file.message_type.add(name="Model").field.add(name="graph", number=7, type_name="Graph")
    graph, tensor = file.message_type.add(name="Graph"), file.message_type.add(name="Tensor")
    graph.field.add(name="initializer", number=5, type_name="Tensor", label=field.LABEL_REPEATED)
    tensor.field.add(name="dims", number=1, type=field.TYPE_INT64, label=field.LABEL_REPEATED)
    tensor.field.add(name="data_type", number=2, type=field.TYPE_INT32)
    tensor.field.add(name="name", number=8, type=field.TYPE_STRING)
    tensor.field.add(name="external_data", number=13, type_name="Entry", label=field.LABEL_REPEATED)
    tensor.field.add(name="data_location", number=14, type=field.TYPE_INT32)
    entry = file.message_type.add(name="Entry")
    entry.field.add(name="key", number=1, type=field.TYPE_STRING)
    entry.field.add(name="value", number=2, type=field.TYPE_STRING)
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Model"))
