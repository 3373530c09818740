"""The Real-NVP flow in the form in which it is trained."""

import torch
from nflows import transforms
from nflows.distributions import Distribution
from nflows.flows import Flow

from fitting.priors.pose import MOST_LOG_SCALE


class _Conditioner(torch.nn.Module):
    """Smooth, and bounded by its tanh: far from the data the flow is linear."""

    def __init__(self, inputs: int, width: int, outputs: int) -> None:
        super().__init__()
        self.first, self.middle = torch.nn.Linear(inputs, width), torch.nn.Linear(width, width)
        self.last = torch.nn.Linear(width, outputs)
        torch.nn.init.zeros_(self.last.weight)
        torch.nn.init.zeros_(self.last.bias)

    def forward(self, kept: torch.Tensor, context: None = None) -> torch.Tensor:
        return self.last(torch.tanh(self.middle(torch.nn.functional.silu(self.first(kept)))))


class _BoundedCoupling(transforms.AffineCouplingTransform):
    def _scale_and_shift(self, transform_params: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        shift, raw_scale = transform_params.chunk(2, 1)
        return (MOST_LOG_SCALE * raw_scale.tanh()).exp(), shift


class _Logistic(Distribution):
    def _log_prob(self, inputs: torch.Tensor, context: None) -> torch.Tensor:
        return -(inputs + 2 * torch.nn.functional.softplus(-inputs)).sum(-1)


class PoseFlow(Flow):
    """Blocks of a linear mix and an affine coupling, over flattened rotation vectors like `poses` (n, size)."""

    def __init__(self, poses: torch.Tensor, blocks: int, width: int) -> None:
        size, spread = poses.shape[1], poses.std(0) / 1.8  # 1.8 is the logistic distribution's own spread
        mixes, couplings = [], []
        for block in range(blocks):
            # Every second block swaps the halves, so that a pair of blocks changes each number once.
            order = torch.arange(size).flip(0) if block % 2 else torch.randperm(size)
            steps = [transforms.Permutation(order), transforms.LULinear(size)]
            if block == 0:
                steps.insert(0, transforms.PointwiseAffineTransform(-poses.mean(0) / spread, 1 / spread))
            mixes.append(transforms.CompositeTransform(steps))
            changed = torch.arange(size) >= size - size // 2
            couplings.append(_BoundedCoupling(changed, lambda inputs, outputs: _Conditioner(inputs, width, outputs)))
        chain = [step for pair in zip(mixes, couplings, strict=True) for step in pair]
        super().__init__(transforms.CompositeTransform(chain), _Logistic())
        self.size, self.mixes, self.couplings = size, mixes, couplings

    @torch.no_grad()
    def folded(self) -> dict[str, torch.Tensor]:
        """The weights as `PosePrior` reads them: each layer's are stacked over the blocks."""
        images = torch.stack(
            [mix(torch.cat([torch.zeros(1, self.size), torch.eye(self.size)]))[0] for mix in self.mixes]
        )
        tensors = {"mix_bias": images[:, 0], "mix_weight": (images[:, 1:] - images[:, :1]).mT}
        states = [coupling.transform_net.state_dict() for coupling in self.couplings]
        tensors |= {name.replace(".", "_"): torch.stack([state[name] for state in states]) for name in states[0]}
        return {name: tensor.contiguous() for name, tensor in tensors.items()}
