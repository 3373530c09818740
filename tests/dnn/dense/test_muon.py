import torch
from timm.optim import Muon as Reference

from dnn.dense.muon import Muon


def test_it_steps_as_timms_does():
    torch.manual_seed(0)
    start, gradients = torch.randn(16, 8, 3, 3), torch.randn(3, 16, 8, 3, 3)
    ours, theirs = (torch.nn.Parameter(start.clone()) for _ in range(2))
    reference = Reference(
        [theirs], weight_decay=0.1, momentum=0.9, nesterov=True, ns_steps=4, ns_coefficients="original"
    )
    for matrix, optimiser in ((ours, Muon([ours], 0.1, 4)), (theirs, reference)):
        optimiser.param_groups[0]["lr"] = 0.01
        for gradient in gradients:
            matrix.grad = gradient.clone()
            optimiser.step()
    assert (ours - theirs).norm() < 0.05 * (theirs - start).norm()
