"""The network's fixed parts, fitted to the training set in closed form before any gradient step."""

import numpy as np
import torch
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from dnn.dense.network import DenseNetwork
from dnn.dense.samples import SampleSet

SAMPLES = 1500


def fit_blends(sources: np.ndarray, targets: np.ndarray, neighbours: int, stiffness: float) -> np.ndarray:
    """Weights (targets, sources) that sum to one, and give each target (samples, points, axes) from its neighbours.

    Such a blend holds in 3D and in any view alike. Samples in which the sources are wrong count less.
    """
    weights = np.zeros((targets.shape[1], sources.shape[1]), np.float32)
    for target, near in enumerate(np.argsort(_distances(targets, sources), 1)[:, :neighbours]):
        offsets = (sources[:, near] - targets[:, target, None]).transpose(0, 2, 1).astype(float)
        trust = np.ones(len(offsets))
        for _ in range(4):
            rows = (offsets * trust[:, None, None]).reshape(-1, len(near))
            gram = rows.T @ rows
            solved = np.linalg.solve(gram + np.diag(stiffness * np.diag(gram) + 1e-9), np.ones(len(near)))
            errors = np.linalg.norm(offsets @ (solved / solved.sum()), axis=1)
            trust = 1 / np.hypot(1, errors / (np.median(errors) + 1e-9))
        weights[target, near] = solved / solved.sum()
    return weights


def _distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return cdist(
        *(points[:200].transpose(1, 0, 2).reshape(points.shape[1], -1) for points in (first, second)), "cityblock"
    )


def prepare_network(network: DenseNetwork, samples: SampleSet) -> None:
    spec = network.spec
    batch = samples.records(np.linspace(0, len(samples) - 1, min(SAMPLES, len(samples))).astype(int))
    table, places, solid = batch["table"], batch["places"], batch["solid"].astype(np.float32)
    from_guide = fit_blends(table[..., :2], places[:, : spec.anchors], 16 if network.part == "face" else 8, 0.01)
    guide_depths = (from_guide @ table)[..., 4]
    guide_depths -= guide_depths.mean(1, keepdims=True)
    distances = _distances(solid, solid[:, : spec.anchors]) ** 2
    values = {
        "sites": samples.sites,
        "feature_statistics": samples.statistics,
        "table_statistics": np.stack([table.mean(0), table.std(0) + 0.03]),
        "anchors_from_guide": from_guide,
        "landmarks_from_anchors": fit_blends(solid[:500, : spec.anchors], solid[:500], 8, 0.005),
        "slots": linear_sum_assignment(distances.repeat(network.slots_each, 1))[1],
        "guide_depth_scale": np.sum(guide_depths * solid[:, : spec.anchors, 2]) / (np.sum(guide_depths**2) + 1e-9),
    }
    for name, value in values.items():
        network.get_buffer(name).copy_(torch.as_tensor(value))
