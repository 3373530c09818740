"""Motion from frame to frame, of points on the body and of the fingers' and face's parameters.

The loss grows only linearly past one sigma: a still actor is held still, and a fast strike keeps its speed.
"""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from fitting.solver.normal import NormalMatrix
from fitting.solver.posing import Cloud, State
from fitting.solver.tensors import soft_l1, soft_l1_weight, tensor, total

_STENCILS = {1: (-1.0, 1.0), 2: (1.0, -2.0, 1.0)}


@dataclass(frozen=True)
class Difference:
    """A penalty on velocity (order 1) or acceleration (order 2)."""

    order: int
    precision: ArrayLike
    """One over the sigma of the plain difference between frames. It broadcasts to (frames - order, items)."""
    weight: ArrayLike = 1.0


class _Smooth:
    def __init__(self, differences: list[Difference], frames: int) -> None:
        self.differences = [
            (each.order, tensor(each.precision) ** 2, tensor(each.weight))
            for each in differences
            if each.order < frames
        ]
        self.lags = max((order for order, _, _ in self.differences), default=0)

    def _values(self, state: State) -> Tensor:
        """(frames, components, items)"""
        raise NotImplementedError

    def energy(self, state: State) -> Tensor:
        values = self._values(state)
        energy = torch.zeros((), dtype=torch.float64)
        for order, information, weight in self.differences:
            energy = energy + total(weight * soft_l1(values.diff(order, 0).square().sum(1) * information))
        return energy

    def _couplings(self, state: State) -> list[Tensor]:
        """For each lag, (frames - lag, items): the curvature between an item and itself that many frames later."""
        values = self._values(state)
        couplings = [torch.zeros(len(values) - lag, values.shape[2]).double() for lag in range(self.lags + 1)]
        for order, information, weight in self.differences:
            strength = weight * information * soft_l1_weight(values.diff(order, 0).square().sum(1) * information)
            stencil = _STENCILS[order]
            for first in range(order + 1):
                for second in range(first, order + 1):
                    couplings[second - first][first : first + len(strength)] += (
                        stencil[first] * stencil[second] * strength
                    )
        return couplings


class SmoothPoints(_Smooth):
    def __init__(self, cloud: Cloud, differences: list[Difference], frames: int) -> None:
        super().__init__(differences, frames)
        self.cloud = cloud

    def _values(self, state: State) -> Tensor:
        return state.points(self.cloud)

    def add_curvature(self, state: State, matrix: NormalMatrix) -> None:
        jacobian, columns = state.jacobian(self.cloud)
        jacobian = jacobian.double()
        for lag, coupling in enumerate(self._couplings(state)):
            later = (jacobian[lag:] * coupling[:, None, None]).flatten(2)
            matrix.add(columns, later @ jacobian[: len(later)].flatten(2).transpose(1, 2), lag)


class SmoothParameters(_Smooth):
    def __init__(self, columns: np.ndarray, differences: list[Difference], frames: int) -> None:
        super().__init__(differences, frames)
        self.columns = columns

    def _values(self, state: State) -> Tensor:
        return state.frames[:, None, self.columns]

    def add_curvature(self, state: State, matrix: NormalMatrix) -> None:
        for lag, coupling in enumerate(self._couplings(state)):
            matrix.add_diagonal(self.columns, coupling, lag)
