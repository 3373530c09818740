"""The cameras of a take, and what is asked of a fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fitting.camera import Camera, Clock
from fitting.skeleton import PARTS, Part

Placement = Literal["unplaced", "head", "body", "calibration", "single"]
Edges = Callable[[], Sequence[np.ndarray]]
"""Gives the ends (n, 2, 2) of the still, straight edges in each camera's picture, once they are needed."""


@dataclass(frozen=True)
class View:
    """A camera as a take uses it."""

    camera: Camera
    clock: Clock = Clock()  # noqa: RUF009 - frozen
    placement: Placement = "unplaced"
    """How the camera was found: by PnP on the head or on the body, from a calibration, or as the only camera."""
    known_lens: bool = False
    """The lens comes from a calibration, EXIF or a depth camera, and the fit leaves it alone."""
    fixed_clock: bool = False
    """The artist set the offset, and the fit leaves it alone."""
    error_px: float | None = None
    """Median distance of the body's landmarks from the fitted body."""
    trusted: bool = True
    """False for a camera that disagrees with the others; the fit does not use it."""


@dataclass(frozen=True)
class Actor:
    """What is known of a person before the fit."""

    height: float | None = None
    age: float | None = None
    """In years."""
    sex: Literal["female", "male"] | None = None
    shape: np.ndarray | None = None
    """A shape from an earlier take, kept as it is."""


@dataclass(frozen=True)
class FitSettings:
    smoothing: float = 1.0
    """Factor on the temporal term."""
    prior_strength: float = 1.0
    """Factor on the pose priors."""
    parts: tuple[Part, ...] = PARTS
    """The parts that a re-fit may change."""
    muted_cameras: tuple[int, ...] = ()
    draft: bool = False
    """Fewer landmarks and iterations, on about 15 frames a second."""
    ablate: tuple[Literal["sigmas", "flow_prior", "regressed_start", "contacts", "collisions"], ...] = ()
    """Pieces of the method to leave out, to measure what they are worth."""
