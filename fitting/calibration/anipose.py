"""Anipose's TOML, which Pose2Sim, FreeMoCap and Caliscope also use. Its world is Z-up."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import tomli_w
from scipy.spatial.transform import Rotation

from fitting.camera import Camera

Z_UP_FROM_Y_UP = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])


def anipose_text(cameras: Sequence[Camera]) -> str:
    # Anipose orders cameras by their tables' names, as text.
    digits = len(str(len(cameras) - 1))
    tables = {
        f"cam_{index:0{digits}}": {
            "name": camera.name,
            "size": [int(side) for side in camera.size],
            "matrix": camera.matrix.astype(float).tolist(),
            "distortions": np.asarray(camera.distortion, float).tolist(),
            "rotation": Rotation.from_matrix(camera.rotation @ Z_UP_FROM_Y_UP.T).as_rotvec().tolist(),
            "translation": np.asarray(camera.translation, float).tolist(),
            "fisheye": False,
        }
        for index, camera in enumerate(cameras)
    }
    return tomli_w.dumps(tables | {"metadata": {"units": "m", "up": "z"}})


def write_anipose(path: Path, cameras: Sequence[Camera]) -> None:
    Path(path).write_text(anipose_text(cameras), encoding="utf-8")
