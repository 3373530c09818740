"""A person's silhouette in one picture, and how the fit asks for it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage


@dataclass(frozen=True)
class Silhouette:
    """A square grid laid on the picture."""

    inside: np.ndarray
    """(side, side): the chance that each cell shows the person. NaN outside the picture."""
    picture_from_grid: np.ndarray
    """(2, 3): the affine map from a cell's column and row to pixels."""

    def to_grid(self, pixels: np.ndarray) -> np.ndarray:
        return (pixels - self.picture_from_grid[:, 2]) @ np.linalg.inv(self.picture_from_grid[:, :2]).T

    def at(self, pixels: np.ndarray) -> np.ndarray:
        """The chance at pixels (..., 2); NaN where it is not known."""
        rows_and_columns = np.moveaxis(np.nan_to_num(self.to_grid(pixels), nan=-1), -1, 0)[::-1]
        return np.asarray(ndimage.map_coordinates(self.inside, rows_and_columns, order=1, cval=np.nan))


@dataclass(frozen=True)
class ProjectedBody:
    """Where the fit so far has the person in one picture, in pixels."""

    camera: int
    video_time: float
    hips: np.ndarray
    """(2,): midway between the two joints, as is `shoulders`."""
    shoulders: np.ndarray
    skin: np.ndarray
    """(points, 2)"""


@dataclass(frozen=True)
class Segmenter:
    cut: Callable[[Sequence[ProjectedBody]], Sequence[Silhouette | None]]
    """Gives None for a picture that cannot be read, or does not show the person."""
    cost: Callable[[ProjectedBody], int] = lambda body: 0
    """How many frames must be decoded to reach the picture."""
