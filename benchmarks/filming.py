"""Renders the takes that benchmarks/rendered.py measures on, and the demo.

    python -m benchmarks.filming LIBRARY FOLDER [NAME...]
    python -m benchmarks.filming LIBRARY assets/data demo

Each take is FOLDER/NAME/videos with FOLDER/NAME/truth.npz beside it. Takes that are there already are kept.
"""

import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from fitting.cameras.calibration import write_anipose
from studio.media import VideoWriter
from synthetic import productions
from synthetic.demo import demo
from synthetic.takes import Production, sensed_depth

PHOTOS = [f"photo{number:02d}" for number in range(10)]
TAKES: dict[str, Callable[[Path], Production]] = {
    "walk": partial(productions.four_cameras, seed=14, clip="02_01", frames=slice(10, 70)),
    "turn": partial(productions.four_cameras, seed=13, clip="142_04", frames=slice(200, 260)),
    "close-up": partial(productions.close_up, seed=26),
    "close-up-2": partial(productions.close_up, seed=23),
    "depth": partial(productions.depth_camera, seed=7),
} | {name: partial(productions.photo, seed=100 + number) for number, name in enumerate(PHOTOS)}


def film(library: Path, folder: Path, name: str) -> Path:
    take = folder / name
    if (take / "truth.npz").exists():
        return take
    production = demo(library) if name == "demo" else TAKES[name](library)
    (take / "videos").mkdir(parents=True, exist_ok=True)
    if len(production.motion) == 1:
        for camera, (image, _) in zip(production.cameras, next(production.frames()), strict=True):
            Image.fromarray(image).save(take / "videos" / f"{camera.name}.jpg", quality=92)
    else:
        _write_videos(production, take, with_depth=name == "depth")
    write_anipose(take / "cameras.toml", production.cameras)
    production.truth.save(take / "truth.npz")
    return take


def _write_videos(production: Production, take: Path, with_depth: bool) -> None:
    rng = np.random.default_rng(0)
    with ExitStack() as stack:
        writers = [
            stack.enter_context(VideoWriter(take / "videos" / f"{camera.name}.mp4", camera.size, production.fps))
            for camera in production.cameras
        ]
        for frame, views in enumerate(production.frames()):
            for writer, (image, _) in zip(writers, views, strict=True):
                writer.write(image)
            if with_depth:
                (take / "depth").mkdir(exist_ok=True)
                Image.fromarray(sensed_depth(rng, views[0][1])).save(take / "depth" / f"{frame:05d}.png")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    for wanted in sys.argv[3:] or TAKES:
        print(film(Path(sys.argv[1]), Path(sys.argv[2]), wanted), flush=True)
