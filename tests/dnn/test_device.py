from types import SimpleNamespace

import pytest
import torch

from dnn.device import choose_device
from fitting.errors import UserError


@pytest.mark.parametrize(
    ("system", "works", "chosen"), [("linux", True, "cuda"), ("darwin", True, "mps"), ("win32", False, "cpu")]
)
def test_auto_takes_a_gpu_that_works(monkeypatch, system, works, chosen):
    monkeypatch.setattr("dnn.device.sys", SimpleNamespace(platform=system))
    monkeypatch.setattr("dnn.device.shutil", SimpleNamespace(which=lambda name: name))
    monkeypatch.setattr(torch.cuda, "is_available", lambda: works)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: works)
    assert (choose_device("auto"), choose_device("cpu")) == (chosen, "cpu")


@pytest.mark.parametrize(("name", "cause"), [("cuda", "NVIDIA"), ("toaster", "no such device")])
def test_a_device_that_is_not_there_is_refused(monkeypatch, name, cause):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    with pytest.raises(UserError, match=cause):
        choose_device(name)
