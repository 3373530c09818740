"""Runs a network on one crop: through ONNX Runtime on the CPU, and through torch on other devices.

ONNX Runtime takes well under half of torch's time on a single crop, and lets other threads run meanwhile. Weights
are converted once and kept in the user's cache, so later captures load neither torch nor timm for them.
"""

import hashlib
import io
import os
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from dnn.dense.inputs import TABLE_COLUMNS

Engine = Callable[[Sequence[np.ndarray]], Sequence[np.ndarray]]
"""From the inputs of `DenseNetwork` to the first `OUTPUTS` fields of its `Prediction`, in batches of one."""

INPUTS = ("image", "features", "table")
OUTPUTS = 6
OPSET = 18
KEPT_CONVERSIONS = 9
_GRAPH_SOURCES = ("backbone.py", "engines.py", "network.py", "parts.py")


def load_engine(weights: Path, part: str, device: str) -> Engine:
    return _onnx_engine(weights, part) if device == "cpu" else torch_engine(weights, part, device)


def torch_engine(weights: Path, part: str, device: str) -> Engine:
    import torch

    from dnn.dense.weights import load_network

    network = load_network(weights, part).to(device)

    def run(inputs: Sequence[np.ndarray]) -> Sequence[np.ndarray]:
        with torch.inference_mode():
            outputs = network(*(torch.from_numpy(values).to(device) for values in inputs))
        return [values.cpu().numpy() for values in outputs[:OUTPUTS]]

    return run


def _onnx_engine(weights: Path, part: str) -> Engine:
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    settings = onnxruntime.SessionOptions()
    settings.intra_op_num_threads = 1  # The tracker runs a thread on each core.
    settings.log_severity_level = 3
    digest = hashlib.sha256(part.encode() + weights.read_bytes())
    for name in _GRAPH_SOURCES:
        digest.update(Path(__file__).with_name(name).read_bytes())
    cached, session = user_cache_path("unmarked") / "networks" / f"{digest.hexdigest()[:24]}.onnx", None
    with suppress(Exception):  # Missing or damaged, for which ONNX Runtime has many errors and no base class.
        session = onnxruntime.InferenceSession(cached.read_bytes(), settings, ["CPUExecutionProvider"])
    if session is None:
        graph = _converted(weights, part)
        session = onnxruntime.InferenceSession(graph, settings, ["CPUExecutionProvider"])
        _keep(cached, graph)
    names = [output.name for output in session.get_outputs()[:OUTPUTS]]
    return lambda inputs: session.run(names, dict(zip(INPUTS, inputs, strict=True)))


def _converted(weights: Path, part: str) -> bytes:
    import torch

    from dnn.dense.weights import load_network

    network, graph = load_network(weights, part), io.BytesIO()
    spec = network.spec
    example = (
        torch.zeros(1, 3, spec.resolution, spec.resolution),
        torch.zeros(1, spec.feature_count, dtype=torch.int8),
        torch.rand(1, spec.guide_points, TABLE_COLUMNS),
    )
    with warnings.catch_warnings(action="ignore"):
        # The tracing exporter takes a second, where the newer one takes many and needs another package.
        torch.onnx.register_custom_op_symbolic("aten::asinh", lambda builder, x: builder.op("Asinh", x), OPSET)
        torch.onnx.export(network, example, graph, input_names=INPUTS, opset_version=OPSET, dynamo=False)  # type: ignore[arg-type]
    return graph.getvalue()


def _keep(path: Path, graph: bytes) -> None:
    """A cache that cannot be written only costs time."""
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}.partial")
        partial.write_bytes(graph)
        partial.replace(path)
        for old in sorted(path.parent.glob("*.onnx"), key=os.path.getmtime)[:-KEPT_CONVERSIONS]:
            old.unlink()
