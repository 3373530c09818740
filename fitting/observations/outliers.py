"""How far the landmarks lie from a fitted body, and what to do about those that lie far."""

from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from fitting.body.model import load_body
from fitting.body.motion import Quality
from fitting.body.skeleton import JOINT, PARTS, SUBTREES, Part, other_side
from fitting.observations.landmarks import BodyPoints
from fitting.observations.sampling import Observations, ObservationSets
from fitting.solver.parameters import Estimate

POINTS_COMPARED = 60
STRAY = 0.10
"""Metres. A view whose landmarks mostly miss the body by more is looking at something else."""
USEFUL_SIGMA = {"body": 0.1, "left_hand": 0.03, "right_hand": 0.03, "face": 0.02}
"""Metres. A landmark with a wider sigma does not count as seen."""
_LIMBS = {"arms": ("LeftArm", "RightArm"), "legs": ("LeftUpLeg", "RightUpLeg")}


def metres_per_pixel(estimate: Estimate) -> np.ndarray:
    """(frames, cameras), at the actor."""
    hips = estimate.motion.translation
    return np.stack([np.abs(c.from_world(hips)[:, 2]).clip(0.2) / c.focals for c in estimate.per_frame], 1)


def useful(observations: Observations, estimate: Estimate) -> np.ndarray:
    """(frames, cameras, points) bool"""
    return observations.precision * USEFUL_SIGMA[observations.part] > metres_per_pixel(estimate)[..., None]


def projected(points: BodyPoints, estimate: Estimate) -> np.ndarray:
    """(frames, cameras, points, 2). Points behind a camera land far outside its picture."""
    posed = estimate.place(points)
    return np.nan_to_num(np.stack([camera.project(posed) for camera in estimate.per_frame], 1), nan=1e5)


