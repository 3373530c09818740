"""Reprojection error for a part that one camera sees, whose size in the picture is only roughly known.

A network's face comes out a few percent too large or small as the head turns. Taken at their word, its hundreds of
landmarks would move the whole actor by the same share of the distance to the camera. So would a body that it
doubts.
"""

import numpy as np
from numpy.typing import ArrayLike

from fitting.energy.reprojection import Reprojection
from fitting.observations.sampling import Observations
from fitting.solver.arrays import cauchy, cauchy_weight, flattened, floats, gram, total
from fitting.solver.gradient import Gradient
from fitting.solver.hessian import Hessian
from fitting.solver.kinematics import PointSet, State
from fitting.solver.projection import Projection

LARGEST_SCALE = 0.3
"""A share of the size. Without a bound, a part that shrank to a point would have no error."""


class ScaledReprojection(Reprojection):
    """Each frame's landmarks may be scaled about their middle. That scale is solved in closed form.

    Errors are measured at the landmarks' own size, so that a smaller part does not fit better.
    """

    def __init__(
        self, observations: Observations, point_set: PointSet, loss_scale: float, size_sigma: ArrayLike
    ) -> None:
        """`size_sigma` is a share of the size, for all frames or for each. Only one camera may see the part."""
        super().__init__(observations, point_set, loss_scale)
        information = (self.weights * self.information)[:, :, None]
        middles = (information * self.pixels).sum(3, keepdims=True) / information.sum(3, keepdims=True).clip(1e-9)
        self.radii, self.stiffness = self.pixels - middles, floats(size_sigma).reshape(-1, 1, 1, 1) ** -2
        self.scale_from_errors = floats(information * self.radii / (_sum(information * self.radii**2) + self.stiffness))

    def _scaled(self, state: State) -> tuple[Projection, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        seen = Projection(state.cameras, state.points(self.point_set), self.cameras)
        errors = seen.pixels - self.pixels
        scales = _sum(self.scale_from_errors * errors).clip(-LARGEST_SCALE, LARGEST_SCALE)
        errors = (errors - scales * self.radii) / (1 + scales)
        squared = np.square(errors).sum(2) * self.information
        return seen, errors, squared, self.weights * self.information * cauchy_weight(squared, self.loss_scale), scales

    def energy(self, state: State, gradient: Gradient) -> float:
        seen, errors, squared, robust, scales = self._scaled(state)
        by_pixel = errors * robust[:, :, None] / (1 + scales)
        by_scale = self.stiffness * scales - _sum(by_pixel * (self.radii + errors))
        by_pixel += by_scale * (np.abs(scales) < LARGEST_SCALE) * self.scale_from_errors
        gradient.add_points(self.point_set, seen.backward(by_pixel, gradient.cameras))
        return total(self.weights * cauchy(squared, self.loss_scale)) + total(self.stiffness * scales**2) / 2

    def add_hessian(self, state: State, hessian: Hessian) -> None:
        seen, errors, _, robust, scales = self._scaled(state)
        strength = np.sqrt(robust)[:, :, None] / (1 + scales)
        by_point, by_camera = seen.derivatives(strength[:, :, 0])
        if by_camera is not None:  # With the camera free too, the stiffer matrix serves as the preconditioner.
            return super().add_hessian(state, hessian)
        rows, columns = state.jacobian(self.point_set, by_point[:, 0])
        # The scale is not the robust loss's best, and has a bound, so it cannot be eliminated as a free one would be.
        from_errors = self.scale_from_errors * (np.abs(scales) < LARGEST_SCALE) / strength.clip(1e-12)
        by_scale = flattened(rows) @ from_errors.reshape(len(rows), -1, 1)
        rows -= by_scale[..., None] * (strength * (self.radii + errors))
        return hessian.add(columns, gram(rows) + self.stiffness[:, 0] * by_scale @ by_scale.mT)


def _sum(values: np.ndarray) -> np.ndarray:
    """Of (frames, cameras, 2, points), over each picture."""
    return values.sum((2, 3), keepdims=True)
