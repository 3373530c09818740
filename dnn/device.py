"""Where torch networks run."""

import torch

from fitting.errors import UserError


def choose_device(name: str = "auto") -> str:
    """The device for a setting of `auto`, `cpu`, `cuda` or `mps`. `auto` takes a GPU if there is one."""
    checks = {"cuda": torch.cuda.is_available, "mps": torch.backends.mps.is_available, "cpu": lambda: True}
    if name == "auto":
        return next(device for device, is_available in checks.items() if is_available())
    if name not in checks:
        raise UserError(f"--device {name}", "There is no such device.", "Choose auto, cpu, cuda or mps.")
    if not checks[name]():
        gpu = "an NVIDIA" if name == "cuda" else "an Apple"
        raise UserError(f"--device {name}", f"PyTorch cannot use {gpu} GPU on this machine.", "Choose auto or cpu.")
    return name
