"""Captures the real takes with no calibration and no height, and prints their scores and each stage's time.

    python -m benchmarks.accuracy SHARED FOLDER [--takes NAME...] [--landmarks guide] [--quality draft] [--calibrated]

SHARED holds `takes/` and `score_take.py`. The takes and their exports are left in FOLDER.
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from fitting.body.contacts import sole_positions
from fitting.body.skeleton import EXPRESSIONS
from studio.api import CaptureOptions, ExportOptions, Take, capture, export
from studio.commands.console import say, say_table

TAKES = ("balance", "walk", "desk", "mono-squat", "balance-two", "desk-sideways", "face-gaze", "face-jaw")
PEOPLE = {"balance-two": 2}
SCORES = ("joint_mm", "jitter_mm", "rotation_deg", "worst_rotation_deg", "focal_percent", "scale_percent", "tilt_deg")
CURVES = ("eyeBlink", "eyeLook", "eyeWide", "brow", "jawOpen", "mouthSmile")


class Stopwatch:
    """A progress callback that adds up the seconds of each stage."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self.stage, self.since = "Starting", time.perf_counter()

    def __call__(self, stage: str, done: float, total: float) -> None:
        now = time.perf_counter()
        self.seconds[self.stage] = self.seconds.get(self.stage, 0) + now - self.since
        self.stage, self.since = stage, now


def scores(shared: Path, take: Take, name: str, folder: Path) -> dict[str, float]:
    """With several people, those of the one whom the reference describes."""
    export(take, cameras := folder / f"{name}.toml")
    found = []
    for person in range(len(take.people)):
        export(take, motion := folder / f"{name}-{person}.bvh", ExportOptions(person=person))
        command = [sys.executable, shared / "score_take.py", shared / "takes" / name, motion, cameras]
        found.append(json.loads(subprocess.run(command, check=True, capture_output=True).stdout) | feet(take, person))
    return min(found, key=lambda figures: figures.get("joint_mm", 0))


def feet(take: Take, person: int) -> dict[str, float]:
    performance = take.people[person]
    soles = 1000 * sole_positions(performance.motion, performance.shape, performance.scale)
    held = performance.contacts[1:] & performance.contacts[:-1]
    if not held.any():
        return {}
    slide = np.linalg.norm(np.diff(soles, axis=0), axis=2)[held].mean() * take.fps
    return {"slide_mm_s": float(slide), "sink_mm": float(max(0, -soles[performance.contacts][:, 1].min()))}


def curve_ranges(take: Take) -> dict[str, float]:
    spans = np.ptp(take.people[0].motion.expression, axis=0)
    return {word: float(spans[[name.startswith(word) for name in EXPRESSIONS]].max()) for word in CURVES}


def show(title: str, rows: dict[str, dict[str, float]]) -> None:
    columns = list(dict.fromkeys(key for row in rows.values() for key in row))
    cells = [[name, *(f"{row[key]:.2f}" if key in row else "" for key in columns)] for name, row in rows.items()]
    if rows:
        say_table([title, *columns], cells)
        say()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--takes", nargs="+", default=TAKES)
    parser.add_argument("--landmarks", choices=("dense", "guide"), default="dense")
    parser.add_argument("--quality", choices=("full", "draft"), default="full")
    parser.add_argument("--calibrated", action="store_true", help="Give each capture the reference calibration.")
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    figures, faces, seconds = {}, {}, {}
    for name in given.takes:
        source, stopwatch = given.shared / "takes" / name, Stopwatch()
        options = CaptureOptions(
            people=PEOPLE.get(name, 1),
            landmarks=given.landmarks,
            quality=given.quality,
            calibration=source / "reference" / "cameras.toml" if given.calibrated else None,
            overwrite=True,
        )
        take = capture([source / "videos"], given.folder / f"{name}.take", options, stopwatch)
        seconds[name] = stopwatch.seconds
        if name.startswith("face"):
            faces[name] = curve_ranges(take)
        else:
            found = scores(given.shared, take, name, given.folder)
            figures[name] = {key: found[key] for key in (*SCORES, "slide_mm_s", "sink_mm") if key in found}
        say(f"{name}: cameras placed by {', '.join(view.placement for view in take.views)}")
        for warning in take.warnings:
            say(f"  {warning}")
    show("take", figures)
    show("range of curve", faces)
    show("seconds", seconds)


if __name__ == "__main__":
    main()
