"""Arrays as Qt's pictures."""

import numpy as np
from PySide6.QtGui import QImage


def to_image(rgb: np.ndarray) -> QImage:
    """A copy of (height, width, 3) uint8, in the format that Qt draws fastest."""
    rgb = np.ascontiguousarray(rgb)
    borrowed = QImage(rgb.data, rgb.shape[1], rgb.shape[0], rgb.strides[0], QImage.Format.Format_RGB888)
    return borrowed.convertToFormat(QImage.Format.Format_RGB32)
