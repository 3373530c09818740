"""Muon, in a precision that the hardware has. timm's always orthogonalises in bfloat16, and emulating that takes as
long as all the rest of a training step."""

from collections.abc import Iterable

import torch
from timm.optim.muon import get_lr_scale, zeropower_via_newtonschulz
from torch import Tensor

MOMENTUM = 0.9
COEFFICIENTS = [(3.4445, -4.775, 2.0315)]
"""Of the Newton-Schulz polynomial, as Jordan et al. published them."""


def has_bfloat16(device: torch.device) -> bool:
    """Whether bfloat16 is in hardware. Emulated, it is slower than float32."""
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return device.type == "cpu" and getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()


class Muon(torch.optim.Optimizer):
    """With Nesterov momentum, and steps about as large as AdamW's at the same rate."""

    def __init__(self, matrices: Iterable[Tensor], weight_decay: float, ns_steps: int) -> None:
        super().__init__(matrices, {"lr": 0.0})
        self._weight_decay, self._ns_steps = weight_decay, ns_steps

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        (group,) = self.param_groups
        for matrix in (each for each in group["params"] if each.grad is not None):
            momentum = self.state[matrix].setdefault("momentum_buffer", torch.zeros_like(matrix))
            update = matrix.grad.lerp(momentum.lerp_(matrix.grad, 1 - MOMENTUM), MOMENTUM).flatten(1)
            kind = torch.bfloat16 if has_bfloat16(matrix.device) else torch.float32
            update = zeropower_via_newtonschulz(update, self._ns_steps, COEFFICIENTS, dtype=kind)
            matrix.mul_(1 - group["lr"] * self._weight_decay)
            matrix.sub_(update.reshape(matrix.shape), alpha=group["lr"] * get_lr_scale(update.shape))
