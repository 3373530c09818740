"""What the cameras saw: reprojection error, and the networks' guesses of depth within the body."""

import numpy as np
import torch
from torch import Tensor

from fitting.evidence import Sightings
from fitting.solver.normal import NormalMatrix
from fitting.solver.parameters import FRAME_SIZE, SHAPE, camera_columns
from fitting.solver.posing import Cloud, State
from fitting.solver.tensors import cauchy, cauchy_weight, gram, tensor, total

KNEE = 2.5
"""Sigmas beyond which a landmark starts to count as an outlier."""


class Reprojection:
    lags = 0

    def __init__(self, sightings: Sightings, cloud: Cloud, knee: float = KNEE) -> None:
        self.cloud, self.knee, self.weights = cloud, knee, tensor(sightings.weights)
        self.cameras: list[int] = np.flatnonzero(sightings.precision.any((0, 2))).tolist()
        self.pixels = tensor(sightings.pixels[:, self.cameras].swapaxes(2, 3))
        self.information = tensor(sightings.precision[:, self.cameras] ** 2)
        self.velocities = None
        if sightings.velocities is not None:
            self.velocities = tensor(sightings.velocities[:, self.cameras].swapaxes(2, 3))

    def _squared(self, state: State) -> Tensor:
        seen = self.pixels
        if self.velocities is not None:
            seen = seen + self.velocities * state.lenses.delays[self.cameras, None, None]
        errors = state.lenses.project(state.points(self.cloud), self.cameras) - seen
        return (errors * errors).sum(2) * self.information

    def energy(self, state: State) -> Tensor:
        return total(self.weights * cauchy(self._squared(state), self.knee))

    def add_curvature(self, state: State, matrix: NormalMatrix) -> None:
        strength = (self.weights * self.information * cauchy_weight(self._squared(state), self.knee)).sqrt()
        cameras_move = bool((state.enabled >= FRAME_SIZE + len(SHAPE)).any())
        by_point, by_camera = state.lenses.derivatives(state.points(self.cloud), self.cameras, cameras_move)
        by_point = by_point * strength[:, :, None, None]
        jacobian, columns = state.jacobian(self.cloud)
        if by_camera is None:
            matrix.add(columns, gram(_whiten(jacobian, by_point)))
            return
        by_delay = torch.zeros_like(self.pixels) if self.velocities is None else -self.velocities
        by_camera = torch.cat([by_camera, by_delay[:, :, None]], 2) * strength[:, :, None, None]
        body, size = len(columns), by_camera.shape[2]
        blocks = torch.zeros(len(jacobian), *(body + size * len(self.cameras),) * 2, dtype=torch.float64)
        blocks[:, :body, :body] = gram(_whiten(jacobian, by_point))
        pulls = (by_camera[:, :, :, None] * by_point[:, :, None]).sum(4).flatten(1, 2).flatten(2)
        blocks[:, body:, :body] = pulls.double() @ jacobian.flatten(2).double().transpose(1, 2)
        blocks[:, :body, body:] = blocks[:, body:, :body].transpose(1, 2)
        for index in range(len(self.cameras)):
            own = slice(body + size * index, body + size * (index + 1))
            blocks[:, own, own] = gram(by_camera[:, index])
        matrix.add(np.concatenate([columns, *map(camera_columns, self.cameras)]), blocks)


def _whiten(jacobian: Tensor, by_point: Tensor) -> Tensor:
    """Three rows a point that carry all the cameras' information on it, so that cameras add little to the cost."""
    rows = by_point.transpose(1, 2).flatten(2, 3).double().unbind(1)

    def information(a: int, b: int) -> Tensor:
        return (rows[a] * rows[b]).sum(1, keepdim=True)

    def root(value: Tensor, whole: Tensor) -> Tensor:
        return (value.clamp(min=0) + 1e-9 * whole + 1e-12).sqrt()

    xx, yy, zz = (information(axis, axis) for axis in range(3))
    first = root(xx, xx)
    first_y, first_z = information(0, 1) / first, information(0, 2) / first
    second = root(yy - first_y**2, yy)
    second_z = (information(1, 2) - first_y * first_z) / second
    third = root(zz - first_z**2 - second_z**2, zz)
    x, y, z = jacobian.unbind(2)
    whitened = torch.empty_like(jacobian)
    torch.mul(x, first.float(), out=whitened[:, :, 0]).addcmul_(y, first_y.float()).addcmul_(z, first_z.float())
    torch.mul(y, second.float(), out=whitened[:, :, 1]).addcmul_(z, second_z.float())
    torch.mul(z, third.float(), out=whitened[:, :, 2])
    return whitened


class RelativeDepth:
    """Which parts are nearer to a camera than others. It decides what one picture cannot, and little else."""

    lags = 0

    def __init__(self, sightings: Sightings, cloud: Cloud, sigmas: np.ndarray) -> None:
        """`sigmas` (frames, cameras, points) are in metres."""
        information = sightings.weights * np.isfinite(sightings.relative) / sigmas**2
        self.cloud = cloud
        self.cameras: list[int] = np.flatnonzero(information.any((0, 2))).tolist()
        self.guesses = tensor(np.nan_to_num(sightings.relative[:, self.cameras]))
        self.information = tensor(information[:, self.cameras])
        self.shares = self.information / self.information.sum(2, keepdim=True).clamp(min=1e-9)

    def _sight_lines(self, state: State) -> Tensor:
        """(frames, cameras, 3) in the world, towards the middle of what each camera sees."""
        middle = (state.lenses.local(state.points(self.cloud), self.cameras) * self.shares[:, :, None]).sum(3)
        return (torch.nn.functional.normalize(middle, dim=2)[..., None] * state.lenses.rotations[self.cameras]).sum(2)

    def energy(self, state: State) -> Tensor:
        errors = self._sight_lines(state) @ state.points(self.cloud) - self.guesses
        errors = errors - (errors * self.shares).sum(2, keepdim=True)
        return total(errors * errors * self.information) / 2

    def add_curvature(self, state: State, matrix: NormalMatrix) -> None:
        jacobian, columns = state.jacobian(self.cloud)
        rows = self._sight_lines(state)[:, None] @ jacobian
        rows = rows - (rows * self.shares[:, None]).sum(3, keepdim=True)
        matrix.add(columns, gram(rows * self.information.sqrt()[:, None]))
