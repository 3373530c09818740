"""A first pose for each frame, with no iteration: the regressed pose or a typical one, placed by PnP."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from fitting.body import Body
from fitting.camera import Camera
from fitting.evidence import Evidence, joined, thinned
from fitting.landmarks import BodyPoints
from fitting.motion import Motion
from fitting.priors.pose import load_pose_prior
from fitting.skeleton import PART_JOINTS, mirror_rotations
from fitting.solver.parameters import Estimate

VIEWS_TRIED, POSES_KEPT = 2, 4
MISMATCH = 0.06
"""Metres by which a typical pose may miss a landmark."""
REGRESSED_ADVANTAGE = 0.4


def rest_rotations() -> np.ndarray:
    """(54, 3): standing at ease."""
    rotations = Motion.t_pose(1).rotations[0]
    hand = load_pose_prior("hand").rest
    rotations[1:22] = load_pose_prior("body").rest
    rotations[PART_JOINTS["left_hand"]], rotations[PART_JOINTS["right_hand"]] = hand, mirror_rotations(hand)
    return rotations


@dataclass(frozen=True)
class Outline:
    """A few landmarks of every part as one set. Arrays are (frames, cameras, points, ...)."""

    points: BodyPoints
    rays: np.ndarray
    weights: np.ndarray
    """Near 1 for a landmark whose sigma is small beside the person, 0 for one unseen."""
    relative: np.ndarray

    @staticmethod
    def of(evidence: Evidence, cameras: Sequence[Camera]) -> "Outline":
        sets = thinned(evidence, {"body": 36, "face": 8, "left_hand": 2, "right_hand": 2}).values()
        every = joined(sorted(sets, key=lambda each: each.part != "body"))
        pixels, precision = every.pixels, every.precision
        spread = np.sqrt(_mean(np.square(pixels - _mean(pixels, precision)[:, :, None]), precision).sum(-1))
        sharpness = (0.1 * spread[..., None] * precision) ** 2
        rays = np.stack([camera.sight_lines(pixels[:, index]) for index, camera in enumerate(cameras)], 1)
        return Outline(every.points, rays, sharpness / (1 + sharpness), every.relative)


def start_motion(
    evidence: Evidence, estimate: Estimate, regressed: np.ndarray, times: np.ndarray
) -> tuple[Motion, np.ndarray]:
    """The start, and which frames have one. `regressed` is (frames, cameras, 54, 3), NaN where there is none."""
    motion = Motion.t_pose(len(times))
    motion.rotations[:] = rest_rotations()
    if not evidence:
        return motion, np.zeros(len(times), bool)
    cameras = estimate.cameras
    outline = Outline.of(evidence, cameras)
    seen = outline.weights.sum(2).max(1) > 2
    frames = np.flatnonzero(seen)
    if not len(frames):
        return motion, seen
    body = estimate.body(outline.points)
    typical = np.tile(rest_rotations(), (257, 1, 1))
    typical[1:, 1:22] = load_pose_prior("body").examples
    shapes = _posed(body, typical)
    sharpest = np.argsort(-outline.weights.sum(2), axis=1)[:, :VIEWS_TRIED]
    rotations, points, costs = [], [], []
    for frame in frames.tolist():
        guesses = np.where(np.isnan(regressed[frame]), rest_rotations(), regressed[frame])[sharpest[frame]]
        found = [
            _candidates(
                outline, frame, view, cameras[view], np.vstack([guess[None], typical]), np.vstack([own[None], shapes])
            )
            for view, guess, own in zip(sharpest[frame], guesses, _posed(body, guesses), strict=True)
            if outline.weights[frame, view].sum() > 2
        ]
        turned, posed, chosen = (np.concatenate(column) for column in zip(*found, strict=True))
        shifts, cost = _placed(outline, frame, cameras, posed)
        has_guess = np.isfinite(regressed[frame, :, 1, 0]).any()
        rotations.append((turned, shifts))
        points.append(posed + shifts[:, None])
        costs.append(cost * np.where((chosen == 0) & has_guess, REGRESSED_ADVANTAGE, 1))
    for frame, (turned, shifts), choice in zip(
        frames.tolist(), rotations, _smoothest(points, costs, times[frames]), strict=True
    ):
        motion.rotations[frame], motion.translation[frame] = turned[choice], shifts[choice]
    return motion, seen


def _mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Of values (..., points, n) over the points."""
    return (values * weights[..., None]).sum(-2) / (weights.sum(-1, keepdims=True) + 1e-12)


def _posed(body: Body, rotations: np.ndarray) -> np.ndarray:
    """(poses, points, 3) with the root unturned at the origin."""
    motion = Motion.t_pose(len(rotations))
    motion.rotations[:, 1:] = rotations[:, 1:]
    return body.pose_vertices(motion)


