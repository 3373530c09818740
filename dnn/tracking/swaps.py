"""Repairs the short stretches in which the body guide confuses left and right, from their abrupt ends."""

import numpy as np

from dnn.tracking.figure import BODY_POINTS

TWINS = np.array([0, 4, 5, 6, 1, 2, 3, *(np.arange(7, BODY_POINTS).reshape(-1, 2)[:, ::-1].ravel())])
LIMBS = {
    "trunk": np.array([*range(13), 23, 24]),
    "arms": np.arange(13, 23),
    "legs": np.arange(25, 33),
}
"""The groups of the body guide's points that it swaps as one."""
TELLING = {"trunk": np.array([11, 12, 23, 24]), "arms": np.arange(13, 17), "legs": np.arange(25, 29)}
LONGEST = 1.0
"""Seconds. Of a longer stretch, only the other views can tell which side is the wrong one."""
JUMP, SPEED = 0.1, 2.0
"""Points that move further than this many metres, plus this many a second, have jumped."""


def swapped_frames(
    times: np.ndarray, pixels: np.ndarray, sigmas: np.ndarray, scale: np.ndarray, limb: str
) -> np.ndarray:
    """The frames in which a limb is swapped, given the body's pixels (frames, 33, 2) and its pixels in a metre."""
    points = TELLING[limb]
    seen = np.flatnonzero(np.isfinite(sigmas[:, points]).all(1))
    now, before = pixels[:, points][seen[1:]], pixels[seen[:-1]]
    as_given, exchanged = (
        np.linalg.norm(now - before[:, order], axis=-1).mean(1) / scale[seen[1:]] for order in (points, TWINS[points])
    )
    jumps = seen[1:][(as_given > JUMP + SPEED * np.diff(times[seen])) & (exchanged < 0.5 * as_given)]
    swapped, used = np.zeros(len(times), bool), np.zeros(len(jumps), bool)
    lengths = np.diff(times[jumps])
    for index in np.argsort(lengths, kind="stable"):
        if lengths[index] <= LONGEST and not used[index : index + 2].any():
            used[index : index + 2] = swapped[jumps[index] : jumps[index + 1]] = True
    return np.flatnonzero(swapped)


def exchange(pixels: np.ndarray, sigmas: np.ndarray, relative: np.ndarray, frames: np.ndarray, limb: str) -> None:
    """Exchange the limb's sides in place. The guide that took one side for the other also took near for far."""
    own, twins = np.ix_(frames, LIMBS[limb]), np.ix_(frames, TWINS[LIMBS[limb]])
    pixels[own], sigmas[own], relative[own] = pixels[twins], 1.5 * sigmas[twins], relative[twins] * [1, 1, -1]
