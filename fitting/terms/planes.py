"""Points held to planes: the floor, and the surface that a depth camera measured."""

import numpy as np
from torch import Tensor

from fitting.solver.normal import NormalMatrix
from fitting.solver.posing import Cloud, State
from fitting.solver.tensors import cauchy, cauchy_weight, gram, nearness, tensor, total


class OnPlanes:
    lags = 0

    def __init__(
        self,
        cloud: Cloud,
        normals: np.ndarray,
        levels: np.ndarray,
        precision: np.ndarray,
        *,
        weight: float = 1.0,
        knee: float = 2.0,
        one_sided: bool = False,
    ) -> None:
        """A plane is where `normal . point = level`. Normals are (frames, points, 3), the others (frames, points).

        With `one_sided`, a point is free on the side that the normal faces.
        """
        self.cloud, self.weight, self.knee, self.one_sided = cloud, weight, knee, one_sided
        self.normals, self.levels, self.precision = tensor(normals.swapaxes(1, 2)), tensor(levels), tensor(precision)

    def _residuals(self, state: State) -> Tensor:
        return ((state.points(self.cloud) * self.normals).sum(1) - self.levels) * self.precision

    def _squared(self, state: State) -> Tensor:
        return self._residuals(state).clamp(max=0 if self.one_sided else np.inf).square()

    def energy(self, state: State) -> Tensor:
        return self.weight * total(cauchy(self._squared(state), self.knee))

    def add_curvature(self, state: State, matrix: NormalMatrix) -> None:
        strength = self.precision * (self.weight * cauchy_weight(self._squared(state), self.knee)).sqrt()
        if self.one_sided:
            strength = strength * nearness(self._residuals(state), 4)
        if strength.any():
            jacobian, columns = state.jacobian(self.cloud)
            matrix.add(columns, gram((jacobian * (self.normals * strength[:, None])[:, None]).sum(2)))
