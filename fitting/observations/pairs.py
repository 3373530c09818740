"""Compares a person in one camera with a person in another, with no calibration."""

from dataclasses import dataclass

import numpy as np

from fitting.body.model import load_body
from fitting.cameras.view import View
from fitting.observations.landmarks import Track

SAMPLED_FRAMES = 120


@dataclass(frozen=True)
class PosePair:
    """Two cameras' body points at the same instants. Arrays are (2, frames, points, ...)."""

    pixels: np.ndarray
    relative: np.ndarray | None
    seen: np.ndarray
    twins: np.ndarray

    @staticmethod
    def of(first: Track, second: Track, first_view: View, second_view: View) -> "PosePair | None":
        names = [name for name, marks in first.landmarks.items() if marks.part == "body" and name in second.landmarks]
        if not names:
            return None
        name = min(names, key=lambda name: len(first.landmarks[name].points))
        a, b = first.landmarks[name], second.landmarks[name]
        rows = np.flatnonzero(np.isfinite(a.sigmas).any(1))
        wanted = second_view.clock.video_time((first.times[rows] - first_view.clock.offset) / first_view.clock.rate)
        others = np.interp(wanted, second.times, np.arange(len(second.times))).round().astype(int)
        usable = np.flatnonzero((np.abs(second.times[others] - wanted) < 0.1) & np.isfinite(b.sigmas).any(1)[others])
        if not len(usable):
            return None
        usable = usable[:: -(-len(usable) // SAMPLED_FRAMES)]
        rows, others = rows[usable], others[usable]
        places = load_body().point_model(a.points).template
        twins = load_body().twins(a.points)[0]
        relative = (
            None if a.relative is None or b.relative is None else np.stack([a.relative[rows], b.relative[others]])
        )
        seen = np.stack([_confidence(a.sigmas[rows]), _confidence(b.sigmas[others])])
        # Points that crowd together, as on the face, share one vote.
        crowding = (np.linalg.norm(places[:, None] - places, axis=-1) < 0.15).sum(1)
        return PosePair(np.stack([a.pixels[rows], b.pixels[others]]), relative, seen / np.sqrt(crowding), twins)

    @property
    def weights(self) -> np.ndarray:
        return np.asarray(self.seen[0] * self.seen[1])

    def mirrored(self) -> "PosePair":
        """As if the second camera's pictures were flipped."""

        def flipped(values: np.ndarray, signs: list[int] | int) -> np.ndarray:
            return np.stack([values[0], values[1][:, self.twins] * signs])

        relative = None if self.relative is None else flipped(self.relative, [-1, 1, 1])
        return PosePair(flipped(self.pixels, [-1, 1]), relative, flipped(self.seen, 1), self.twins)

    def errors(self) -> tuple[float, float]:
        """The pose error and the epipolar error, whether or not one camera shows a mirror image."""
        flipped = self.mirrored()
        return min(self.pose_error(), flipped.pose_error()), min(self.epipolar_error(), flipped.epipolar_error())

    def centred(self, values: np.ndarray) -> np.ndarray:
        weights = self.weights[..., None]
        return np.asarray(values - (weights * values).sum(2, keepdims=True) / (weights.sum(1, keepdims=True) + 1e-9))

    def pose_error(self) -> float:
        """What is left between the 3D poses, as a share of their size, after the one rotation that best aligns them in
        all frames: the cameras stand still."""
        if self.relative is None or (self.weights > 0).sum(1).max() < 5:
            return float("nan")
        a, b = self.centred(self.relative) * np.sqrt(self.weights)[..., None]
        a, b = (values.reshape(-1, 3) / (np.linalg.norm(values) + 1e-9) for values in (a, b))
        left, singular, right = np.linalg.svd(a.T @ b)
        singular[2] *= np.sign(np.linalg.det(left @ right))
        return float(np.sqrt(max(2 - 2 * singular.sum(), 0)))

    def epipolar_error(self) -> float:
        """The typical distance from the epipolar lines of the best-fitting pair of cameras, in body sizes."""
        used = self.weights > 0
        if used.sum() < 30:
            return float("nan")
        sizes = np.sqrt(np.average((self.centred(self.pixels)[:, used] ** 2).sum(-1), 1, self.weights[used])) + 1e-9
        points = (self.pixels[:, used] - self.pixels[:, used].mean(1, keepdims=True)) / sizes[:, None, None]
        a, b = np.concatenate([points, np.ones((*points.shape[:2], 1))], -1)
        products, trust = (b[:, :, None] * a[:, None]).reshape(-1, 9), self.weights[used]
        for _ in range(4):
            fundamental = np.linalg.eigh(products.T @ (products * trust[:, None]))[1][:, 0].reshape(3, 3)
            gradients = ((a @ fundamental[:2].T) ** 2).sum(1) + ((b @ fundamental[:, :2]) ** 2).sum(1) + 1e-9
            errors = np.abs(products @ fundamental.ravel()) / np.sqrt(gradients)
            trust = self.weights[used] / np.maximum(gradients, 0.1 * gradients.mean()) / (1 + (errors / 0.1) ** 2)
        return float(np.average(np.minimum(errors, 0.3), weights=self.weights[used]))


def _confidence(sigmas: np.ndarray) -> np.ndarray:
    """Near 1 for a track's surest points, and 0 for the unseen."""
    return np.asarray(1 / (1 + (sigmas / (2 * np.quantile(sigmas[np.isfinite(sigmas)], 0.25))) ** 4))
