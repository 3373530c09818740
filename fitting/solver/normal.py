"""The Gauss-Newton matrix: banded over the frames, with a dense border for the shape and the cameras."""

from collections.abc import Callable

import numpy as np
import torch
from scipy.linalg import cho_factor, cho_solve, cholesky_banded
from scipy.linalg.lapack import dtbtrs
from torch import Tensor

from fitting.solver.parameters import FRAME_SIZE, part_columns


class NormalMatrix:
    """Terms add to it by parameter number. What they add for disabled parameters is dropped."""

    def __init__(self, frames: int, enabled: np.ndarray, parameters: int, lags: int) -> None:
        self.own = int((enabled < FRAME_SIZE).sum())
        self.shared = len(enabled) - self.own
        self.place = np.full(parameters, -1)
        self.place[enabled] = np.arange(len(enabled))
        # The body's parameters come first, and only they are coupled to other parameters of other frames.
        body = int(np.isin(enabled, part_columns(["body"])).sum())
        self.width = lags * self.own + max(body, 1) if lags else self.own
        self.band = torch.zeros(frames, self.own * self.width, dtype=torch.float64)
        self.border = torch.zeros(frames, self.own, self.shared, dtype=torch.float64)
        self.corner = torch.zeros(self.shared, self.shared, dtype=torch.float64)

    def add(self, columns: np.ndarray, blocks: Tensor, lag: int = 0) -> None:
        """Blocks (frames - lag, columns, columns): the rows are those of the frame `lag` later.

        Without the frame axis, a block is added to every frame, or once if all its parameters are shared.
        Terms with lags cannot be solved together with the shape.
        """
        place = self.place[columns]
        own, shared = np.flatnonzero((place >= 0) & (place < self.own)), np.flatnonzero(place >= self.own)
        blocks = blocks.double()
        if blocks.ndim == 2:
            blocks = blocks.expand(len(self.band) - lag if len(own) else 1, -1, -1)
        row, column = (index.ravel() for index in np.meshgrid(own, own))
        below = place[row] + lag * self.own - place[column]
        kept = below >= 0
        entries = blocks.flatten(1)[:, (row * len(columns) + column)[kept]]
        self._add_to_band((place[column] * self.width + below)[kept], entries)
        if len(shared):
            beyond = place[shared] - self.own
            self.corner[beyond[:, None], beyond] += blocks.sum(0)[shared[:, None], shared]
            self.border[:, place[own, None], beyond] += blocks[:, own[:, None], shared]

    def add_diagonal(self, columns: np.ndarray, values: Tensor, lag: int = 0) -> None:
        """Values (frames - lag, columns) of frames' own parameters."""
        kept = self.place[columns] >= 0
        self._add_to_band(self.place[columns[kept]] * self.width + lag * self.own, values[:, kept].double())

    def _add_to_band(self, cells: np.ndarray, values: Tensor) -> None:
        if len(cells):
            self.band[: len(values)].scatter_add_(1, torch.from_numpy(cells).expand(len(values), -1), values)

    def factor(self, free: slice, damping: float) -> Callable[[np.ndarray], np.ndarray]:
        """A function that divides a vector by this matrix over the free frames. It uses the matrix up."""
        band = self.band[free].numpy().reshape(-1, self.width)
        band[:, 0] += damping + 1e-7 * band[:, 0]
        lower = cholesky_banded(band.T, overwrite_ab=True, lower=True, check_finite=False)
        if not self.shared:
            return lambda vector: dtbtrs(lower, dtbtrs(lower, vector, "L")[0], "L", "T")[0]
        border = dtbtrs(lower, self.border[free].numpy().reshape(-1, self.shared), "L")[0]
        corner = self.corner.numpy()
        schur = cho_factor(corner + np.diag(damping + 1e-6 * np.diag(corner)) - border.T @ border)

        def divide(vector: np.ndarray) -> np.ndarray:
            half = dtbtrs(lower, vector[: len(band)], "L")[0]
            shared = cho_solve(schur, vector[len(band) :] - border.T @ half)
            return np.concatenate([dtbtrs(lower, half - border @ shared, "L", "T")[0], shared])

        return divide
