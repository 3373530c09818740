"""Rotation curves that interpolate without flips."""

import warnings

import numpy as np
from scipy.spatial.transform import Rotation

EULER_ORDERS = ("ZYX", "YZX", "XZY", "ZXY", "YXZ", "XYZ")
"""Intrinsic, so the first axis is the outermost. The index is FBX's RotationOrder."""
_CLEAR_OF_GIMBAL_LOCK = 60.0


def euler_curves(rotations: np.ndarray, usual_order: str) -> tuple[str, np.ndarray]:
    """An order, and continuous angles (frames, 3) in degrees in that order, for rotations (frames, 3, 3).

    Near gimbal lock, unwrapped angles still swing wildly, and no one order keeps hips, knees and shoulders all clear
    of it. So a bone that comes near it takes the order in which its curves are calmest.
    """
    turns = Rotation.from_matrix(rotations)
    usual = euler_angles(turns, usual_order)
    if np.abs(usual[:, 1]).max() < _CLEAR_OF_GIMBAL_LOCK:
        return usual_order, usual
    curves = {usual_order: usual} | {order: euler_angles(turns, order) for order in EULER_ORDERS}
    calmest = min(curves, key=lambda order: np.square(np.diff(curves[order], axis=0)).sum())
    return calmest, curves[calmest]


def euler_angles(turns: Rotation, order: str) -> np.ndarray:
    """Degrees (frames, 3): of each rotation's two solutions, the one nearer to the frame before, unwrapped."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Gimbal lock")
        first = turns.as_euler(order, degrees=True).reshape(-1, 3)
    second = first * [1, -1, 1] + 180

    def steps_to(angles: np.ndarray) -> np.ndarray:
        return np.abs((angles[1:] - first[:-1] + 180) % 360 - 180).sum(1)

    swapped = np.concatenate([[0], np.cumsum(steps_to(second) < steps_to(first))]) % 2 == 1
    return np.unwrap(np.where(swapped[:, None], second, first), period=360, axis=0)


def quaternion_curves(rotations: np.ndarray) -> np.ndarray:
    """Quaternions (frames, ..., 4) as x, y, z, w, each on the side of the sphere of the frame before."""
    quaternions = Rotation.from_matrix(rotations.reshape(-1, 3, 3)).as_quat(canonical=True)
    quaternions = quaternions.reshape(*rotations.shape[:-2], 4)
    opposed = np.sum(quaternions[1:] * quaternions[:-1], -1, keepdims=True) < 0
    quaternions[1:] *= np.cumprod(np.where(opposed, -1, 1), 0)
    return quaternions
