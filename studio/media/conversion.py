"""From a decoded frame to an upright, progressive, standard-range RGB picture."""

from dataclasses import dataclass
from functools import cache

import av
import cv2
import numpy as np
from av.video.reformatter import VideoReformatter

from studio.media.facts import Size

_PQ, _HLG = 16, 18  # Transfer characteristics, as numbered by ITU-T H.273.
_BT709_FROM_BT2020 = np.array([[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]])
_PAPER_WHITE_NITS = 203


@dataclass(frozen=True)
class Orientation:
    """How a stored picture is turned for display: transposed first, then flipped."""

    transposed: bool = False
    flip_x: bool = False
    flip_y: bool = False

    @property
    def turns(self) -> int:
        """Clockwise quarter turns."""
        return (1 if self.flip_x else 3) if self.transposed else 2 * self.flip_y

    def apply(self, picture: np.ndarray) -> np.ndarray:
        if self.transposed:
            picture = cv2.transpose(picture)
        if self.flip_x or self.flip_y:
            picture = cv2.flip(picture, -1 if self.flip_x and self.flip_y else int(self.flip_x))
        return picture


def orientation_of(frame: av.VideoFrame) -> Orientation:
    """From the whole display matrix, as its angle alone loses a front camera's flip."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return Orientation()
    a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
    return Orientation(True, c < 0, b < 0) if abs(b) > abs(a) else Orientation(False, a < 0, d < 0)


class Converter:
    """Keeps FFmpeg's scaler between frames, as setting it up costs more than using it."""

    def __init__(self, orientation: Orientation) -> None:
        self._orientation = orientation
        self._scaler = VideoReformatter()

    def __call__(self, frame: av.VideoFrame, size: Size) -> np.ndarray:
        width, height = size[::-1] if self._orientation.transposed else size
        rows = frame.height if frame.interlaced_frame else height
        scaled = self._scaler.reformat(frame, width, rows, "rgb24", interpolation="BILINEAR", threads=1)
        picture: np.ndarray = scaled.to_ndarray()
        if frame.interlaced_frame:
            picture = _top_field(picture)
        if rows != height:
            picture = cv2.resize(picture, (width, height), interpolation=cv2.INTER_AREA)
        if frame.color_trc in (_PQ, _HLG):
            picture = cv2.LUT(picture, _tone_curve(frame.color_trc))
            # Strictly a matrix for linear light; on display values it is close for all but vivid colours, and cheap.
            picture = cv2.transform(picture, _BT709_FROM_BT2020)
        return np.ascontiguousarray(self._orientation.apply(picture))


def _top_field(picture: np.ndarray) -> np.ndarray:
    """One field with the lines between filled in. It needs no other frame, so seeking gives the same picture."""
    field = picture[::2]
    between = cv2.addWeighted(field, 0.5, np.concatenate([field[1:], field[-1:]]), 0.5, 0)
    return np.stack([field, between], 1).reshape(-1, *picture.shape[1:])[: len(picture)]


@cache
def _tone_curve(transfer: int) -> np.ndarray:
    """Standard-range values for the 256 HDR signal levels: exact in the mid-tones, with highlights rolled off."""
    signal = np.linspace(0, 1, 256)
    if transfer == _PQ:
        power = signal ** (1 / 78.84375)
        nits = 10000 * (np.maximum(power - 0.8359375, 0) / (18.8515625 - 18.6875 * power)) ** (1 / 0.1593017578125)
    else:
        scene = np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12)
        nits = 1000 * scene**1.2
    light = nits / _PAPER_WHITE_NITS
    light = np.where(light < 0.5, light, 1 - 0.25 / np.maximum(light, 0.5))
    return np.round(255 * light ** (1 / 2.2)).astype(np.uint8)
