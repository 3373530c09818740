"""Finds a person's face."""

import numpy as np

from dnn.guides.crops import Crop, Picture, angle_of_up, face_crop
from dnn.tracking.figure import EYES, MOUTH, NOSE, Figure
from dnn.tracking.looks import Guides, Look, look_closely

RIGHT_CORNER, LEFT_CORNER, NOSE_TIP, FOREHEAD, CHIN, RIGHT_CHEEK, LEFT_CHEEK = 33, 263, 1, 10, 152, 234, 454
CROP_METRES = 0.27
SMALLEST_CROP = 48
"""Pixels. A smaller face tells no more than the body's own points on the head."""
EYES_READABLE = 110
"""The side of a face's crop, in pixels, at which an iris is five pixels across."""
TURNED_AWAY = -0.3


def frame_face(pixels: np.ndarray) -> Crop:
    return face_crop(pixels, pixels[RIGHT_CORNER], pixels[LEFT_CORNER])


def face_scale(look: Look) -> float:
    """Pixels in a metre, taking the outer corners of the eyes to be 9 cm apart."""
    across = look.guess.relative[LEFT_CORNER] - look.guess.relative[RIGHT_CORNER]
    return max(float(np.linalg.norm(across)), 1.0) * look.crop.size / len(look.image) / 0.09


def find_face(guides: Guides, picture: Picture, figure: Figure | None, last: Crop | None, search: bool) -> Look | None:
    """Follow the face from its last crop; failing that, and if `search`, start again from the body's points."""

    def attempt(crop: Crop) -> Look | None:
        look = look_closely(guides.face, picture, crop, frame_face)
        if not look.found or look.inside.mean() < 0.4 or look.framed.size < SMALLEST_CROP:
            return None
        if figure is None:
            return look
        astray = np.linalg.norm(look.pixels[NOSE_TIP] - figure.pixels[NOSE]) / look.framed.size
        return look if astray < 0.35 and 0.45 < look.framed.size / (CROP_METRES * figure.scale) < 2.2 else None

    if last is not None and (look := attempt(last)):
        return look
    if figure is None or not (search or last):
        return None
    size = CROP_METRES * figure.scale
    if size < SMALLEST_CROP or figure.facing < TURNED_AWAY or not figure.look.inside[NOSE]:
        return None
    eyes, mouth = figure.pixels[EYES].mean(0), figure.pixels[MOUTH].mean(0)
    x, y = (figure.pixels[NOSE] + figure.head) / 2
    expected = Crop(float(x), float(y), size, angle_of_up(eyes - mouth))
    # The mesh guide finds a face in almost anything face-sized, such as the back of a head; the detector does not.
    for detection in guides.face_detector(picture, expected.scaled(2.5))[:2]:
        if look := attempt(detection.crop):
            return look
    return None
