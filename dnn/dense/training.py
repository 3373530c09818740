"""Trains one network for a set time, on the CPU, on a GPU, or on several under torchrun."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, distributed, nn

from dnn.dense.blends import prepare_network
from dnn.dense.evaluation import as_tensors, calibrate, figures, measure, save_curves, save_overlays
from dnn.dense.losses import losses
from dnn.dense.muon import Muon, has_bfloat16
from dnn.dense.network import HEAD, DenseNetwork
from dnn.dense.samples import SampleSet
from dnn.dense.weights import load_network, read_tensors, save_network, write_tensors
from fitting.errors import UserError
from fitting.progress import Progress, silent

WARM_UP_STEPS = 40
DECAY_SHARE = 0.75
BLIND_SHARE = 0.15
"""This share of samples is shown without pixels, so that the network keeps leaning on the guide, which has seen
real people."""


@dataclass(frozen=True)
class Recipe:
    part: str
    minutes: float
    """The learning rate reaches zero when this time is spent. On the CPU it is processor time a thread."""
    backbone: str = "compact"
    batch: int = 32
    """For each process."""
    learning_rate: float = 3e-3
    seed: int = 0
    variants: int = 2
    """How many times each render goes through the guide."""
    reports: int = 10
    """How many times the run validates and saves."""
    start: Path | None = None
    """Weights to fine-tune, in place of a new network. They decide the backbone."""


def train(
    dataset: Path, folder: Path, recipe: Recipe, device: str = "cpu", progress: Progress = silent
) -> dict[str, float]:
    """Writes PART.safetensors, curves and overlays to `folder`, going on from its checkpoint. Returns the figures."""
    with _process_group(device) as (rank, place):
        if rank:
            distributed.barrier()  # The first process fills the cache of guide features.
        statistics = load_network(recipe.start, recipe.part).feature_statistics.numpy() if recipe.start else None
        held_out = SampleSet(dataset, recipe.part, "held_out", 1, progress, statistics)
        samples = SampleSet(dataset, recipe.part, "train", recipe.variants, progress, statistics)
        if distributed.is_initialized() and not rank:
            distributed.barrier()
        run = Run(folder, recipe, samples, place)
        model = nn.parallel.DistributedDataParallel(run.network) if distributed.is_initialized() else run.network
        rng = np.random.default_rng([recipe.seed, rank, run.steps])
        torch.manual_seed(int(rng.integers(2**31)))
        batches, total = _shuffled(rng, samples.deck(), recipe.batch), 60 * recipe.minutes
        while run.seconds < total:
            stop = min(run.seconds + total / recipe.reports, total)
            model.train()
            energies = []
            while run.seconds < stop:
                energies.append(run.step(model, samples, next(batches)))
                if not rank:
                    progress(f"Training the {recipe.part} network", min(run.seconds, total), total)
            if not rank:
                run.report(held_out, float(np.mean(energies)))
        return run.history[-1] if run.history else {}


class Run:
    """A network, its optimiser and its history, as the checkpoint holds them."""

    def __init__(self, folder: Path, recipe: Recipe, samples: SampleSet, device: torch.device) -> None:
        self.recipe, self.device, self._stem, self._samples = recipe, device, folder / recipe.part, len(samples)
        self._checkpoint = self._stem.with_suffix(".checkpoint")
        torch.manual_seed(recipe.seed)
        first = load_network(recipe.start, recipe.part) if recipe.start else DenseNetwork(recipe.part, recipe.backbone)
        self.network = first.to(device)
        self.network.backbone.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        matrices = [module.weight for module in self.network.modules() if isinstance(module, nn.Conv2d | nn.Linear)]
        # Orthogonalising the pose head's wide matrices would cost more than it gains.
        matrices = [matrix for matrix in matrices if len(matrix) < HEAD]
        others = [value for value in self.network.parameters() if not any(value is matrix for matrix in matrices)]
        self.optimisers = (
            Muon(matrices, weight_decay=0.1, ns_steps=4),
            torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0.01, fused=True),
        )
        self.steps, self.seconds = 0, 0.0
        self.history: list[dict[str, float]] = []
        self._halved = has_bfloat16(device)
        if self._checkpoint.exists():
            self._resume()
            self.network.feature_statistics.copy_(torch.from_numpy(samples.statistics))  # The dataset may be new.
        elif recipe.start is None:
            prepare_network(self.network, samples)
        folder.mkdir(parents=True, exist_ok=True)

    def step(self, model: nn.Module, samples: SampleSet, indices: np.ndarray) -> float:
        started = self._clock()
        batch = as_tensors(samples.batch(indices), self.device)
        left = 1 - self.seconds / (60 * self.recipe.minutes)
        rate = self.recipe.learning_rate * min((self.steps + 1) / WARM_UP_STEPS, left / DECAY_SHARE, 1)
        image = _recoloured(batch["image"])
        with torch.autocast(self.device.type, torch.bfloat16, self._halved):
            predicted = model(image, batch["features"], batch["table"])
        terms = losses(self.network, predicted, batch)
        torch.stack(list(terms.values())).sum().backward()
        finite = nn.utils.clip_grad_norm_(self.network.parameters(), 5.0).isfinite()
        for optimiser in self.optimisers:
            optimiser.param_groups[0]["lr"] = rate
            if finite:
                optimiser.step()
            optimiser.zero_grad()
        spent = torch.tensor(self._clock() - started, device=self.device)
        if distributed.is_initialized():
            distributed.broadcast(spent, 0)  # All processes must keep the same schedule, and stop together.
        self.steps, self.seconds = self.steps + 1, self.seconds + spent.item()
        return terms["landmarks"].item()

    def report(self, held_out: SampleSet, energy: float) -> None:
        """The first third of the held-out samples sets the sigmas' scale, and the rest give the figures."""
        third, stride = max(len(held_out) // 3, 1), 1 if self.seconds >= 60 * self.recipe.minutes else 3
        calibrate(self.network, held_out, np.arange(0, third, stride))
        measured = figures(
            measure(self.network, held_out, np.arange(min(third, len(held_out) - 1), len(held_out), stride))
        )
        self.history.append(
            {"minutes": round(self.seconds / 60, 2), "steps": self.steps, "energy": round(energy, 3)} | measured
        )
        facts = {"steps": str(self.steps), "seconds": str(self.seconds), "samples": str(self._samples)}
        tensors = {f"network/{name}": value for name, value in self.network.state_dict().items()}
        for which, optimiser in enumerate(self.optimisers):
            for index, state in optimiser.state_dict()["state"].items():
                tensors |= {
                    f"{which}/{index}/{name}": value for name, value in state.items() if isinstance(value, Tensor)
                }
        write_tensors(self._checkpoint, tensors, facts | {"history": json.dumps(self.history)})
        save_network(self._stem.with_suffix(".safetensors"), self.network, facts)
        self._stem.with_suffix(".json").write_text(json.dumps(self.history, indent=1))
        save_curves(self._stem.with_suffix(".curves.png"), self.history)
        save_overlays(self._stem.with_suffix(".samples.jpg"), self.network, held_out)

    def _resume(self) -> None:
        remedy = "Give the backbone that it was started with, or train into another folder."
        tensors, facts = read_tensors(self._checkpoint, "Delete it to start again.")
        try:
            self.network.load_state_dict({name[8:]: value for name, value in tensors.items() if name[:8] == "network/"})
            self.steps, self.seconds, self.history = (
                int(facts["steps"]),
                float(facts["seconds"]),
                json.loads(facts["history"]),
            )
        except (KeyError, ValueError, RuntimeError) as error:
            raise UserError(self._checkpoint, "This checkpoint is of another network.", remedy) from error
        for which, optimiser in enumerate(self.optimisers):
            state: dict[int, dict[str, Tensor]] = {}
            for name, value in tensors.items():
                if name.startswith(f"{which}/"):
                    state.setdefault(int(name.split("/")[1]), {})[name.split("/")[2]] = value
            optimiser.load_state_dict(optimiser.state_dict() | {"state": state})

    def _clock(self) -> float:
        return time.process_time() / torch.get_num_threads() if self.device.type == "cpu" else time.perf_counter()


def _shuffled(rng: np.random.Generator, deck: np.ndarray, batch: int) -> Iterator[np.ndarray]:
    while True:
        yield from np.resize(rng.permutation(deck), (max(len(deck) // batch, 1), batch))


def _recoloured(image: Tensor) -> Tensor:
    """Each image with its colours mixed at random, or blanked. The guide's cached features stay as they are."""
    count, device = len(image), image.device
    mixing = torch.eye(3, device=device) + 0.15 * torch.randn(count, 3, 3, device=device)
    mixing *= torch.exp(0.25 * torch.randn(count, 1, 1, device=device)) * (
        torch.rand(count, 1, 1, device=device) > BLIND_SHARE
    )
    return (mixing @ image.flatten(2)).view(image.shape)


@contextmanager
def _process_group(device: str) -> Iterator[tuple[int, torch.device]]:
    """This process's rank and device. Under torchrun it joins the others."""
    if int(os.environ.get("WORLD_SIZE", "1")) == 1:
        yield 0, torch.device(device)
        return
    place = torch.device(f"cuda:{os.environ['LOCAL_RANK']}" if device == "cuda" else device)
    if device == "cuda":
        torch.cuda.set_device(place)
    distributed.init_process_group("nccl" if device == "cuda" else "gloo", timeout=timedelta(hours=12))
    try:
        yield distributed.get_rank(), place
    finally:
        distributed.destroy_process_group()
