"""Small tensor helpers of the solver and the terms."""

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor


def tensor(values: ArrayLike) -> Tensor:
    """A contiguous float32 copy."""
    return torch.from_numpy(np.array(values, np.float32, order="C"))


def skew(vectors: Tensor) -> Tensor:
    """The matrices (..., 3, 3) that take the cross product with vectors (..., 3)."""
    x, y, z = vectors.unbind(-1)
    zero = torch.zeros_like(x)
    return torch.stack([zero, -z, y, z, zero, -x, -y, x, zero], -1).unflatten(-1, (3, 3))


def rotation_matrices(rotations: Tensor) -> Tensor:
    """(..., 3, 3) from rotation vectors. Importing roma for this would add over a second to every capture."""
    half_turns = (rotations.square().sum(-1) + 1e-12).sqrt()[..., None, None] / torch.pi
    cross = skew(rotations)
    return torch.eye(3) + half_turns.sinc() * cross + (half_turns / 2).sinc().square() / 2 * cross @ cross


def turning_axes(rotations: Tensor, world: Tensor) -> Tensor:
    """(..., 3, 3) whose columns are the axes that a rotation vector's components turn about.

    `world` is the whole rotation, of which the vector's is the last factor.
    """
    angle = rotations.norm(dim=-1)[..., None, None].clamp(min=0.02)
    cross = skew(rotations)
    first, second = 2 * (torch.sin(angle / 2) / angle) ** 2, (angle - angle.sin()) / angle**3
    return world @ (torch.eye(3) - first * cross + second * cross @ cross)


def total(values: Tensor) -> Tensor:
    """The sum, finished in float64 so that the line search sees small changes of a large energy."""
    return values.sum(-1).double().sum()


def gram(rows: Tensor) -> Tensor:
    """J'J (frames, columns, columns) for whitened Jacobians (frames, columns, ...). Float64 keeps it positive."""
    flat = rows.flatten(2).double()
    return flat @ flat.transpose(1, 2)


def cauchy(squared: Tensor, knee: float) -> Tensor:
    """Half the squared residual up to about `knee` sigmas; beyond it, an outlier's pull fades."""
    return knee**2 / 2 * torch.log1p(squared / knee**2)


def cauchy_weight(squared: Tensor, knee: float) -> Tensor:
    return 1 / (1 + squared / knee**2)


def soft_l1(squared: Tensor) -> Tensor:
    """Half the squared residual up to about one sigma; beyond it, a constant pull."""
    return (1 + squared).sqrt() - 1


def soft_l1_weight(squared: Tensor) -> Tensor:
    return (1 + squared).rsqrt()


def nearness(clearance: Tensor, margin: float) -> Tensor:
    """1 past a limit, falling to 0 at `margin` short of it.

    A one-sided term has no curvature until its limit is crossed. Feeling it coming keeps a step from overshooting.
    """
    return (1 - clearance / margin).clamp(0, 1) ** 2
