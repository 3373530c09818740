import pytest
import torch

from dnn.device import choose_device
from fitting.errors import UserError


@pytest.mark.parametrize(("cuda", "mps", "chosen"), [(True, True, "cuda"), (False, True, "mps"), (False, False, "cpu")])
def test_auto_prefers_a_gpu(monkeypatch, cuda, mps, chosen):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: cuda)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: mps)
    assert (choose_device("auto"), choose_device("cpu")) == (chosen, "cpu")


@pytest.mark.parametrize(("name", "cause"), [("cuda", "NVIDIA"), ("toaster", "no such device")])
def test_a_device_that_is_not_there_is_refused(monkeypatch, name, cause):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    with pytest.raises(UserError, match=cause):
        choose_device(name)
