"""Which joints the cameras see, and for how long they have not."""

import numpy as np
from scipy import ndimage

from fitting.body.model import load_body
from fitting.body.skeleton import JOINT, JOINTS, PARENTS, PART_JOINTS, SUBTREES, Part
from fitting.observations.outliers import useful
from fitting.observations.sampling import ObservationSets
from fitting.solver.parameters import Estimate

REST_AFTER = (0.4, 1.5)
"""Seconds out of sight after which a part begins to go to rest, and has gone. Shorter gaps are bridged."""
HIP_REACH = 0.08
"""Metres below the hip joints, down to which the skin says little of how the thighs are turned."""
_THIGHS = [JOINT["LeftUpLeg"], JOINT["RightUpLeg"]]


def seen_joints(observed: ObservationSets, estimate: Estimate) -> np.ndarray:
    """(frames, 54) bool: joints whose bone is in sight, or lies between bones that are."""
    counts, on_hips = np.zeros((2, len(estimate.motion), len(JOINTS)))
    crotch = load_body().joint_template[_THIGHS[0], 1] - HIP_REACH
    for observations in observed.values():
        model, usable = load_body().point_model(observations.points), useful(observations, estimate)
        weights = model.weights
        if observations.part == "body":
            weights[:, PART_JOINTS["body"].stop :] = 0
        counts += usable.any(1) @ weights
        on_hips[:, _THIGHS] += (usable.any(1) & (model.template[:, 1] > crotch)) @ weights[:, _THIGHS]
        if observations.part != "body":
            counts[:, PART_JOINTS[observations.part]] += usable.max((1, 2))[:, None]
    direct = counts > 0.3
    below, elsewhere = direct @ SUBTREES.T, direct @ ~SUBTREES.T
    seen = direct | (below & elsewhere)
    # A point on a joint shows where the bone begins, not how it is turned: that takes the next joint too.
    for name in ("UpLeg", "Leg", "Arm", "ForeArm"):
        for joint in (JOINT["Left" + name], JOINT["Right" + name]):
            seen[:, joint] = below[:, joint == PARENTS].any(1) | ((counts - on_hips)[:, joint] > 3)
    seen[:, 0] |= below[:, _THIGHS].any(1)
    return seen


def seen_soles(seen: np.ndarray) -> np.ndarray:
    """(frames, 4), from the joints that are seen."""
    return seen[:, [JOINT["LeftFoot"], JOINT["RightFoot"]]].repeat(2, 1)


def resting(seen: np.ndarray, fps: float | None) -> np.ndarray:
    """(frames, 54) in 0..1: how fully each joint has gone to rest. Without `fps`, the frames are unrelated."""
    if fps is None:
        return 1.0 - seen
    away = np.stack([ndimage.distance_transform_edt(~each) / fps if each.any() else ~each * 9.0 for each in seen.T], 1)
    return ((away - REST_AFTER[0]) / (REST_AFTER[1] - REST_AFTER[0])).clip(0, 1)


def parts_in_sight(parts: tuple[Part, ...], rest: np.ndarray) -> tuple[Part, ...]:
    """A hand or face that is never seen is left as it is, which saves its share of the work."""
    return tuple(part for part in parts if part == "body" or (rest[:, PART_JOINTS[part]] < 1).any())
