"""The live networks on disk: for each, its weights and its weightless graph."""

import numpy as np
from safetensors.numpy import load_file

from assets import DATA
from dnn.graphs import Engine, onnx_engine

LIVE_WEIGHTS = DATA / "live"


def load_live_network(name: str) -> tuple[Engine, dict[str, np.ndarray]]:
    tensors = load_file(LIVE_WEIGHTS / f"{name}.safetensors")
    return onnx_engine((LIVE_WEIGHTS / f"{name}.onnx").read_bytes(), tensors), tensors
