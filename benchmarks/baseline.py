"""Times stock MediaPipe Holistic over some videos: the 2D tracking that a whole capture is measured against.

    python benchmarks/baseline.py VIDEO...

MediaPipe 0.10.21 needs an old NumPy and Python 3.12 or less, so it gets an environment of its own in the user's cache,
where this same file runs it.
"""

import json
import os
import subprocess
import sys
import time
import venv
from pathlib import Path

RELEASE = "mediapipe==0.10.21"
INSIDE = "--inside-its-environment"


def baseline_seconds(videos: list[Path]) -> tuple[float, int]:
    """The wall time of decoding and tracking the videos one after another, without imports, and their images."""
    command = [str(_interpreter()), "-I", __file__, INSIDE, *map(str, videos)]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if result.returncode:
        raise SystemExit(f"The baseline failed:\n{result.stderr[-2000:]}")
    seconds, images = json.loads(result.stdout.splitlines()[-1])
    return seconds, images


def _interpreter() -> Path:
    from platformdirs import user_cache_path

    folder = user_cache_path("unmarked", appauthor=False) / "baseline"
    python, ready = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python"), folder / "ready"
    if not ready.exists():
        print(f"Installing {RELEASE} into {folder}", file=sys.stderr)
        venv.create(folder, clear=True, with_pip=True)
        if subprocess.run([str(python), "-m", "pip", "install", "--quiet", "--no-compile", RELEASE]).returncode:
            raise SystemExit(f"{RELEASE} could not be installed. It needs Python 3.12 or less, and a package index.")
        ready.touch()
    return python


def _track(videos: list[str]) -> tuple[float, int]:
    import cv2
    from mediapipe.python.solutions.holistic import Holistic

    start, images = time.perf_counter(), 0
    for video in videos:
        reader = cv2.VideoCapture(video)
        if not reader.isOpened():
            raise SystemExit(f"{video} cannot be read.")
        with Holistic() as holistic:
            while (frame := reader.read()[1]) is not None:
                holistic.process(cv2.cvtColor(frame, cv2.COLOR_BGR2RGB))
                images += 1
    return time.perf_counter() - start, images


if __name__ == "__main__":
    if sys.argv[1:2] == [INSIDE]:
        print(json.dumps(_track(sys.argv[2:])))
    elif sys.argv[1:] and not sys.argv[1].startswith("-"):
        seconds, images = baseline_seconds([Path(video) for video in sys.argv[1:]])
        print(f"{images} images in {seconds:.1f} s: {1000 * seconds / images:.1f} ms an image")
    else:
        print(__doc__)
