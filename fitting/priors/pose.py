"""The shipped Real-NVP pose priors, ready to sit inside the fit.

They are trained with nflows, in `flow.py`, but evaluated here from their folded weights: importing nflows loads
matplotlib's pyplot, and the fit needs only one direction of a frozen flow.
"""

from functools import cache
from pathlib import Path
from typing import Literal

import torch
from safetensors.torch import load_file
from torch.nn import functional

from assets import DATA

PriorName = Literal["body", "hand"]
PRIORS_FOLDER = DATA / "priors"
MOST_LOG_SCALE = 0.6
"""No coupling stretches or squeezes by more than e to this power, which bounds how sharp the density can be."""


def bounded_log_scale(raw: torch.Tensor) -> torch.Tensor:
    return MOST_LOG_SCALE * torch.tanh(raw)


def logistic_energy(latent: torch.Tensor) -> torch.Tensor:
    """Negative log-density of the base distribution. Unlike a Gaussian's, its slope never passes 1."""
    return (latent + 2 * functional.softplus(-latent)).sum(-1)


class PosePrior(torch.nn.Module):
    """A density over the rotation vectors of the body's 21 joints below the root, or of the left hand's 15."""

    mean: torch.Tensor
    """(joints, 3)"""
    precision: torch.Tensor
    """(3 joints, 3 joints): with `mean`, the Gaussian that fits the same poses."""
    curvature: torch.Tensor
    """(3 joints, 3 joints): the energy's mean Hessian over those poses. It is stiffer than `precision`."""
    rest: torch.Tensor
    """(joints, 3): standing at ease, or the relaxed hand."""
    examples: torch.Tensor
    """(256, joints, 3): varied, typical poses."""
    example_roots: torch.Tensor
    """(256, 3): for the body, each example's root rotation when it faces +Z."""
    log_volume: torch.Tensor

    def __init__(self, tensors: dict[str, torch.Tensor]) -> None:
        super().__init__()
        for name, tensor in tensors.items():
            self.register_buffer(name, tensor.float())
        self.blocks = len(self.get_buffer("mix_weight"))
        self.register_buffer("log_volume", torch.linalg.slogdet(self.get_buffer("mix_weight"))[1].sum())

    def energy(self, rotations: torch.Tensor) -> torch.Tensor:
        """Negative log-likelihood (n,) of poses (n, joints, 3), in nats."""
        latent, log_scales = rotations.flatten(1).to(self.mean.dtype), []
        moved = latent.shape[1] // 2
        for block in range(self.blocks):
            kept, changed = self._linear("mix", block, latent).split([latent.shape[1] - moved, moved], 1)
            hidden = torch.tanh(self._linear("middle", block, functional.silu(self._linear("first", block, kept))))
            shift, raw_scale = self._linear("last", block, hidden).chunk(2, 1)
            log_scales.append(bounded_log_scale(raw_scale))
            latent = torch.cat([kept, torch.addcmul(shift, changed, log_scales[-1].exp())], 1)
        return (logistic_energy(latent) - torch.cat(log_scales, 1).sum(1) - self.log_volume).to(rotations.dtype)

    def _linear(self, layer: str, block: int, values: torch.Tensor) -> torch.Tensor:
        weight, bias = getattr(self, f"{layer}_weight"), getattr(self, f"{layer}_bias")
        return functional.linear(values, weight[block], bias[block])


@cache
def load_pose_prior(name: PriorName, folder: Path = PRIORS_FOLDER) -> PosePrior:
    return PosePrior(load_file(folder / f"{name}.safetensors"))
