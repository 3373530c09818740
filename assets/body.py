"""The baked body model's arrays. `python -m fitting.bake` makes them."""

import numpy as np

from assets import DATA

BODY_FILE = DATA / "body.npz"
SHAPE_PRIOR_FILE = DATA / "shape_prior.npz"
_VERTEX_AXIS = {
    "template": 0,
    "shape_basis": 1,
    "expression_basis": 1,
    "skin_joints": 0,
    "skin_weights": 0,
    "materials": 0,
    "mirrored_vertices": 0,
}


def load_body_arrays(helpers: bool) -> dict[str, np.ndarray]:
    """Helper vertices follow the visible ones, so leaving them out is a cut."""
    with np.load(BODY_FILE, allow_pickle=False) as stored:
        arrays = dict(stored)
    visible = int(arrays["triangles"].max()) + 1
    for name, array in arrays.items():
        if name in _VERTEX_AXIS and not helpers:
            array = array[:visible] if _VERTEX_AXIS[name] == 0 else array[:, :visible]
        arrays[name] = np.ascontiguousarray(array, np.float32 if array.dtype.kind == "f" else np.int64)
        arrays[name].flags.writeable = False
    return arrays
