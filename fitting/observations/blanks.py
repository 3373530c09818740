"""Arrays for tracks, which start by saying that nothing was seen."""

import tempfile

import numpy as np

from fitting.mapping import map_array

IN_MEMORY_BYTES = 4_000_000
"""Larger arrays live in temporary files, so that a long take needs no more memory than a short one."""
_UNSEEN = {"sigmas": np.inf} | dict.fromkeys(("rotations", "shape", "depths", "surface"), np.nan)


def blank(shape: tuple[int, ...], field: str) -> np.ndarray:
    """A float32 array for that field of a `Track` or its `Landmarks`."""
    value = _UNSEEN.get(field, 0.0)
    if 4 * np.prod(shape) <= IN_MEMORY_BYTES:
        return np.full(shape, value, np.float32)
    with tempfile.TemporaryFile() as file:
        array = map_array(file, shape, np.float32, writable=True)
    if value:
        array[:] = value
    return array
