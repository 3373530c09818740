"""A whole capture, from process start to saved take, against stock MediaPipe's 2D tracking of the same videos.

    python -m benchmarks.speed [VIDEO_FOLDER...] [--repeats N] [--keep FOLDER]

Run it on an idle machine. The default is `balance` and `walk` in ../shared. studio_speed.py times the window.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.baseline import baseline_seconds
from benchmarks.processes import ROOT, run_unmarked
from studio.demo import demo_videos
from studio.media import find_footage

MODES = {"full": [], "guide": ["--landmarks", "guide"], "draft": ["--quality", "draft"]}
TARGETS = {"full": "at most 1.0", "guide": "", "draft": "at most 0.33"}


def compare(videos: Path, folder: Path, modes: list[str], repeats: int) -> None:
    files = [footage.path for _, footage in find_footage([videos]) if footage.path]
    name = videos.parent.name if videos.name == "videos" else videos.name
    baselines, costs = [], {mode: [] for mode in modes}
    for _ in range(repeats):  # In turns, so that a machine that slows down slows both.
        seconds, images = baseline_seconds(files)
        baselines.append(seconds)
        for mode in modes:
            take = folder / f"{name}-{mode}.take"
            costs[mode].append(run_unmarked("capture", videos, "-o", take, "--overwrite", *MODES[mode]))
    baseline = median(baselines)
    print(f"{name}: {images} images; the baseline takes {baseline:.1f} s, {1000 * baseline / images:.0f} ms an image")
    for mode, runs in costs.items():
        seconds, cores = median(run.seconds for run in runs), median(run.core_seconds for run in runs)
        print(
            f"  {mode:6}{seconds:6.1f} s {cores:6.1f} core-s {max(run.peak_megabytes for run in runs):6.0f} MB"
            f"{seconds / baseline:7.2f} x the baseline  {TARGETS[mode]}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    usual = [ROOT.parent / "shared" / "takes" / name / "videos" for name in ("balance", "walk")]
    parser.add_argument("videos", nargs="*", type=Path, default=usual)
    parser.add_argument("--modes", nargs="+", choices=MODES, default=["full", "draft"])
    parser.add_argument("--repeats", type=int, default=1, help="the median is reported")
    parser.add_argument("--keep", type=Path, help="a folder for the takes, to score them afterwards")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        # The first capture on a machine fetches and converts weights, which later ones do not.
        warm = Path(scratch) / "warm.take"
        run_unmarked("capture", demo_videos() / "left.mp4", "--frames", "0:1", "-o", warm)
        for command in (["--help"], ["info", warm]):
            seconds = median(run_unmarked(*command).seconds for _ in range(5))
            print(f"unmarked {command[0]:8}{seconds:5.2f} s  at most 0.5", flush=True)
        for videos in arguments.videos:
            compare(videos.resolve(), (arguments.keep or Path(scratch)).resolve(), arguments.modes, arguments.repeats)


if __name__ == "__main__":
    main()
