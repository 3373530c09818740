"""Renders takes whose cameras are carried, with parallax, motion blur and a rolling shutter.

    python -m benchmarks.operators LIBRARY FOLDER [NAME...]

Each take is FOLDER/NAME/videos, with truth.npz and the cameras' positions in paths.npy beside it.
"""

import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from fitting.body.motion import Motion
from fitting.cameras.camera import Camera
from fitting.geometry.rotations import to_matrices
from studio.media import VideoWriter
from synthetic.framing import UP
from synthetic.mesh import Mesh, merge
from synthetic.productions import Crew
from synthetic.renderer import look_along, shared_renderer
from synthetic.scenes import turned
from synthetic.stage import boxes, room, sample_lighting
from synthetic.takes import Truth
from synthetic.textures import building_material, colour

FPS, SIZE = 30.0, (960, 720)
READOUT, EXPOSURE = 0.02, 1 / 60
"""Seconds from the first row to the last, and for which each row is exposed: a phone indoors."""
Route = Callable[[float], np.ndarray]


@dataclass(frozen=True)
class Operator:
    """Walks a route, and keeps the actor about in the middle."""

    route: Route
    target: Route
    focal: float
    seed: int
    shake: float = 1.0
    """0 on a tripod."""

    def camera(self, time: float) -> Camera:
        phases = np.random.default_rng(self.seed).random((4, 4))
        hertz, degrees = np.array([0.3, 0.9, 1.8, 4.3]), np.array([1.0, 0.5, 0.3, 0.06])
        sway = np.radians(np.sin(2 * np.pi * (hertz * time + phases[:3])) @ degrees)
        steps = np.sin(2 * np.pi * (np.array([0.9, 1.8, 0.9]) * time + phases[3, :3])) * [0.015, 0.02, 0.015]
        position = self.route(time) + self.shake * steps
        rotation = to_matrices(self.shake * sway) @ look_along(self.target(time) - self.route(time), UP)
        lens = Camera.centred(f"cam{self.seed}", SIZE, self.focal)
        return replace(lens, rotation=rotation, translation=-rotation @ position)


def circling(heading: float, distance: float, height: float, speed: float) -> Route:
    """Round the origin, from `heading` degrees, at `speed` metres a second."""

    def route(time: float) -> np.ndarray:
        angle = np.radians(heading) + speed / distance * time
        return np.array([distance * np.sin(angle), height, distance * np.cos(angle)])

    return route


def following(motion: Motion, offset: tuple[float, float, float] = (0, 0, 0)) -> Route:
    """Beside the hips' path, without their bounce."""
    curve = np.polyfit(np.arange(len(motion)) / FPS, motion.translation, 2)
    return lambda time: np.polyval(curve, time) + offset


def looped(motion: Motion, metres: float) -> Motion:
    """The stride that closes best, repeated along +Z."""
    legs = motion.rotations[:, :22].reshape(len(motion), -1)
    strides = [(first, last) for first in range(len(motion)) for last in range(first + 16, len(motion))]
    first, last = min(strides, key=lambda ends: np.linalg.norm(legs[ends[0]] - legs[ends[1]]))
    step = motion.translation[last] - motion.translation[first]
    motion = turned(motion, -np.arctan2(step[0], step[2]))
    step, shares = motion.translation[last] - motion.translation[first], np.arange(last - first) / (last - first)
    rotations = motion.rotations[first:last] - shares[:, None, None] * (
        motion.rotations[last] - motion.rotations[first]
    )
    stride = motion.translation[first:last] - shares[:, None] * step * [0, 1, 0] - motion.translation[first] * [1, 0, 1]
    count = int(np.ceil(metres / step[2]))
    translation = np.concatenate([stride + np.array([0, 0, (n - count / 2) * step[2]]) for n in range(count)])
    rotations = np.tile(rotations, (count, 1, 1))
    return Motion(translation.astype(np.float32), rotations.astype(np.float32), motion.expression[[0] * len(rotations)])


@dataclass(frozen=True)
class FollowingShot:
    """One camera that keeps its place by the actor, who goes along +Z."""

    clip: str
    frames: slice
    metres: float
    offset: tuple[float, float, float]
    seed: int


_RUN, _WALK = ("02_03", slice(None)), ("02_01", slice(5, 65))
FOLLOWING_SHOTS = {
    "following": FollowingShot(*_RUN, 20, (3.2, 0.5, 1.2), 14),
    "run-behind": FollowingShot(*_RUN, 16, (0.7, 0.5, -3.6), 15),
    "run-ahead": FollowingShot(*_RUN, 16, (2.4, 0.4, 2.8), 16),
    "walk-beside": FollowingShot(*_WALK, 8, (-3.4, 0.5, 0), 17),
    "walk-behind": FollowingShot(*_WALK, 8, (-2.0, 0.6, -3.0), 18),
    "walk-ahead": FollowingShot(*_WALK, 8, (0.3, 0.5, 3.4), 19),
}