def _median(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Over the last axis; NaN where nothing counts."""
    ordered = np.sort(np.where(counted, values, np.nan), -1)
    return np.take_along_axis(ordered, counted.sum(-1, keepdims=True) // 2, -1)[..., 0]


def _residuals(observed: ObservationSets, estimate: Estimate, parts: tuple[Part, ...]) -> list[np.ndarray]:
    """Distances in pixels, precision, and usefulness, each (frames, cameras, points), for a sample of the points."""
    columns = []
    for observations in observed.values():
        if observations.part in parts:
            few = observations.thinned(POINTS_COMPARED)
            distances = np.linalg.norm(projected(few.points, estimate) - few.pixels, axis=-1)
            columns.append((distances, few.precision, useful(few, estimate)))
    nothing = np.zeros((len(estimate.motion), len(estimate.cameras), 1), bool)
    return [np.concatenate(column, 2) for column in zip(*columns or [(nothing,) * 3], strict=True)]


def pixel_errors(observed: ObservationSets, estimate: Estimate) -> np.ndarray:
    """(frames, cameras): the median residual of the body's landmarks, or of the others where there is no body."""
    distances, _, counted = _residuals(observed, estimate, ("body",))
    errors = _median(distances, counted)
    if np.isnan(errors).any():
        distances, _, counted = _residuals(observed, estimate, PARTS[1:])
        errors = np.where(np.isnan(errors), _median(distances, counted), errors)
    return errors


def metre_errors(observed: ObservationSets, estimate: Estimate) -> np.ndarray:
    """`pixel_errors` in metres at the actor."""
    return pixel_errors(observed, estimate) * metres_per_pixel(estimate)


def quality(observed: ObservationSets, estimate: Estimate) -> Quality:
    coverage, misfit = np.zeros((2, len(estimate.motion), len(estimate.cameras), len(PARTS)), np.float32)
    for index, part in enumerate(PARTS):
        distances, precision, counted = _residuals(observed, estimate, (part,))
        coverage[..., index] = counted.mean(2)
        sigmas = np.minimum(distances * precision, 20) * counted
        misfit[..., index] = np.where(counted.any(2), sigmas.sum(2) / counted.sum(2).clip(1), np.nan)
    return Quality(coverage, misfit)


def outlier_views(observed: ObservationSets, estimate: Estimate) -> np.ndarray:
    """(frames, cameras) bool: views that miss a body on which two others agree."""
    errors = metre_errors(observed, estimate)
    if errors.shape[1] < 3:
        return np.zeros(errors.shape, bool)
    return (errors > STRAY) & (errors > 3 * np.sort(errors, 1)[:, 1:2])


def swapped(observed: ObservationSets, where: np.ndarray, limbs: str | None = None) -> ObservationSets:
    """Left and right exchanged in the frames and cameras `where`, for the whole body or one pair of limbs."""
    if not where.any():
        return observed
    exchanged = dict(observed)
    for name, observations in observed.items():
        if observations.part == "body":
            twins, matched = load_body().twins(observations.points)
            moving = where[..., None] & on_limbs(observations.points, limbs)
            other = replace(
                observations.select(slice(None), twins), precision=observations.precision[..., twins] * matched
            )
            exchanged[name] = _where(moving, other, observations)
        elif observations.part != "face" and limbs != "legs":
            other_hand = observed.get(other_side(name.title()).lower(), observations.masked(np.zeros(1)))
            exchanged[name] = _where(where[..., None], other_hand, observations)
    return exchanged


def repair_swaps(
    observed: ObservationSets, estimate: Estimate, open_to_repair: np.ndarray, smoothing: float = 0
) -> ObservationSets:
    """Exchanges left and right wherever a view then agrees much better with the body that all the views give.

    `smoothing` is the number of frames over which the verdict is averaged.
    """
    sets = [observations for observations in observed.values() if observations.part == "body"]
    if not sets:
        return observed
    name = next(name for name, each in observed.items() if each is min(sets, key=lambda each: len(each.points)))
    twins, matched = load_body().twins(observed[name].points)
    expected = projected(observed[name].points, estimate)
    tolerance = 0.04 / metres_per_pixel(estimate)[..., None]
    for limbs in (None, *_LIMBS):
        observations = observed[name]
        counted = useful(observations, estimate) & matched & on_limbs(observations.points, limbs)
        straight, crossed = (
            (np.log1p(np.square(places - observations.pixels).sum(3) / tolerance**2) * counted).sum(2)
            / counted.sum(2).clip(1)
            for places in (expected, expected[:, :, twins])
        )
        gain = 0.6 * straight - crossed - 0.1
        if smoothing:
            gain = np.minimum(ndimage.gaussian_filter1d(gain, smoothing, axis=0), straight - crossed)
        observed = swapped(observed, (gain > 0) & open_to_repair, limbs)
    return observed


def on_limbs(points: BodyPoints, limbs: str | None) -> np.ndarray:
    """(points,) bool: those on the "arms" or the "legs". None stands for the whole body."""
    if limbs is None:
        return np.ones(len(points), bool)
    joints = SUBTREES[[JOINT[name] for name in _LIMBS[limbs]]].any(0)
    # The shoulders and hips themselves stay with the trunk.
    model = load_body()
    point_set = model.point_model(points)
    roots = model.joint_template[[JOINT[name] for name in _LIMBS[limbs]]]
    return (point_set.weights[:, joints].sum(1) > 0.5) & (cKDTree(roots).query(point_set.template)[0] > 0.12)


def _where(condition: np.ndarray, chosen: Observations, otherwise: Observations) -> Observations:
    def pick(name: str) -> np.ndarray | None:
        first, second = getattr(chosen, name), getattr(otherwise, name)
        return (
            None if first is None else np.where(condition if first.ndim == 3 else condition[..., None], first, second)
        )

    arrays = {name: pick(name) for name in ("pixels", "precision", "relative", "depths", "velocities")}
    return replace(otherwise, **arrays)  # type: ignore[arg-type]
