"""What poses are likely: the flows, the joints' limits, and where unseen parts rest."""

import numpy as np
import torch
from torch import Tensor

from fitting.priors.limits import LOWER, UPPER
from fitting.priors.pose import load_pose_prior
from fitting.skeleton import PART_JOINTS, Part
from fitting.solver.normal import NormalMatrix
from fitting.solver.parameters import ROTATIONS
from fitting.solver.posing import State
from fitting.solver.tensors import gram, nearness, tensor, total

LIMIT_SIGMA = 0.07


class PosePrior:
    """The flow's negative log-likelihood for the body or one hand, or that of the Gaussian that stands in for it."""

    lags = 0

    def __init__(self, part: Part, weight: float, flow: bool = True) -> None:
        self.prior = load_pose_prior("body" if part == "body" else "hand")
        self.joints = slice(1, PART_JOINTS[part].stop) if part == "body" else PART_JOINTS[part]
        self.weight, self.flow = weight, flow
        self.to_left = tensor([1, -1, -1] if part == "right_hand" else [1, 1, 1])
        self.mean, self.precision = self.prior.mean, self.prior.precision

    def energy(self, state: State) -> Tensor:
        rotations = state.rotations[:, self.joints] * self.to_left
        if self.flow:
            return self.weight * self.prior.energy(rotations).double().sum()
        offsets = (rotations - self.mean).flatten(1)
        return self.weight * total(offsets @ self.precision * offsets) / 2

    def add_curvature(self, state: State, matrix: NormalMatrix) -> None:
        signs = self.to_left.repeat(len(self.mean))
        curvature = self.prior.curvature if self.flow else self.precision
        matrix.add(ROTATIONS[self.joints].ravel(), self.weight * curvature * signs * signs[:, None])


class JointLimits:
    lags = 0

    def __init__(self) -> None:
        self.lower, self.upper = tensor(LOWER[1:]), tensor(UPPER[1:])

    def _excess(self, state: State) -> Tensor:
        rotations = state.rotations[:, 1:]
        return (rotations - rotations.clamp(self.lower, self.upper)).flatten(1) / LIMIT_SIGMA

    def energy(self, state: State) -> Tensor:
        return total(self._excess(state).square()) / 2

    def add_curvature(self, state: State, matrix: NormalMatrix) -> None:
        clearance = torch.minimum(state.rotations[:, 1:] - self.lower, self.upper - state.rotations[:, 1:])
        matrix.add_diagonal(ROTATIONS[1:].ravel(), nearness(clearance.flatten(1), 0.15) / LIMIT_SIGMA**2)


class Near:
    """Holds parameters near given values. Values and precision broadcast to (frames, columns)."""

    lags = 0

    def __init__(self, columns: np.ndarray, values: np.ndarray, precision: np.ndarray) -> None:
        self.columns, self.values, self.information = columns, tensor(values), tensor(precision) ** 2

    def energy(self, state: State) -> Tensor:
        return total((state.frames[:, self.columns] - self.values).square() * self.information) / 2

    def add_curvature(self, state: State, matrix: NormalMatrix) -> None:
        matrix.add_diagonal(self.columns, self.information.expand(len(state.frames), len(self.columns)))


class Upright:
    """Keeps the pelvis level, with a precision (frames,) that is 0 wherever the cameras see it."""

    lags = 0

    def __init__(self, precision: np.ndarray) -> None:
        self.precision = tensor(precision)[:, None]

    def energy(self, state: State) -> Tensor:
        return total(((state.world_rotations[:, 0, :, 1] - tensor([0, 1, 0])) * self.precision).square()) / 2

    def add_curvature(self, state: State, matrix: NormalMatrix) -> None:
        turning = torch.linalg.cross(state.axes[:, 0], state.world_rotations[:, None, 0, :, 1])
        matrix.add(ROTATIONS[0], gram(turning * self.precision[:, None]))
