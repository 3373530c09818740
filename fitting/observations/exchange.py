"""Moves frames from one person's track to another's."""

from dataclasses import replace
from typing import Any

import numpy as np

from fitting.observations.blanks import blank
from fitting.observations.landmarks import Landmarks, Track


def with_rows_of(track: Track, other: Track, rows: np.ndarray) -> Track:
    """The track with what `other`, which has the same times, holds in the `rows` (frames,) that are true."""

    def mixed(old: Track | Landmarks | None, new: Track | Landmarks | None, *fields: str) -> dict[str, Any]:
        return {field: _mixed(getattr(old, field, None), getattr(new, field, None), rows, field) for field in fields}

    landmarks = {}
    for name, either in (other.landmarks | track.landmarks).items():
        arrays = mixed(track.landmarks.get(name), other.landmarks.get(name), "pixels", "sigmas", "relative", "depths")
        landmarks[name] = replace(either, **arrays)
    return Track(track.times, landmarks, **mixed(track, other, "rotations", "shape", "surface"))


def _mixed(old: np.ndarray | None, new: np.ndarray | None, rows: np.ndarray, field: str) -> np.ndarray | None:
    either = new if old is None else old
    if either is None:
        return None
    values = blank(either.shape, field)
    for source, chosen in ((old, ~rows), (new, rows)):
        if source is not None:
            np.copyto(values, source, where=chosen.reshape(-1, *[1] * (source.ndim - 1)))
    return values
