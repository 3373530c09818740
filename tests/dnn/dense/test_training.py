import json
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import torch

from dnn.dense.evaluation import as_tensors
from dnn.dense.losses import losses
from dnn.dense.network import DenseNetwork
from dnn.dense.samples import SampleSet
from dnn.dense.training import Recipe, Run, train
from dnn.dense.weights import load_network
from fitting.errors import UserError
from fitting.progress import Cancelled

BRIEF = Recipe("hand", minutes=0.01, batch=4, variants=1, reports=2)


def test_steps_fit_the_training_samples(dataset, tmp_path):
    samples = SampleSet(dataset, "hand", "train")
    run = Run(tmp_path, replace(BRIEF, minutes=1000), samples, torch.device("cpu"))
    energies = [run.step(run.network, samples, np.arange(4)) for _ in range(20)]
    assert np.mean(energies[-3:]) < energies[0] - 1


def test_a_stopped_run_goes_on_from_its_checkpoint(dataset, tmp_path):
    def stop_after_a_report(stage, done, total):
        if (tmp_path / "hand.json").exists():
            raise Cancelled

    with pytest.raises(Cancelled):
        train(dataset, tmp_path, replace(BRIEF, minutes=0.1, reports=100), progress=stop_after_a_report)
    (first,) = json.loads((tmp_path / "hand.json").read_text())
    last = train(dataset, tmp_path, replace(BRIEF, minutes=first["minutes"] + 0.01, reports=1))
    assert json.loads((tmp_path / "hand.json").read_text()) == [first, last]
    assert last["steps"] > first["steps"]
    assert load_network(tmp_path / "hand.safetensors", "hand").sigma_scale != 1
    assert {"hand.curves.png", "hand.samples.jpg"} < {path.name for path in tmp_path.iterdir()}
    with pytest.raises(UserError, match="another network"):
        train(dataset, tmp_path, replace(BRIEF, backbone="w18"))


@pytest.mark.parametrize(("part", "backbone"), [("face", "compact"), ("hand", "w18"), ("body", "w48")])
def test_every_parameter_gets_a_gradient(dataset, part, backbone):
    """Training on several devices fails on any that does not."""
    network = DenseNetwork(part, backbone)
    batch = as_tensors(SampleSet(dataset, part, "held_out").batch(np.arange(1)), torch.device("cpu"))
    sum(losses(network, network(batch["image"], batch["features"], batch["table"]), batch).values()).backward()
    assert [name for name, value in network.named_parameters() if value.grad is None] == []


def test_two_processes_train_together_under_torchrun(dataset, tmp_path):
    launcher = ["torch.distributed.run", "--nproc-per-node=2", "--rdzv-backend=c10d", "--rdzv-endpoint=127.0.0.1:0"]
    flags = ["--minutes=0.003", "--batch=2", "--variants=1", "--device=cpu"]
    command = [*launcher, "--local-addr=127.0.0.1", "-m", "app", "train", "hand", dataset, "-o", tmp_path, *flags]
    result = subprocess.run([sys.executable, "-m", *command], capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, result.stderr
    assert result.stdout.count("The weights are in") == 1


def test_missing_and_damaged_shards_are_explained(dataset, tmp_path):
    with pytest.raises(UserError, match="unmarked synth"):
        train(tmp_path, tmp_path, BRIEF)
    (tmp_path / "hand").mkdir()
    shutil.copy(dataset / "face" / "held_out-00000.npz", tmp_path / "hand")
    with pytest.raises(UserError, match="another part"):
        train(tmp_path, tmp_path, BRIEF)
    (tmp_path / "hand" / "held_out-00000.npz").write_bytes(b"PK\x03\x04")
    with pytest.raises(UserError, match="held_out-00000"):
        train(tmp_path, tmp_path, BRIEF)
