"""Takes an actor's resting face out of the expression curves, and puts it back for a re-fit."""

from dataclasses import replace

import numpy as np

from fitting.body import GAZE_CURVES
from fitting.motion import Motion, Performance

HIGHEST_REST = 0.8


def without_rest(motion: Motion, resting_face: np.ndarray) -> Motion:
    """The resting face reads 0, and a fully raised curve still reads 1."""
    return replace(motion, expression=((motion.expression - resting_face) / (1 - resting_face)).clip(0, 1))


def with_rest(motion: Motion, resting_face: np.ndarray) -> Motion:
    return replace(motion, expression=resting_face + motion.expression * (1 - resting_face))


def with_resting_face(performance: Performance, frame: int | None) -> Performance:
    """The face in `frame` becomes neutral; None goes back to the curves as fitted.

    Curves that fall below the resting face read 0, and come back as the resting face's value until a re-fit.
    """
    fitted = with_rest(performance.motion, performance.resting_face)
    resting_face = np.zeros_like(performance.resting_face)
    if frame is not None:
        resting_face = fitted.expression[frame].clip(0, HIGHEST_REST)
        resting_face[[curve for curve, *_ in GAZE_CURVES]] = 0
    return replace(performance, motion=without_rest(fitted, resting_face), resting_face=resting_face)
