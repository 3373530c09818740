"""Runs one TFLite model, with inner tensors as extra outputs."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from threading import Event, Lock

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema
from ai_edge_litert.interpreter import Interpreter

from assets.guides import GuidesUnavailable, guide_folder
from fitting.errors import UserError

_LOADING, _ANNOUNCED = Lock(), Event()


@cache
def weights_folder() -> Path:
    """Where the verified weights are, fetched if need be."""
    try:
        return guide_folder()
    except GuidesUnavailable as error:
        raise UserError(*error.args) from error


@cache
def _with_outputs(name: str, tensors: tuple[int, ...]) -> bytes:
    """The model with just these tensors as outputs, and without the operations that none of them needs."""
    content = (weights_folder() / f"{name}.tflite").read_bytes()
    if not tensors:
        return content
    model = schema.ModelT.InitFromPackedBuf(content, 0)
    graph = model.subgraphs[0]
    needed, kept = set(tensors), []
    for operation in reversed(graph.operators):
        if needed.intersection(operation.outputs):
            needed.update(operation.inputs)
            kept.append(operation)
    graph.operators, graph.outputs, model.signatureDefs = kept[::-1], list(tensors), None
    builder = flatbuffers.Builder(len(content) + 65536)
    builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
    return bytes(builder.Output())


@contextmanager
def _without_banner() -> Iterator[None]:
    """LiteRT announces its first interpreter straight on the error stream, and has no setting against that."""
    with ExitStack() as restore:
        if not _ANNOUNCED.is_set():
            _ANNOUNCED.set()
            with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
                saved = os.dup(2)
                restore.callback(os.close, saved)
                restore.callback(os.dup2, saved, 2)
                os.dup2(nowhere.fileno(), 2)
        yield


class Model:
    """One interpreter. It lets other threads run meanwhile, but belongs to one thread at a time."""

    def __init__(self, name: str, tensors: tuple[int, ...] = (), darkest: float = 0.0, threads: int = 1) -> None:
        """`tensors` replace the model's own outputs. Pixels are scaled to `darkest`..1."""
        with _LOADING:
            content = _with_outputs(name, tensors)
            with _without_banner():
                self._interpreter = Interpreter(model_content=content, num_threads=threads)
                self._interpreter.allocate_tensors()
        self._input = self._interpreter.tensor(self._interpreter.get_input_details()[0]["index"])
        self._outputs = [output["index"] for output in self._interpreter.get_output_details()]
        self._darkest = darkest

    def __call__(self, image: np.ndarray) -> list[np.ndarray]:
        """The outputs, without their batch axis, for an RGB uint8 image of the model's size."""
        np.multiply(image, np.float32((1 - self._darkest) / 255), out=self._input()[0])
        if self._darkest:
            self._input()[0] += self._darkest
        self._interpreter.invoke()
        return [self._interpreter.get_tensor(index)[0] for index in self._outputs]
