"""The body model in torch: poses small sets of points, and gives their Jacobians.

Points are (frames, 3, points): with the long axis last, torch's element-wise kernels vectorise.
"""

from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor

from fitting.body import FULL_GAZE, GAZE_CURVES, load_body
from fitting.landmarks import BodyPoints
from fitting.skeleton import PARENTS, SUBTREES, Part
from fitting.solver.lenses import Lenses
from fitting.solver.parameters import EXPRESSION, ROTATIONS, SHAPE, TRANSLATION, part_columns
from fitting.solver.tensors import rotation_matrices, skew, tensor, turning_axes

_SUBTREES = tensor(SUBTREES)
_PARENTS = torch.from_numpy(PARENTS.clip(0))
_DEPTHS = SUBTREES.sum(0)
_LEVELS = [torch.from_numpy(np.flatnonzero(depth == _DEPTHS)) for depth in range(2, _DEPTHS.max() + 1)]
_CURVES, _CURVE_EYES, _CURVE_AXES, _CURVE_SIGNS = (torch.tensor(column) for column in zip(*GAZE_CURVES, strict=True))


class _Chain(torch.autograd.Function):
    """World rotations from local rotation vectors. Summing torques up the tree is far cheaper than taping it."""

    @staticmethod
    def forward(ctx: Any, rotations: Tensor) -> Tensor:
        world = rotation_matrices(rotations)
        for level in _LEVELS:
            world[:, level] = world[:, _PARENTS[level]] @ world[:, level]
        ctx.save_for_backward(rotations, world)
        return world

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> Tensor:  # type: ignore[override]
        rotations, world = ctx.saved_tensors
        torques = _SUBTREES @ torch.linalg.cross(world, gradient, dim=-2).sum(-1)
        return (turning_axes(rotations, world) * torques[..., None]).sum(-2)


class Cloud:
    """Points that a term watches. Their Jacobian covers the body and `part`; the gradient covers everything."""

    def __init__(self, points: BodyPoints, part: Part = "body") -> None:
        model = load_body().point_model(points)
        self.part = part
        self.template = tensor(model.template.T)
        self.shape_basis = tensor(model.shape_basis.transpose(0, 2, 1))
        self.expression_basis = tensor(model.expression_basis.transpose(0, 2, 1)) if part == "face" else None
        self.joints = torch.from_numpy(np.flatnonzero(model.weights.any(0)))
        self.weights = tensor(model.weights.T)[self.joints]
        self.reach = tensor(SUBTREES @ model.weights.T)
        """(54, points): how far each point follows each joint."""


