"""How wrong each frame's pose is likely to be.

Each symptom of a bad fit adds a variance, and none can take any away, so the model stays sane on footage unlike the
renders on which `benchmarks/expected_error.py` calibrates it.
"""

import numpy as np
from scipy import ndimage

from fitting.body.skeleton import JOINT, SIDES
from fitting.observations.outliers import metres_per_pixel, projected, useful
from fitting.observations.sampling import Observations, ObservationSets, thinned
from fitting.observations.visibility import seen_joints
from fitting.solver.parameters import Estimate

GAINS = {"always": 0.005, "sigma": 0.573, "residual": 0.996, "depth_residual": 0.733, "lost_limbs": 0.153}
"""Metres of error for one unit of each symptom; see `symptoms`."""
PERSISTENCE = 0.08
"""Seconds. The fit is smooth, so a frame's fault spoils its neighbours."""
WIDEST = 0.4
"""Metres. A sigma or a residual says no more for being larger."""
_BONES = [JOINT[side + name] for side in SIDES for name in ("Arm", "ForeArm", "UpLeg", "Leg")]


def symptoms(observed: ObservationSets, estimate: Estimate) -> dict[str, np.ndarray]:
    """Each of `GAINS`, as (frames,); but `lost_limbs` is (frames, bones), until the whole take is known."""
    frames = len(estimate.motion)
    sets = list(thinned(observed, {"body": 120}).values())
    views = np.zeros((frames, len(estimate.cameras)), bool)
    for each in sets:
        views |= useful(each, estimate).mean(2) > 0.3
    alone = views.sum(1) < 2
    measured = np.array([_of_set(each, estimate) for each in sets]) if sets else np.zeros((1, 3, frames))
    sigma, residual, depth = measured.mean(0)
    return {
        "always": np.ones(frames),
        "sigma": sigma * np.where(alone, 1, 0.5),
        "residual": residual,
        "depth_residual": depth * alone,
        "lost_limbs": ~seen_joints(observed, estimate)[:, _BONES],
    }


def variances(found: dict[str, np.ndarray], fps: float) -> np.ndarray:
    """(frames, len(GAINS)): the squared symptoms of a whole take.

    Limbs that are seldom in the picture are no fault: the artist framed them out.
    """
    lost = found["lost_limbs"]
    found = found | {"lost_limbs": (lost & (lost.mean(0) < 0.5)).mean(1)}
    squares = np.square(np.stack([found[name] for name in GAINS], 1), dtype=float)
    return np.asarray(ndimage.gaussian_filter1d(squares, PERSISTENCE * fps, axis=0, mode="nearest"))


def expected_error(found: dict[str, np.ndarray], fps: float) -> np.ndarray:
    """(frames,) metres: the mean distance of the limbs' joints from the truth, once the pose is aligned with it."""
    return np.sqrt(variances(found, fps) @ np.square(list(GAINS.values()))).astype(np.float32)


def _of_set(observations: Observations, estimate: Estimate) -> list[np.ndarray]:
    """In metres: the mean sigma, the mean residual in the picture, and the mean residual in depth."""
    size, seen = metres_per_pixel(estimate)[..., None], observations.precision > 0
    sigmas = np.minimum(size / np.maximum(observations.precision, 1e-9), WIDEST)
    distances = np.linalg.norm(projected(observations.points, estimate) - observations.pixels, axis=3)

    def mean(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
        return np.asarray(np.where(counted, values, 0).sum((1, 2)) / counted.sum((1, 2)).clip(1))

    found = [mean(values, seen) for values in (sigmas, np.minimum(distances * size, WIDEST))]
    posed = estimate.place(observations.points)
    depths = np.stack([np.linalg.norm(posed - camera.positions[:, None], axis=2) for camera in estimate.per_frame], 1)
    guessed = seen & np.isfinite(observations.relative)
    errors = np.where(guessed, depths - observations.relative, 0)
    errors -= errors.sum(2, keepdims=True) / guessed.sum(2, keepdims=True).clip(1)
    return [*found, mean(np.minimum(np.abs(errors), WIDEST), guessed)]
