"""A list of terms and the parameters that may change, as one function of one vector."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from fitting.solver.lbfgs import Divide, minimise
from fitting.solver.lenses import Lenses
from fitting.solver.normal import NormalMatrix
from fitting.solver.parameters import CAMERA_SIZE, FRAME_SIZE, SHAPE, Estimate, pack, unpack
from fitting.solver.posing import State


class Term(Protocol):
    @property
    def lags(self) -> int:
        """How many frames apart the term couples parameters."""

    def energy(self, state: State) -> Tensor: ...

    def add_curvature(self, state: State, matrix: NormalMatrix) -> None: ...


@dataclass(frozen=True)
class Sketched:
    """Terms whose curvature is taken from cheaper ones like them. The minimum stays that of the real terms."""

    terms: Sequence[Term]
    sketches: Sequence[Term]

    @property
    def lags(self) -> int:
        return max(term.lags for term in self.terms)

    def energy(self, state: State) -> Tensor:
        return torch.stack([term.energy(state) for term in self.terms]).sum()

    def add_curvature(self, state: State, matrix: NormalMatrix) -> None:
        for sketch in self.sketches:
            sketch.add_curvature(state, matrix)


@dataclass(frozen=True)
class Effort:
    rounds: tuple[int, ...]
    """The L-BFGS steps taken with each fresh preconditioner."""
    tolerance: float = 0.02
    """The energy a frame that a step must promise."""


class Problem:
    """Frames outside `free` hold their neighbours in place, and do not change."""

    def __init__(
        self, estimate: Estimate, terms: Sequence[Term], enabled: np.ndarray, free: slice = slice(None)
    ) -> None:
        self.estimate, self.terms, self.enabled, self.free = estimate, terms, np.unique(enabled), free
        self.frames = pack(estimate.motion).astype(float)
        self.shared = np.concatenate([estimate.shape, np.zeros(CAMERA_SIZE * len(estimate.cameras))])
        self.own_columns = self.enabled[self.enabled < FRAME_SIZE]
        self.shared_columns = self.enabled[self.enabled >= FRAME_SIZE] - FRAME_SIZE
        self.pivot = np.median(estimate.motion.translation, axis=0)
        self.start = self._gather(self.frames, self.shared)
        self._fixed_lenses = None
        if not (self.shared_columns >= len(SHAPE)).any():
            self._fixed_lenses = self._lenses(torch.from_numpy(self.shared[len(SHAPE) :]).float())

    def _gather(self, frames: np.ndarray, shared: np.ndarray) -> np.ndarray:
        return np.concatenate(
            [frames[self.free][:, self.own_columns].ravel(), shared[self.shared_columns]], dtype=float
        )

    def _scatter(self, vector: np.ndarray) -> tuple[Tensor, Tensor]:
        frames, shared = self.frames.astype(np.float32), self.shared.astype(np.float32)
        own, shared[self.shared_columns] = np.split(vector, [len(vector) - len(self.shared_columns)])
        frames[self.free, self.own_columns] = own.reshape(-1, len(self.own_columns))
        return torch.from_numpy(frames), torch.from_numpy(shared)

    def _lenses(self, changes: Tensor) -> Lenses:
        return self._fixed_lenses or Lenses(self.estimate.cameras, self.pivot, changes.view(-1, CAMERA_SIZE))

    def _state(self, frames: Tensor, shared: Tensor) -> State:
        shape, changes = shared.split([len(SHAPE), len(shared) - len(SHAPE)])
        return State(frames, shape, self.estimate.scale, self._lenses(changes), self.enabled)

    @torch.enable_grad()
    def objective(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        frames, shared = self._scatter(vector)
        state = self._state(frames.requires_grad_(), shared.requires_grad_(len(self.shared_columns) > 0))
        energy = torch.stack([term.energy(state).double() for term in self.terms]).sum()
        energy.backward()
        gradients = [np.zeros(leaf.shape) if leaf.grad is None else leaf.grad.numpy() for leaf in (frames, shared)]
        return energy.item(), self._gather(*gradients)

    def energy(self) -> float:
        return self.objective(self.start)[0]

    @torch.no_grad()
    def precondition(self, vector: np.ndarray, damping: float) -> Divide:
        state = self._state(*self._scatter(vector))
        lags = min(max(term.lags for term in self.terms), len(self.frames) - 1)
        matrix = NormalMatrix(len(self.frames), self.enabled, FRAME_SIZE + len(self.shared), lags)
        for term in self.terms:
            term.add_curvature(state, matrix)
        return matrix.factor(self.free, damping)

    def solve(self, effort: Effort, tick: Callable[[], None] = lambda: None) -> Estimate:
        """`tick` is called before every evaluation, and may raise to stop the work."""

        def objective(vector: np.ndarray) -> tuple[float, np.ndarray]:
            tick()
            return self.objective(vector)

        tolerance = effort.tolerance * len(self.frames[self.free])
        frames, shared = self._scatter(minimise(objective, self.precondition, self.start, effort.rounds, tolerance))
        state = self._state(frames, shared)
        return replace(
            self.estimate,
            motion=unpack(frames.numpy()),
            shape=state.shape.numpy(),
            cameras=state.lenses.changed_cameras(),
            delays=tuple(state.lenses.delays.tolist()),
        )
