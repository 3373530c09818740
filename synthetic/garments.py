"""Clothes cut from the body's own surface, for the many kinds and fits that a wardrobe of assets lacks.

Each function returns a pattern on the mean body: how far inside the garment's edge every vertex is, in metres.
"""

import numpy as np

from synthetic.anatomy import Anatomy
from synthetic.textures import pick


def shirt(rng: np.random.Generator, anatomy: Anatomy, modest: bool) -> np.ndarray:
    x, y, z = anatomy.points.T
    neck, shoulder, elbow, wrist = (anatomy.joint(name) for name in ("Neck", "LeftArm", "LeftForeArm", "LeftHand"))
    hem = anatomy.joint("LeftUpLeg")[1] + rng.uniform(-0.08, 0.08 if modest or rng.random() < 0.85 else 0.22)
    short = rng.uniform(shoulder[0] + 0.06, elbow[0])
    sleeves = (short, short, rng.uniform(elbow[0], wrist[0]), wrist[0] - 0.015, shoulder[0] - 0.02)
    sleeve = pick(rng, sleeves[:-1] if modest else sleeves)
    scoop = rng.uniform(0.03, 0.06 if modest else 0.13) * np.clip((z - neck[2]) / 0.06 + 0.3, 0, 1)
    collar = neck[1] - scoop * np.exp(-((x / 0.07) ** 2)) + 0.6 * np.maximum(np.abs(x) - 0.06, 0) - y
    armhole = sleeve - np.abs(x) + np.clip(shoulder[1] - 0.11 - y, 0, 1) * 3
    return np.minimum.reduce([y - hem, armhole, collar, 0.1 - anatomy.bound_to("Head")])


def trousers(rng: np.random.Generator, anatomy: Anatomy, modest: bool) -> np.ndarray:
    y = anatomy.points[:, 1]
    hip, knee, ankle = (anatomy.joint(name)[1] for name in ("LeftUpLeg", "LeftLeg", "LeftFoot"))
    shorts = rng.uniform(knee, knee + 0.1 if modest else hip - 0.15)
    hem = pick(rng, (ankle + 0.02, ankle + 0.04, rng.uniform(ankle, knee), shorts, shorts))
    return np.minimum(y - hem, hip + rng.uniform(0.09, 0.15) - y)


def socks(rng: np.random.Generator, anatomy: Anatomy) -> np.ndarray:
    return anatomy.joint("LeftFoot")[1] + rng.uniform(0.02, 0.25) - anatomy.points[:, 1]


def band(rng: np.random.Generator, anatomy: Anatomy) -> np.ndarray:
    """A watch or a bracelet, or straps round both legs."""
    x, y, _ = anatomy.points.T
    if rng.random() < 0.25:
        return rng.uniform(0.02, 0.06) - np.abs(y - rng.uniform(0.3, 1.4) * anatomy.joint("LeftLeg")[1])
    return rng.uniform(0.008, 0.022) - np.abs(pick(rng, (1, 1, -1)) * x - anatomy.joint("LeftHand")[0] + 0.03)


def cap(rng: np.random.Generator, anatomy: Anatomy) -> np.ndarray:
    """A woolly hat or a swimming cap; in a hair colour, cropped hair."""
    _, y, z = (anatomy.points - anatomy.joint("LeftEye")).T
    return y - rng.uniform(0.035, 0.06) - np.where(z < -0.03, 0.7 * (z + 0.03), 0) - 9 * ~anatomy.head


def face_mask(anatomy: Anatomy) -> np.ndarray:
    x, y, z = (anatomy.points - anatomy.nose).T
    return np.minimum.reduce([0.018 - 0.25 * np.abs(x) - y, y + 0.085, z + 0.085]) - 9 * anatomy.lining


def beard(rng: np.random.Generator, anatomy: Anatomy) -> np.ndarray:
    x, y, z = (anatomy.points - anatomy.lips).T
    lips = np.hypot(x / (1.1 * anatomy.mouth_corner[0]), (y + 0.001) / 0.0105) - 1
    cheek_line = 0.017 + 0.9 * np.maximum(np.abs(x) - 0.055, 0) - rng.uniform(0, 0.012) * (np.abs(x) > 0.03) - y
    width = pick(rng, (0.036, 0.1, 0.1)) - np.abs(x)
    chin = y + pick(rng, (0.003, 0.06, 0.07, 0.08))
    return np.minimum.reduce([0.01 * lips, cheek_line, width, chin, z + 0.09]) - 9 * anatomy.lining


def drape(
    rng: np.random.Generator, anatomy: Anatomy, vertices: np.ndarray, normals: np.ndarray, ease: np.ndarray | float
) -> np.ndarray:
    """Offsets (vertices, 3) to cloth that bridges the body's hollows, and stands off it by about `ease`, in folds."""
    smooth = vertices
    for _ in range(8):
        smooth = anatomy.smoother @ smooth
    sunk = np.minimum(np.einsum("va,va->v", smooth - vertices, normals), 0)
    folds = np.sin(vertices @ rng.normal(0, 35, (3, 5)).astype(np.float32)).mean(1)
    return smooth - vertices + normals * (0.002 - 0.8 * sunk + ease * (1 + folds))[:, None]
