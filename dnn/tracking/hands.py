"""Finds a person's hands, and tells them apart."""

from functools import partial

import numpy as np

from dnn.guides.crops import Crop, Picture, angle_of_up, hand_crop
from dnn.tracking.figure import ELBOWS, INDEXES, PINKIES, WRISTS, Figure
from dnn.tracking.looks import Guides, Look, look_closely

CROP_METRES = 0.27
SMALLEST_CROP = 44
"""Pixels. On a smaller hand, a finger is under three pixels wide."""
WORTH_DETECTING = 130
"""The side of the crop from which the palm detector finds hands that the body's points miss."""
HIDDEN = 0.3
SURELY_THE_OTHER = 0.05
"""The `leftness` below which a crop shows the opposite hand."""


def look_at_hand(guides: Guides, picture: Picture, crop: Crop) -> Look:
    return look_closely(guides.hand, picture, crop, partial(hand_crop, right=crop.mirrored))


def find_hands(
    guides: Guides, picture: Picture, figure: Figure, last: list[Crop | None], search: bool
) -> list[Look | None]:
    """The left and the right hand. Each is followed from its last crop; failing that, and if `search`, it is sought
    from the body's points."""
    left, right = (_find_hand(guides, picture, figure, side, last[side], search) for side in (0, 1))
    if left and right and are_one_hand(left.pixels, right.pixels):
        left_claim, right_claim = _claim(left, figure, 0), _claim(right, figure, 1)
        return [left, None] if left_claim > right_claim else [None, right]
    return [left, right]


def are_one_hand(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two sets of hand points (21, 2) lie on each other."""
    return bool(np.linalg.norm(first - second, axis=1).mean() < 0.2 * np.linalg.norm(np.ptp(first, axis=0)))


def _find_hand(
    guides: Guides, picture: Picture, figure: Figure, side: int, last: Crop | None, search: bool
) -> Look | None:
    def attempt(crop: Crop) -> Look | None:
        look = look_at_hand(guides, picture, crop)
        return look if look.found and _belongs(look, figure, side) else None

    if last is not None and (look := attempt(last)):
        return look
    size, seen = CROP_METRES * figure.scale, figure.seen[[WRISTS[side], INDEXES[side]]].max()
    if not (search or last) or size < SMALLEST_CROP or seen < HIDDEN:
        return None
    wrist, elbow = figure.pixels[WRISTS[side]], figure.pixels[ELBOWS[side]]
    knuckles = (2 * figure.pixels[INDEXES[side]] + figure.pixels[PINKIES[side]]) / 3
    # The forearm settles the direction of a hand that points at the camera.
    angle = angle_of_up(knuckles - wrist + 0.05 * (wrist - elbow))
    expected = Crop(float(knuckles[0]), float(knuckles[1]), 1.1 * size, angle, mirrored=side == 1)
    if look := attempt(expected):
        return look
    if size > WORTH_DETECTING and search:
        palms = guides.palm_detector(picture, Crop(expected.x, expected.y, 2.2 * size, angle))
        for palm in sorted(palms, key=lambda palm: float(np.linalg.norm(palm.anchor - knuckles)))[:2]:
            if look := attempt(Crop(palm.crop.x, palm.crop.y, palm.crop.size, palm.crop.angle, side == 1)):
                return look
    return None


def _wrist_distances(look: Look, figure: Figure, side: int) -> tuple[float, float]:
    """Metres from the hand's wrist to the body's wrist on its own side, and on the other."""
    distances = np.linalg.norm(figure.pixels[WRISTS] - look.pixels[0], axis=1) / figure.scale
    return float(distances[side]), float(distances[1 - side])


def _claim(look: Look, figure: Figure, side: int) -> float:
    """Above zero when the hand is more likely this side's than the other's."""
    own, other = _wrist_distances(look, figure, side)
    return float(2 * look.guess.leftness - 1 + np.clip((other - own) / 0.1, -1.5, 1.5))


def _belongs(look: Look, figure: Figure, side: int) -> bool:
    own, _ = _wrist_distances(look, figure, side)
    # A hand held towards the camera is larger than the body's scale says, and so are the errors about it.
    nearness = look.framed.size / (CROP_METRES * figure.scale)
    if not 0.35 < nearness < 3 or look.inside.mean() < 0.5 or own > 0.16 * max(nearness, 1):
        return False
    return _claim(look, figure, side) > 0 and look.guess.leftness > SURELY_THE_OTHER
