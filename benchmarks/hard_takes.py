"""Renders short takes of held-out motion, from easy to hopeless, on which the expected error is calibrated.

    python -m benchmarks.hard_takes LIBRARY FOLDER [COUNT]

Each take is FOLDER/hardNN/videos, with its truth beside it. Takes that are there already are kept.
"""

import sys
from contextlib import ExitStack
from pathlib import Path

import cv2
import numpy as np

from fitting.geometry.rotations import to_matrices
from fitting.motion_library.collection import load_library
from studio.media import VideoWriter
from synthetic.productions import Crew, outline
from synthetic.takes import Production, camera_on

FRAMES, SIZE, COUNT = 30, (480, 480), 36


def staged(library: Path, number: int) -> Production:
    """Every sixth take has two cameras. Of a few stretches of motion, the fastest or least upright is used."""
    crew = Crew(library, 500 + number)
    rng, clips = crew.rng, [clip for clip in load_library(library).clips["held_out"] if len(clip.motion) > FRAMES]
    tries = []
    for clip in (clips[index] for index in rng.integers(len(clips), size=1 + 4 * (number % 4))):
        frames = slice(start := int(rng.integers(len(clip.motion) - FRAMES)), start + FRAMES)
        motion = clip.motion[frames]
        tilt = 1 - to_matrices(motion.rotations[:, 0])[:, 1, 1].mean()
        tries.append((tilt + np.linalg.norm(np.ptp(motion.translation, axis=0)) / 3, clip.name, start))
    _, name, start = max(tries)
    motion = crew.perform(name, slice(start, start + FRAMES))
    points, heading = outline(crew.avatar, motion), rng.uniform(0, 360)
    cameras = [
        camera_on(
            f"cam{n}", SIZE, points, heading + n * rng.uniform(40, 120), *rng.uniform([3, 0.8, 0.45], [5.5, 2, 1])
        )
        for n in range(2 if number % 6 == 5 else 1)
    ]
    return crew.staged(motion, cameras)


def spoilt(image: np.ndarray, number: int, camera: int) -> np.ndarray:
    """Behind bars, dim and soft, or as it is."""
    rng = np.random.default_rng([number, camera])
    image = np.array(image)
    if rng.random() < 0.4:
        for _ in range(rng.integers(2, 7)):
            ends = np.array([[0, 0], [0, SIZE[1]]]) + rng.uniform(0.2, 0.8) * np.array([SIZE[0], 0])
            ends = (ends if rng.random() < 0.6 else ends[:, ::-1]).astype(int).tolist()
            cv2.line(image, *ends, [int(rng.integers(40, 220))] * 3, int(rng.integers(5, 22)), cv2.LINE_AA)
    if rng.random() < 0.4:
        image = cv2.convertScaleAbs(cv2.GaussianBlur(image, (0, 0), rng.uniform(0.6, 2)), alpha=rng.uniform(0.3, 1))
    return image


def film(library: Path, folder: Path, number: int) -> Path:
    take = folder / f"hard{number:02d}"
    if (take / "truth.npz").exists():
        return take
    production = staged(library, number)
    (take / "videos").mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        paths = [take / "videos" / f"{camera.name}.mp4" for camera in production.cameras]
        writers = [stack.enter_context(VideoWriter(path, SIZE, production.fps)) for path in paths]
        for views in production.frames(samples=1.2):
            for camera, (writer, (image, _)) in enumerate(zip(writers, views, strict=True)):
                writer.write(spoilt(image, number, camera))
    production.truth.save(take / "truth.npz")
    return take


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    for each in range(int(sys.argv[3]) if len(sys.argv) > 3 else COUNT):
        print(film(Path(sys.argv[1]), Path(sys.argv[2]), each), flush=True)
