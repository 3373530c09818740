"""Sharpening a lag: at the right one, the two views' landmarks lie closest to each other's epipolar lines."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh

from studio.sync.movement import RATE, Movement, summit

_MOST_SAMPLES = 240
_COARSE_STEP = 4
_LEAST_CONTRAST = 0.25
_OUTLIER_SIGMAS = 0.4  # Far below one: most of a landmark's error is steady, and says nothing about time.
_GRADIENT_SCALE = np.diag([0.3, 0.3, 1, 0.3, 0.3, 1, 1, 1, 1e-6])
"""Roughly how each entry of the fundamental matrix adds to the constraint's gradient."""


def sharpen(first: Movement, second: Movement, lag: float, reach: float) -> tuple[float, float] | None:
    """The best lag within `reach` seconds, and its rough standard error; None if there is no clear best."""
    steps = round(reach * RATE)
    shifts = _shift(first, second, lag) + np.arange(-steps, steps + 1)
    if (cost_at := _cost_function(first, second, shifts)) is None:
        return None
    # The curve is smooth, so it is sampled closely only about its lowest point.
    costs = np.full(len(shifts), np.inf)
    for index in {*range(0, len(shifts), _COARSE_STEP), len(shifts) - 1}:
        costs[index] = cost_at(shifts[index])
    while unknown := [n for n in costs.argmin() + np.array([-1, 1]) if 0 <= n < len(costs) and np.isinf(costs[n])]:
        costs[unknown] = [cost_at(shifts[index]) for index in unknown]
    best = int(costs.argmin())
    contrast = min(costs[0], costs[-1]) / max(costs[best], 1e-3) - 1
    if contrast < _LEAST_CONTRAST:
        return None
    sharpened = second.start - first.start + (shifts[0] + summit(costs, best)) / RATE
    return float(sharpened), 0.06 * reach / min(float(contrast), 2.0)


def misfit(first: Movement, second: Movement, lag: float) -> float:
    """How far the views are, near this lag, from showing the same poses; NaN if they share too little."""
    shifts = _shift(first, second, lag) + np.array([-3, -1, 0, 1, 3])
    cost_at = _cost_function(first, second, shifts)
    return np.nan if cost_at is None else min(map(cost_at, shifts))


def _shift(first: Movement, second: Movement, lag: float) -> int:
    return round((lag + first.start - second.start) * RATE)


def _cost_function(first: Movement, second: Movement, shifts: np.ndarray) -> Callable[[int], float] | None:
    """For any of these rising shifts in samples. Each is judged on the same landmarks."""
    rows = np.arange(max(0, -shifts[0]), min(len(first.weights), len(second.weights) - shifts[-1]))
    if len(rows) < RATE // 4:
        return None
    rows = rows[:: -(-len(rows) // _MOST_SAMPLES)]
    seen = np.isfinite(first.variances[rows]) & np.isfinite(second.variances[rows + shifts[:, None]]).all(0)
    if seen.sum() < 100:
        return None
    variances = (first.variances[rows] + second.variances[rows + shifts[len(shifts) // 2]])[seen]
    return lambda shift: _cost(first.places[rows][seen], second.places[rows + shift][seen], variances)


def _cost(a: np.ndarray, b: np.ndarray, variances: np.ndarray) -> float:
    """The robust Sampson error of matching points (n, 2) under the fundamental matrix that suits them best."""
    a, b = (np.insert((points - points.mean(0)).astype(float), 2, 1, 1) for points in (a, b))
    design = (b[:, :, None] * a[:, None]).reshape(-1, 9)
    misfits = np.zeros(len(a))
    for _ in range(6):
        moments = design.T @ (design / (variances * (1 + misfits))[:, None])
        matrix = eigh(moments, _GRADIENT_SCALE, subset_by_index=(0, 0))[1].reshape(3, 3)
        gradients = np.square(a @ matrix[:2].T).sum(1) + np.square(b @ matrix[:, :2]).sum(1)
        misfits = np.square(design @ matrix.ravel()) / (gradients + 1e-12) / (variances * _OUTLIER_SIGMAS**2 / 2)
    return float(np.log1p(misfits).mean())
