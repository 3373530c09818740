"""Turns looks into landmarks with sigmas."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dnn.guides.crops import Picture
from dnn.tracking.faces import EYES_READABLE, face_scale
from dnn.tracking.figure import Figure
from dnn.tracking.looks import Guides, Look
from dnn.tracking.options import TrackingOptions
from dnn.tracking.points import GUIDE_POINTS, error_cues, guide_points
from fitting.body import load_body
from fitting.landmarks import BodyPoints
from fitting.skeleton import Part

IMAGINED = 0.05
"""The visibility below which a body point is the guide's invention, as legs behind a desk are."""
BEHIND_ANOTHER = 3.0
"""Factor on the sigma of a point that a nearer person covers."""


@dataclass(frozen=True)
class Reading:
    """One frame of a `Landmarks`."""

    pixels: np.ndarray
    sigmas: np.ndarray
    relative: np.ndarray | None = None
    rotations: np.ndarray | None = None
    """Regressed, for the part's joints other than the root."""
    shape: np.ndarray | None = None


@dataclass(frozen=True)
class LandmarkSet:
    """What a name such as `guide_left_hand` stands for."""

    part: Part
    points: BodyPoints
    weight: float


def landmark_set(name: str, options: TrackingOptions) -> LandmarkSet:
    source, _, subject = name.partition("_")
    network = subject.rpartition("_")[2]
    learned = guide_points(network)
    points, weight = learned.points, learned.weight
    parts: dict[str, Part] = {"body": "body", "left_hand": "left_hand", "right_hand": "right_hand"}
    points = load_body().mirrored(points) if subject == "right_hand" else points
    return LandmarkSet(parts.get(subject, "face"), points, weight)


def weight_files(options: TrackingOptions) -> list[Path]:
    return [GUIDE_POINTS]


class Measurer:
    """One thread's networks."""

    def __init__(self, options: TrackingOptions, threads: int = 1) -> None:
        self.options = options
        self.guides = Guides(features=options.dense, threads=threads)

    def body(self, picture: Picture, figure: Figure, refine: bool = True) -> dict[str, Reading]:
        look = figure.look
        reading = _guide_reading("body", picture, look, look.pixels, look.guess.relative)
        imagined = look.guess.visibility[guide_points("body").chosen] < IMAGINED
        return {"guide_body": replace(reading, sigmas=np.where(imagined, np.inf, reading.sigmas))}

    def hand(self, picture: Picture, look: Look) -> dict[str, Reading]:
        part = "right_hand" if look.crop.mirrored else "left_hand"
        return {f"guide_{part}": _guide_reading("hand", picture, look, look.pixels, look.guess.relative)}

    def face(self, picture: Picture, look: Look) -> dict[str, Reading]:
        metres = (
            (look.guess.relative - look.guess.relative.mean(0)) * look.crop.size / len(look.image) / face_scale(look)
        )
        readings = {"guide_face": _guide_reading("face", picture, look, look.pixels, metres)}
        if look.framed.size >= EYES_READABLE:
            eyes = self.guides.eye.both_eyes(picture, look.pixels).reshape(-1, 2)
            readings["guide_irises"] = _guide_reading("irises", picture, look, eyes, None)
        return readings


def behind(readings: dict[str, Reading], nearer: list[Figure]) -> dict[str, Reading]:
    """The readings with less trust in the points that nearer people cover."""

    def doubted(reading: Reading) -> Reading:
        hidden = np.any([figure.hides(reading.pixels) for figure in nearer], axis=0)
        return replace(reading, sigmas=np.where(hidden, BEHIND_ANOTHER, 1.0) * reading.sigmas)

    return {name: doubted(reading) for name, reading in readings.items()} if nearer else readings


def _guide_reading(guide: str, picture: Picture, look: Look, pixels: np.ndarray, metres: np.ndarray | None) -> Reading:
    learned = guide_points(guide)
    cues = error_cues(look, pixels, is_face=guide in ("face", "irises"))[learned.chosen]
    pixels, sigmas = pixels[learned.chosen], learned.sigmas(cues) * look.crop.size / len(look.image)
    relative = None if metres is None else look.crop.unturn(metres[learned.chosen])
    return Reading(pixels, np.where(picture.contains(pixels), sigmas, np.inf), relative)
