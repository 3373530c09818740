"""Where the dense networks run. Torch, which takes seconds to load, is asked only if there may be a GPU."""

import shutil
import sys

from fitting.errors import UserError

GPUS = {"cuda": "an NVIDIA", "mps": "an Apple"}


def choose_device(name: str = "auto") -> str:
    """The device for a setting of `auto`, `cpu`, `cuda` or `mps`. `auto` takes a GPU if there is one."""
    if name == "auto":
        likely = "mps" if sys.platform == "darwin" else "cuda" if shutil.which("nvidia-smi") else None
        return likely if likely and _is_available(likely) else "cpu"
    if name != "cpu" and name not in GPUS:
        raise UserError(f"--device {name}", "There is no such device.", "Choose auto, cpu, cuda or mps.")
    if name in GPUS and not _is_available(name):
        raise UserError(f"--device {name}", f"PyTorch cannot use {GPUS[name]} GPU here.", "Choose auto or cpu.")
    return name


def _is_available(gpu: str) -> bool:
    import torch

    return bool(torch.cuda.is_available() if gpu == "cuda" else torch.backends.mps.is_available())