class State:
    """One value of the parameters, with what the terms derive from it."""

    def __init__(self, frames: Tensor, shape: Tensor, scale: float, lenses: Lenses, enabled: np.ndarray) -> None:
        self.frames, self.shape, self.scale, self.lenses, self.enabled = frames, shape, scale, lenses, enabled
        self.translation, rotations, self._expression = frames.split([3, ROTATIONS.size, len(EXPRESSION)], 1)
        self.rotations = rotations.reshape(len(frames), -1, 3)
        self._posed: dict[Cloud, Tensor] = {}

    @cached_property
    def expression(self) -> Tensor:
        looks = (self.rotations[:, _CURVE_EYES, _CURVE_AXES] * _CURVE_SIGNS / FULL_GAZE).clamp(0, 1)
        return self._expression.index_copy(1, _CURVES, looks)

    @cached_property
    def world_rotations(self) -> Tensor:
        return _Chain.apply(self.rotations)

    @cached_property
    def rest_joints(self) -> Tensor:
        model = load_body()
        return self.scale * (tensor(model.joint_template) + torch.tensordot(self.shape, tensor(model.joint_basis), 1))

    @cached_property
    def joints(self) -> Tensor:
        """(frames, 54, 3)"""
        bones = self.rest_joints - self.rest_joints[_PARENTS]
        turned = (self.world_rotations[:, _PARENTS] * bones[:, None]).sum(-1)
        return self.translation[:, None] + _SUBTREES.T @ turned

    @cached_property
    def _world_from_rest(self) -> Tensor:
        """(frames, 12, 54): each joint's 3 x 4 matrix, column by column."""
        shifts = self.joints - (self.world_rotations * self.rest_joints[:, None]).sum(-1)
        return torch.cat([self.world_rotations.transpose(2, 3).flatten(2), shifts], 2).transpose(1, 2)

    def _blend(self, cloud: Cloud) -> Tensor:
        return (self._world_from_rest[:, :, cloud.joints] @ cloud.weights).unflatten(1, (4, 3))

    def rest_points(self, cloud: Cloud) -> Tensor:
        """(frames or 1, 3, points) in the T-pose, with the expression."""
        rest = (cloud.template + torch.tensordot(self.shape, cloud.shape_basis, 1))[None]
        if cloud.expression_basis is not None:
            rest = rest + torch.tensordot(self.expression, cloud.expression_basis, 1)
        return self.scale * rest

    def points(self, cloud: Cloud) -> Tensor:
        if cloud not in self._posed:
            across, up, forward, shift = self._blend(cloud).unbind(1)
            x, y, z = self.rest_points(cloud).split(1, 1)
            self._posed[cloud] = shift.addcmul(across, x).addcmul(up, y).addcmul(forward, z)
        return self._posed[cloud]

    @cached_property
    def axes(self) -> Tensor:
        """(frames, 54, 3 components, 3): the world axis that each component of a rotation vector turns about."""
        return turning_axes(self.rotations, self.world_rotations).transpose(2, 3)

    def jacobian(self, cloud: Cloud) -> tuple[Tensor, np.ndarray]:
        """The points' derivatives (frames, columns, 3, points), and those columns, some of which may be disabled."""
        count, _, size = self.points(cloud).shape
        wanted = np.isin(ROTATIONS, np.intersect1d(self.enabled, part_columns(["body", cloud.part]))).any(1)
        joints = np.flatnonzero(wanted & cloud.reach.any(1).numpy())
        rest = self.rest_points(cloud)
        matrices = self._world_from_rest[:, :, cloud.joints].unflatten(1, (4, 3)).permute(0, 3, 2, 1).flatten(1, 2)
        by_bone = (matrices @ torch.cat([rest, torch.ones_like(rest[:, :1])], 1)).unflatten(1, (-1, 3))
        followed = _SUBTREES[joints][:, cloud.joints] @ by_bone.mul_(cloud.weights[:, None]).flatten(2)
        levers = followed.unflatten(2, (3, size)) - self.joints[:, joints, :, None] * cloud.reach[joints, None]
        turning = (skew(self.axes[:, joints]).flatten(2, 3) @ levers).reshape(count, 3 * len(joints), 3, size)
        blocks = [torch.eye(3)[:, :, None].expand(count, 3, 3, size), turning]
        columns = [TRANSLATION, ROTATIONS[joints].ravel()]
        if cloud.expression_basis is not None:
            moving = np.isin(EXPRESSION, self.enabled) & cloud.expression_basis.flatten(1).any(1).numpy()
            blocks.append(self._turned(cloud, cloud.expression_basis[moving]))
            columns.append(EXPRESSION[moving])
            self._add_following_lids(cloud, turning, joints)
        if (shaping := np.isin(SHAPE, self.enabled)).any():
            carried = self._joint_shifts(shaping)[..., cloud.joints] @ cloud.weights
            blocks.append(self._turned(cloud, cloud.shape_basis[torch.from_numpy(shaping)]) + carried)
            columns.append(SHAPE[shaping])
        return torch.cat(blocks, 1), np.concatenate(columns)

    def _add_following_lids(self, cloud: Cloud, turning: Tensor, joints: np.ndarray) -> None:
        """An eye's turn raises an eyeLook curve, which moves the lids."""
        assert cloud.expression_basis is not None
        looks = self.expression[:, _CURVES]
        slopes = ((looks > 0) & (looks < 1)) * _CURVE_SIGNS / FULL_GAZE
        lids = self._turned(cloud, cloud.expression_basis[_CURVES]) * slopes[..., None, None]
        for curve, (_, eye, axis, _) in enumerate(GAZE_CURVES):
            if eye in joints:
                turning[:, 3 * int(np.searchsorted(joints, eye)) + axis] += lids[:, curve]

    def _turned(self, cloud: Cloud, basis: Tensor) -> Tensor:
        """A basis (columns, 3, points) of T-pose displacements, in the world."""
        across, up, forward, _ = (self.scale * self._blend(cloud))[:, :, None].unbind(1)
        x, y, z = basis.split(1, 1)
        return (across * x).addcmul_(up, y).addcmul_(forward, z)

    def _joint_shifts(self, coefficients: np.ndarray) -> Tensor:
        """(frames, coefficients, 3, 54): how the shape changes the last column of each joint's matrix."""
        basis = self.scale * tensor(load_body().joint_basis[coefficients])
        bones = torch.einsum("fjab,sjb->fsaj", self.world_rotations[:, _PARENTS], basis - basis[:, _PARENTS])
        return bones @ _SUBTREES - torch.einsum("fjab,sjb->fsaj", self.world_rotations, basis)
