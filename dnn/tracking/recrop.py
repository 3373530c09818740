"""Looks again at a body or a hand, from where the other views say it is."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dnn.guides.crops import Crop, Picture, body_crop, hand_crop
from dnn.tracking.figure import HIPS, MAIN, SHOULDERS, Figure, frame_body
from dnn.tracking.hands import SURELY_THE_OTHER, look_at_hand
from dnn.tracking.looks import Guides, Look, look_once

ASTRAY = 0.1
"""Metres. A view's body that is further than this from the fitted one, on average, is looked at again."""
CLEARLY_BETTER = 0.7
VARIATIONS = ((1.0, 0.0), (0.88, 0.3), (1.1, -0.3))
"""Scales and turns of the crop. A guide that mistakes front for back often does not from a slightly different one."""


@dataclass(frozen=True)
class Expectation:
    """The fitted body in one picture."""

    body: np.ndarray
    """(33, 2): the places of the body guide's points."""
    crown: np.ndarray
    hands: np.ndarray
    """(2, 21, 2), left first."""
    scale: float
    """Pixels in a metre."""

    @cached_property
    def crop(self) -> Crop:
        return body_crop(self.body[HIPS].mean(0), self.body[SHOULDERS].mean(0), np.vstack([self.body, self.crown]))

    def distance(self, pixels: np.ndarray, seen: np.ndarray) -> float:
        """Mean metres from a guide's body points, of which `seen` says which count."""
        distances = np.linalg.norm(pixels[MAIN] - self.body[MAIN], axis=1)[seen[MAIN]]
        return float(distances.mean() / self.scale) if len(distances) else np.inf


def body_again(guides: Guides, picture: Picture, expected: Expectation, distance: float) -> Figure | None:
    """A sighting that agrees with the fit much better than the one at `distance` did, if the picture has one."""
    for scale, turn in VARIATIONS:
        crop = replace(expected.crop.scaled(scale), angle=expected.crop.angle + turn)
        figure = Figure(look_once(guides.body, picture, crop, frame_body))
        if not figure.look.found:
            return None
        if expected.distance(figure.pixels, figure.seen > 0.3) < min(CLEARLY_BETTER * distance, ASTRAY):
            return figure
    return None


def hand_again(guides: Guides, picture: Picture, expected: Expectation, side: int) -> Look | None:
    crop = hand_crop(expected.hands[side], right=side == 1)
    # A hand that points at the camera projects to almost nothing, and the fit knows little of one it has not seen.
    crop = replace(crop, size=max(crop.size, 0.22 * expected.scale))
    look = look_at_hand(guides, picture, crop)
    distances = np.linalg.norm(expected.hands - look.pixels, axis=-1).mean(1) / expected.scale
    plausible = distances[side] < min(ASTRAY, distances[1 - side]) and look.guess.leftness > SURELY_THE_OTHER
    return look if look.found and plausible and look.inside.mean() > 0.5 else None