def rig(crew: Crew, name: str) -> tuple[Motion, list[Operator]]:
    if shot := FOLLOWING_SHOTS.get(name):
        motion = looped(crew.perform(shot.clip, shot.frames), shot.metres)
        return motion, [Operator(following(motion, shot.offset), following(motion), 800, 0)]
    motion = crew.perform("02_01", slice(10, 70)) if "four" in name else crew.perform("142_04", slice(200, 290))
    moves = "tripods" not in name
    target = following(motion) if moves else lambda _: motion.translation.mean(0)
    if "four" in name:
        places = ((30, 3.8, 1.5, 0.7), (-50, 3.5, 1.3, -0.5), (125, 3.7, 1.7, 0.6), (-140, 3.9, 1.5, 0.8))
        routes = [circling(*place[:3], place[3] * moves) for place in places]
        return motion, [Operator(route, target, 820 + 30 * n, n, moves) for n, route in enumerate(routes)]
    tripod = Operator(circling(-35, 3.5, 1.3, 0), lambda _: motion.translation.mean(0), 950, 0, 0)
    return motion, [tripod, Operator(circling(25 if moves else 55, 3.3, 1.5, 1.1 * moves), target, 880, 1, moves)]


TAKES = {"four-walking": 14, "four-tripods": 14, "orbiting": 13, "two-tripods": 13} | {
    name: shot.seed for name, shot in FOLLOWING_SHOTS.items()
}
"""With the seeds of their actors and halls. Those on tripods show what moving costs."""


def hall(crew: Crew, length: float) -> Mesh:
    """With crates along its walls."""
    rng, size = crew.rng, np.array([15, 5, length + 15])
    finishes = [(building_material(rng, crew.looks), 0.6 + 0.3 * colour(rng), 2.5) for _ in range(3)]
    parts = [room(size, 0, finishes)]
    for _ in range(6):
        centres, sizes = (
            rng.uniform(-0.5, 0.5, (int(size[2]), 3)) * size,
            rng.uniform(0.3, [1.2, 2.5, 1.2], (int(size[2]), 3)),
        )
        centres[:, 1] = sizes[:, 1] / 2
        clear = (np.abs(centres[:, 0]) > 5) | (np.abs(centres[:, 2]) > 5 + length / 2)
        turns, tints = np.outer(rng.uniform(0, np.pi, clear.sum()), UP), np.array([colour(rng) for _ in centres[clear]])
        parts.append(boxes(centres[clear], sizes[clear], turns, tints, building_material(rng, crew.looks), 1))
    return merge(parts)


def exposed(image: np.ndarray, depth: np.ndarray, operator: Operator, time: float, hips: np.ndarray) -> np.ndarray:
    """Each pixel is smeared and skewed along its own flow. The actor moves as the `hips` (now, a frame later) do."""
    now, later = operator.camera(time), operator.camera(time + 1e-3)
    grid = np.stack(np.meshgrid(*map(np.arange, SIZE)), -1).astype(np.float32)
    few = grid[::4, ::4]
    local = np.insert((few - now.principal_point) / now.focal, 2, 1, 2) * depth[::4, ::4, None]
    points = now.camera_from_world.inverse().apply(local)
    actor = (np.linalg.norm((points - hips[0])[..., ::2], axis=2) < 1) & (points[..., 1] > 0)
    actor = cv2.dilate(actor.astype(np.uint8), np.ones((3, 3), np.uint8))[..., None]
    points = np.where(actor & (local[..., 2:] > now.from_world(hips[0])[2] + 1), hips[0] + 0 * points, points)
    flow = (later.project(points + actor * (hips[1] - hips[0]) * FPS * 1e-3) - now.project(points)) / 1e-3
    flow = cv2.resize(flow.astype(np.float32), SIZE)
    delays = READOUT * (grid[..., 1:] / SIZE[1] - 0.5)
    taps = (grid - flow * (delays + np.float32(share * EXPOSURE)) for share in (-0.375, -0.125, 0.125, 0.375))
    pictures = [cv2.remap(image, tap, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE) for tap in taps]
    return (np.sum(pictures, 0, np.uint16) // len(pictures)).astype(np.uint8)


def film(library: Path, folder: Path, name: str) -> Path:
    take = folder / name
    if (take / "truth.npz").exists():
        return take
    crew = Crew(library, TAKES[name])
    motion, operators = rig(crew, name)
    stage, lighting = hall(crew, 20 * (name in FOLLOWING_SHOTS)), sample_lighting(crew.rng, crew.looks)
    (take / "videos").mkdir(parents=True, exist_ok=True)
    cameras, renderer = [operator.camera(0) for operator in operators], shared_renderer()
    hips = np.stack([motion.translation, motion.translation + np.gradient(motion.translation, axis=0)], 1)
    with ExitStack() as stack:
        writers = [stack.enter_context(VideoWriter(take / "videos" / f"{c.name}.mp4", SIZE, FPS)) for c in cameras]
        for frame in range(len(motion)):
            renderer.cast([crew.avatar.pose(motion[[frame]]).mesh], lighting)
            for writer, operator in zip(writers, operators, strict=True):
                image, depth = renderer.draw(operator.camera(frame / FPS), stage, 1.25, close_up=False)
                writer.write(exposed(image, depth, operator, frame / FPS, hips[frame]))
    np.save(
        take / "paths.npy", [[each.camera(frame / FPS).position for frame in range(len(motion))] for each in operators]
    )
    Truth(crew.avatar.shape, motion, cameras, FPS).save(take / "truth.npz")
    return take


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    for wanted in sys.argv[3:] or TAKES:
        print(film(Path(sys.argv[1]), Path(sys.argv[2]), wanted), flush=True)
