"""Moves frames from one track to another that has the same times."""

from dataclasses import replace
from typing import Any

import numpy as np

from fitting.observations.blanks import blank
from fitting.observations.landmarks import Landmarks, Track


def with_rows_of(track: Track, other: Track, rows: np.ndarray) -> Track:
    """The track with what `other` holds in the `rows` (frames,) that are true, even where that is nothing."""
    landmarks = {}
    for name, either in (other.landmarks | track.landmarks).items():
        old, new = track.landmarks.get(name), other.landmarks.get(name)
        landmarks[name] = replace(either, **_mixed_fields(old, new, rows, "pixels", "sigmas", "relative", "depths"))
    return Track(track.times, landmarks, **_mixed_fields(track, other, rows, "rotations", "shape", "surface"))


def overlaid(track: Track, better: Track) -> Track:
    """The track with whatever `better` has seen: frames of a landmark set, and regressed values."""
    landmarks = dict(track.landmarks)
    for name, new in better.landmarks.items():
        old, seen = landmarks.get(name, new), np.isfinite(new.sigmas).any(1)
        landmarks[name] = replace(old, **_mixed_fields(old, new, seen, "pixels", "sigmas", "relative"))
    regressed: dict[str, Any] = {
        field: _mixed(getattr(track, field), values, np.isfinite(values), field)
        for field in ("rotations", "shape")
        if (values := getattr(better, field)) is not None
    }
    return replace(track, landmarks=landmarks, **regressed)


def _mixed_fields(
    old: Track | Landmarks | None, new: Track | Landmarks | None, rows: np.ndarray, *fields: str
) -> dict[str, Any]:
    return {field: _mixed(getattr(old, field, None), getattr(new, field, None), rows, field) for field in fields}


def _mixed(old: np.ndarray | None, new: np.ndarray | None, chosen: np.ndarray, field: str) -> np.ndarray | None:
    """`new` where `chosen`, which covers the leading axes, and `old` elsewhere. None stands for unseen."""
    either = new if old is None else old
    if either is None:
        return None
    values = blank(either.shape, field)
    for source, where in ((old, ~chosen), (new, chosen)):
        if source is not None:
            np.copyto(values, source, where=where.reshape(where.shape + (1,) * (source.ndim - where.ndim)))
    return values
