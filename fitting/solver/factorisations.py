"""Linear solvers for the Gauss-Newton Hessian, one for each sparsity pattern. All raise `LinAlgError` unless it is
positive."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.linalg.lapack import dtrtri

from fitting.solver.banded_cholesky import BandedCholesky

LinearSolve = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Banded:
    """A matrix over frames. Lists hold an item for each lag from 1, whose rows are those of the later frame."""

    blocks: np.ndarray
    """(frames, n, n)"""
    lagged: Sequence[np.ndarray]
    """(frames - lag, m, m), for the first m parameters."""
    diagonals: Sequence[np.ndarray]
    """(frames - lag, n)"""

    def over(self, frames: slice) -> "Banded":
        first, last, _ = frames.indices(len(self.blocks))
        spans = [slice(first, max(first, last - lag)) for lag in range(1, len(self.lagged) + 1)]
        lagged, diagonals = (
            [each[span] for each, span in zip(items, spans, strict=True)] for items in (self.lagged, self.diagonals)
        )
        return Banded(self.blocks[frames], lagged, diagonals)

    def among(self, own: slice) -> "Banded":
        lagged, diagonals = [each[:, own, own] for each in self.lagged], [each[:, own] for each in self.diagonals]
        return Banded(self.blocks[:, own, own], lagged, diagonals)

    def steady(self) -> np.ndarray:
        """(frames, n, n): the blocks as a change that lasts meets them, if only the diagonals couple frames."""
        blocks = self.blocks.copy()
        diagonal = np.einsum("fii->fi", blocks)
        for lag, values in enumerate(self.diagonals, 1):
            diagonal[lag:] += values
            diagonal[:-lag] += values
        return blocks


def schur_complement(blocks: np.ndarray, border: np.ndarray, corner: np.ndarray) -> LinearSolve:
    """For frames (frames, n, n) that are coupled only through shared parameters, by `border` (frames, shared, n)."""
    roots = _inverse_roots(blocks)
    half_border = (roots @ border.mT).reshape(roots.shape[0] * roots.shape[1], len(corner))
    schur = cho_factor(corner - half_border.T @ half_border, lower=True, check_finite=False)

    def solve(vector: np.ndarray) -> np.ndarray:
        own, shared = np.split(vector, [len(half_border)])
        half = (roots @ own.reshape(len(roots), -1, 1)).ravel()
        shared = cho_solve(schur, shared - half @ half_border, check_finite=False)
        return np.concatenate([((half - half_border @ shared).reshape(len(roots), 1, -1) @ roots).ravel(), shared])

    return solve


def banded(matrix: Banded) -> LinearSolve:
    frames, size, _ = matrix.blocks.shape
    width = len(matrix.lagged) * size + max(matrix.lagged[-1].shape[1], 1)
    # Each frame's columns, laid out so that reading them with a longer stride shears them into LAPACK's band.
    store = np.zeros((frames, size * (size + width + 1)))
    columns = store[:, : size * (size + width)].reshape(frames, size, -1)
    columns[:, :, :size] = matrix.blocks
    for lag, block in enumerate(matrix.lagged, 1):
        columns[: len(block), : block.shape[1], lag * size : lag * size + block.shape[1]] = block.mT
    band = store.reshape(frames, size, -1)[:, :, :width].copy()
    for lag, values in enumerate(matrix.diagonals, 1):
        band[: len(values), :, lag * size] += values
    return BandedCholesky(band.reshape(-1, width))


def with_leaf_blocks(matrix: Banded, free: slice, groups: Sequence[np.ndarray]) -> LinearSolve:
    """For groups of neighbouring parameters, of which the later ones are coupled only to the first: the hands and
    the face to the body.

    One band over them all would cost many times more. Here each later group is eliminated on its own, and what that
    takes from the first group is reckoned for changes that last. Quick ones are ruled by its own smoothness.
    """
    root, *leaves = (slice(group[0], group[-1] + 1) for group in groups)
    core, parts = matrix.among(root).over(free), []
    for own in leaves:
        leaf, links = matrix.among(own), matrix.blocks[free, own, root].copy()
        half = _inverse_roots(leaf.steady()[free]) @ links
        core.blocks[:] -= half.mT @ half
        parts.append((own, links, banded(leaf.over(free))))
    solve_core = banded(core)

    def solve(vector: np.ndarray) -> np.ndarray:
        result = vector.reshape(len(core.blocks), -1).copy()
        for own, links, solve_own in parts:
            result[:, root] -= (solve_own(result[:, own].ravel()).reshape(len(result), 1, -1) @ links)[:, 0]
        result[:, root] = solve_core(result[:, root].ravel()).reshape(len(result), -1)
        for own, links, solve_own in parts:
            left = result[:, own] - (links @ result[:, root, None])[..., 0]
            result[:, own] = solve_own(left.ravel()).reshape(len(result), -1)
        return result.ravel()

    return solve


def _inverse_roots(blocks: np.ndarray) -> np.ndarray:
    """The inverses of the blocks' lower Cholesky factors."""
    return np.stack([dtrtri(root.T, overwrite_c=True)[0].T for root in np.linalg.cholesky(blocks)])