def _candidates(
    outline: Outline, frame: int, view: int, camera: Camera, rotations: np.ndarray, shapes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first pose, and those that look most like this view: their rotations, turned points and indices."""
    rays, weights = outline.rays[frame, view], outline.weights[frame, view]
    facing = Rotation.align_vectors([0, 0, 1], _mean(rays, weights))[0].as_matrix()
    turned = rays @ facing.T
    seen = turned[:, :2] / turned[:, 2:].clip(0.2)
    seen -= _mean(seen, weights)
    centred = shapes - _mean(shapes, weights)[:, None]
    weighted = (centred * weights[:, None]).transpose(0, 2, 1)
    spread = weighted @ centred
    ridge = 0.002 * np.trace(spread, axis1=1, axis2=2)[:, None, None] * np.eye(3)
    left, _, right = np.linalg.svd(np.linalg.solve(spread + ridge, weighted @ seen), full_matrices=False)
    axes = left @ right
    axes = np.concatenate([axes, np.cross(axes[..., 0], axes[..., 1])[..., None]], 2)
    local = centred @ axes
    size = _mean(local[..., :2] * seen, weights).sum(1) / _mean(local[..., :2] ** 2, weights).sum(1)
    misses = np.square(local[..., :2] - seen / size[:, None, None].clip(1e-6)).sum(2, keepdims=True)
    cost = _mean(np.log1p(misses / MISMATCH**2), weights)[:, 0] + _depth_cost(outline, frame, view, local[..., 2])
    chosen = np.concatenate([[0], 1 + np.argsort(cost[1:])[:POSES_KEPT]])
    world_from_root = camera.rotation.T @ facing.T @ axes[chosen].transpose(0, 2, 1)
    rotations = rotations[chosen]
    rotations[:, 0] = Rotation.from_matrix(world_from_root).as_rotvec()
    return rotations, shapes[chosen] @ world_from_root.transpose(0, 2, 1), chosen


def _depth_cost(outline: Outline, frame: int, view: int, depths: np.ndarray) -> np.ndarray:
    guessed = outline.relative[frame, view]
    weights = outline.weights[frame, view] * np.isfinite(guessed)
    errors = (depths - np.nan_to_num(guessed))[..., None]
    return _mean(np.log1p(np.square(errors - _mean(errors, weights)[:, None]) / (3 * MISMATCH) ** 2), weights)[:, 0]


def shift_onto_rays(points: np.ndarray, rays: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shifts (candidates, 3) that bring points (candidates, n, 3) nearest to rays (n, 3) from the origin, and
    the squared distances (candidates, n) that remain. Points left behind the origin count as far."""
    across = np.eye(3) - rays[:, :, None] * rays[:, None]
    trust = np.broadcast_to(weights, points.shape[:2])
    offsets = np.einsum("nab,knb->kna", across, points)
    for _ in range(3):
        normal = (trust @ across.reshape(-1, 9)).reshape(-1, 3, 3) + 1e-9 * np.eye(3)
        shifts = -np.linalg.solve(normal, (offsets * trust[..., None]).sum(1)[..., None])[..., 0]
        moved = points + shifts[:, None]
        misses = np.square(moved).sum(2) - np.square((moved * rays).sum(2).clip(0))
        trust = weights / (1 + misses / (3 * MISMATCH) ** 2)
    return shifts, misses


def _placed(
    outline: Outline, frame: int, cameras: Sequence[Camera], posed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where each candidate's root goes, and how badly it then fits all the views."""
    rays = np.concatenate([outline.rays[frame, view] @ camera.rotation for view, camera in enumerate(cameras)])
    weights = outline.weights[frame].ravel()
    shifts, misses = shift_onto_rays(np.concatenate([posed - each.position for each in cameras], 1), rays, weights)
    cost = _mean(np.log1p(misses / MISMATCH**2)[..., None], weights)[:, 0]
    for view, camera in enumerate(cameras):
        line = _mean(outline.rays[frame, view], outline.weights[frame, view]) @ camera.rotation
        cost += _depth_cost(outline, frame, view, posed @ line) * outline.weights[frame, view].sum() / weights.sum()
    return shifts, cost


def _smoothest(points: list[np.ndarray], costs: list[np.ndarray], times: np.ndarray) -> list[int]:
    """One candidate a frame, by Viterbi, so that the body does not flip between neighbouring frames."""
    best, trail = costs[0], []
    for before, after, cost, interval in zip(points, points[1:], costs[1:], np.diff(times), strict=False):
        moves = after[:, None] - before
        bends = np.square(moves - moves.mean(2, keepdims=True)).sum(3).mean(2)
        paths = best + 0.5 * np.log1p(bends / (0.1 + interval) ** 2)
        trail.append(paths.argmin(1))
        best = paths.min(1) + cost
    choices = [int(best.argmin())]
    for step in reversed(trail):
        choices.append(int(step[choices[-1]]))
    return choices[::-1]
