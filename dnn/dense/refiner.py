"""A trained dense network, as the tracker uses it."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import torch
from scipy.spatial.transform import Rotation
from torch import nn
from torch.nn.utils.fusion import fuse_conv_bn_eval

from dnn.dense.inputs import feature_levels, guide_table, quantised
from dnn.dense.network import DenseNetwork
from dnn.dense.parts import PARTS, weights_file
from dnn.dense.weights import load_network
from dnn.guides.networks import Guess
from fitting.errors import UserError
from fitting.landmarks import BodyPoints


@dataclass(frozen=True)
class Dense:
    pixels: np.ndarray
    """(points, 2) in the crop."""
    sigmas: np.ndarray
    relative: np.ndarray
    """(points, 3) in metres, in the crop's axes, z away."""
    rotations: np.ndarray | None
    """Rotation vectors of the body's joints but the root (21, 3), or of the left hand's (15, 3)."""
    shape: np.ndarray | None
    """The body's first ten coefficients."""


class Refiner:
    """One instance serves any number of threads."""

    def __init__(self, network: DenseNetwork, device: str = "cpu") -> None:
        self._spec = spec = network.spec
        self.resolution = spec.resolution
        self.points = BodyPoints.at(network.sites[: spec.kept].numpy())
        self.weight = spec.independent / spec.kept
        self._statistics, self._sigma_scale = network.feature_statistics.numpy(), network.sigma_scale.item()
        _fold_batch_norms(network)
        self._network, self._device = network.requires_grad_(False).to(device), device

    def __call__(self, cut: np.ndarray, guess: Guess, eyes: np.ndarray | None = None) -> Dense:
        """`cut` is the RGB crop at `resolution`. The face also takes the eye guide's points (2, 76, 2) in it."""
        spec, half = self._spec, self.resolution / 2
        image = cut.transpose(2, 0, 1).astype(np.float32, order="C") / 127.5 - 1
        inputs = image, quantised(feature_levels(guess), self._statistics), guide_table(spec, guess, eyes)
        with torch.inference_mode():
            outputs = self._network(*(torch.from_numpy(values)[None].to(self._device) for values in inputs))
        places, log_sigmas, solid, log_metres, rotations, coefficients = (
            value[0].cpu().numpy() for value in outputs[:6]
        )
        return Dense(
            (places[: spec.kept] + 1) * half - 0.5,
            np.exp(log_sigmas[: spec.kept]) * half * self._sigma_scale,
            (solid[: spec.kept] - solid[0]) * np.exp(log_metres),
            Rotation.from_matrix(rotations).as_rotvec().astype(np.float32) if spec.joints else None,
            coefficients if self._network.part == "body" else None,
        )


def load_refiner(part: str, folder: Path | None = None, device: str = "cpu") -> Refiner:
    """`folder` holds the user's own weights; parts that it lacks use the shipped ones."""
    if folder is not None and not any(weights_file(name, folder).parent == folder for name in PARTS):
        cause = "There is no body.safetensors, hand.safetensors or face.safetensors here."
        raise UserError(folder, cause, "Give the folder that `unmarked train` wrote to.")
    path = weights_file(part, folder)
    return _load(path, part, device, path.stat().st_mtime if path.exists() else 0)


@lru_cache(len(PARTS))
def _load(path: Path, part: str, device: str, modified: float) -> Refiner:
    return Refiner(load_network(path, part), device)


def _fold_batch_norms(network: nn.Module) -> None:
    """Every batch norm here comes straight after a convolution among its parent's children."""
    for parent in list(network.modules()):
        children = list(parent.named_children())
        for (name, convolution), (norm_name, norm) in zip(children, children[1:], strict=False):
            if isinstance(convolution, nn.Conv2d) and isinstance(norm, nn.BatchNorm2d):
                folded = fuse_conv_bn_eval(convolution, norm)
                folded.weight.data = folded.weight.data.contiguous(memory_format=torch.channels_last)
                setattr(parent, name, folded)
                setattr(parent, norm_name, nn.Identity())
