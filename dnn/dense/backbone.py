"""timm's HRNet, with the guide's features added to its branches."""

import torch
from timm.models.hrnet import HighResolutionNet, cfg_cls
from torch import Tensor, nn
from torch.nn import functional

from dnn.dense.parts import PartSpec


def _stage(blocks: tuple[int, ...], channels: tuple[int, ...]) -> dict[str, object]:
    sizes = {"num_modules": 1, "num_branches": len(blocks), "num_blocks": blocks, "num_channels": channels}
    return {"block_type": "BASIC", "fuse_method": "SUM", **sizes}


COMPACT = {
    "stem_width": 16,
    "stage1": _stage((1,), (32,)),
    "stage2": _stage((1, 1), (32, 64)),
    "stage3": _stage((1, 1, 2), (32, 64, 96)),
    "stage4": _stage((1, 1, 1, 1), (32, 64, 96, 128)),
}
CONFIGURATIONS = {"compact": COMPACT, "w18": cfg_cls["hrnet_w18"], "w48": cfg_cls["hrnet_w48"]}


def _projection(inputs: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Conv2d(inputs, outputs, 1, bias=False), nn.BatchNorm2d(outputs))


class Backbone(nn.Module):
    """The compact one sees the crop at about half size, so that its branches match the guide's levels."""

    def __init__(self, spec: PartSpec, name: str) -> None:
        super().__init__()
        self.hrnet = HighResolutionNet(CONFIGURATIONS[name], head="")
        self.side = spec.taps[0][0] * (1 if name == "compact" else 2)
        self.width = 64 if name == "compact" else 128
        widths = self.hrnet.stage4_cfg["num_channels"]
        if name == "compact":
            # Most of what is known arrives from the guide, so the stem is cut to a patch embedding.
            self.hrnet.conv1 = nn.Conv2d(3, widths[0], 4, 4, bias=False)
            self.hrnet.bn1 = nn.BatchNorm2d(widths[0])
            for unused in ("conv2", "bn2", "act2", "layer1"):
                setattr(self.hrnet, unused, nn.Identity())
        self.taps = nn.ModuleList(_projection(tap[1], width) for tap, width in zip(spec.taps, widths, strict=False))
        self.merge = nn.ModuleList(_projection(width, self.width) for width in widths)
        self.skip = nn.Conv2d(spec.taps[0][1], self.width, 1)
        self.hrnet.stage4[-1].fuse_layers = None

    def forward(self, image: Tensor, levels: list[Tensor]) -> Tensor:
        """Features (batch, width, side, side) from an image of 4 * side pixels."""
        net = self.hrnet
        stem = net.layer1(net.act2(net.bn2(net.conv2(net.act1(net.bn1(net.conv1(image)))))))
        branches = [transition(stem) for transition in net.transition1]
        branches = net.stage2([self._fed(branch, levels, index) for index, branch in enumerate(branches)])
        branches.append(self._fed(net.transition2[-1](branches[-1]), levels, 2))
        branches = net.stage3(branches)
        coarsest = net.transition3[-1](branches[-1])
        branches = self._last_stage([*branches, coarsest])
        merged = self.merge[-1](branches[-1])
        for merge, branch in zip(self.merge[-2::-1], branches[-2::-1], strict=True):
            merged = merge(branch) + _resized(merged, branch.shape[-1])
        return torch.relu(merged + _resized(self.skip(levels[0]), self.side))

    def _fed(self, branch: Tensor, levels: list[Tensor], index: int) -> Tensor:
        return branch + _resized(self.taps[index](levels[index]), branch.shape[-1])

    def _last_stage(self, branches: list[Tensor]) -> list[Tensor]:
        """The last module's exchange between branches is left to `merge`, which also copes with odd sides."""
        *modules, last = self.hrnet.stage4
        for module in modules:
            branches = module(branches)
        return [blocks(branch) for blocks, branch in zip(last.branches, branches, strict=True)]


def _resized(features: Tensor, side: int) -> Tensor:
    return features if features.shape[-1] == side else functional.interpolate(features, (side, side))
