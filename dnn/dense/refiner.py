"""A trained dense network, as the tracker uses it."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from threading import Lock

import numpy as np
from safetensors import safe_open
from scipy.spatial.transform import Rotation

from dnn.dense.engines import load_engine
from dnn.dense.inputs import feature_levels, guide_table, quantised
from dnn.dense.parts import PARTS, weights_file
from dnn.guides.networks import Guess
from fitting.errors import UserError
from fitting.observations.landmarks import BodyPoints

_LOADING = Lock()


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

    def __init__(self, weights: Path, part: str, device: str = "cpu") -> None:
        self._part, self._spec = part, PARTS[part]
        self._engine = load_engine(weights, part, device)
        self.resolution = self._spec.resolution
        self.weight = self._spec.independent / self._spec.kept
        with safe_open(weights, "np") as file:
            self.points = BodyPoints.at(file.get_tensor("sites")[: self._spec.kept])
            self._statistics = file.get_tensor("feature_statistics")
            self._sigma_scale = file.get_tensor("sigma_scale").item()

    def __call__(self, cut: np.ndarray, guess: Guess, eyes: np.ndarray | None = None) -> Dense:
        """`cut` is the RGB crop at `resolution`. The face also takes the eye guide's points (2, 76, 2) in it."""
        spec, half = self._spec, self.resolution / 2
        image = cut.transpose(2, 0, 1).astype(np.float32, order="C") / 127.5 - 1
        inputs = image, quantised(feature_levels(guess), self._statistics), guide_table(spec, guess, eyes)
        outputs = self._engine([values[None] for values in inputs])
        places, log_sigmas, solid, log_metres, rotations, coefficients = (values[0] for values in outputs)
        return Dense(
            (places[: spec.kept] + 1) * half - 0.5,
            np.exp(log_sigmas[: spec.kept]) * half * self._sigma_scale,
            (solid[: spec.kept] - solid[0]) * np.exp(log_metres),
            _vectors(rotations) if spec.joints else None,
            coefficients if self._part == "body" else None,
        )


def _vectors(rotations: np.ndarray) -> np.ndarray:
    """The network has made them orthonormal. Checking that would add a tenth to its time."""
    return np.asarray(Rotation.from_matrix(rotations, assume_valid=True).as_rotvec(), np.float32)


def load_refiner(part: str, folder: Path | None = None, device: str = "cpu") -> Refiner:
    """`folder` holds the user's own weights; parts that it lacks use the shipped ones."""
    if folder is not None and not any(weights_file(name, folder).parent == folder for name in PARTS):
        cause = "There is no body.safetensors, hand.safetensors or face.safetensors here."
        raise UserError(folder, cause, "Give the folder that `unmarked train` wrote to.")
    path = weights_file(part, folder)
    try:
        with _LOADING:
            return _load(path, part, device, path.stat().st_mtime_ns)
    except OSError as error:
        raise UserError(path, f"It cannot be read: {error.strerror}.", "Restore the file, or reinstall.") from error


@lru_cache(len(PARTS))
def _load(path: Path, part: str, device: str, modified: int) -> Refiner:
    return Refiner(path, part, device)
