"""Finds people who are not yet followed."""

import math
from collections.abc import Iterator

import numpy as np

from dnn.guides.crops import Crop, Picture
from dnn.tracking.faces import frame_face
from dnn.tracking.figure import Figure, find_figure
from dnn.tracking.looks import Guides, Look, look_closely

DETECTED = 0.4
CONVINCING = 0.5
"""The `Figure.quality` that makes a detection a person."""
TURNS = (math.pi / 2, -math.pi / 2, math.pi)
CLOSE_UP = 0.15
"""The least share of the picture's shorter side that a face's crop fills when it is followed without its body."""


def tiles(picture: Picture) -> list[Crop]:
    """Overlapping squares of half the picture's length, in which the detector sees people twice as large."""
    side = 0.5 * max(picture.size)
    xs, ys = (
        np.linspace(side / 2, length - side / 2, round(2 * length / side) - 1) if length > 1.25 * side else [length / 2]
        for length in picture.size
    )
    return [Crop(float(x), float(y), 1.15 * side) for y in ys for x in xs]


def turned(picture: Picture) -> list[Crop]:
    """For cameras on their sides, and people who lie or hang."""
    return [picture.whole(angle) for angle in TURNS]


def new_figures(guides: Guides, picture: Picture, region: Crop, known: list[Figure]) -> Iterator[Figure]:
    """The people in the region other than the known ones. The detector tends to see only the most prominent person,
    so each is painted out in turn."""
    known, before = list(known), -1
    while len(known) > before:
        before = len(known)
        rest = without(picture, known)
        for detection in guides.body_detector(rest, region, DETECTED)[:4]:
            if any(other.hides(detection.anchor[None])[0] for other in known):
                continue
            for view in (picture, rest)[: 1 + bool(known)]:
                figure = find_figure(guides, view, detection.crop, tries=3)
                if figure is None or figure.quality < CONVINCING:
                    break
                if not any(figure.is_same_as(other) for other in known):
                    known.append(figure)
                    yield figure
                    break


def close_up(guides: Guides, picture: Picture, angle: float = 0.0) -> Look | None:
    """A large face, for pictures that show too little of the body to find it."""
    # The detector misses faces that fill its view.
    for detection in guides.face_detector(picture, picture.whole(angle).scaled(1.5)):
        if detection.crop.size > CLOSE_UP * min(picture.size):
            look = look_closely(guides.face, picture, detection.crop, frame_face, tries=3)
            if look.found:
                return look
    return None


def without(picture: Picture, figures: list[Figure]) -> Picture:
    return picture.covered(np.concatenate([figure.strokes for figure in figures])) if figures else picture
