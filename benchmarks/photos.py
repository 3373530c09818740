"""Single photos of real people, against a capture of the same moment from all of their cameras.

    python -m benchmarks.photos NAME.take... [--weights FOLDER]

Frames of each camera are saved as photos and captured one by one. The error is the mean over the body's joints, after
Procrustes. The takes are themselves some 30 mm off.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.rendered import after_procrustes, joints_of
from studio.api import CaptureOptions, Take, capture, open_take
from studio.media import Reader

PHOTOS_A_CAMERA = 4


def errors(take: Take, options: CaptureOptions, folder: Path) -> Iterator[float]:
    joints = joints_of(take)
    for view, footage in zip(take.views, take.footage, strict=True):
        with Reader(footage) as reader:
            for frame in np.linspace(0, take.frames - 1, PHOTOS_A_CAMERA + 2)[1:-1].round().astype(int).tolist():
                picture = reader.frame(reader.facts.index_at(view.clock.video_time(frame / take.fps)))
                Image.fromarray(picture).save(photo := folder / "photo.png", compress_level=1)
                yield after_procrustes(joints_of(capture([photo], folder / "photo.take", options)), joints[[frame]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("takes", nargs="+", type=Path)
    parser.add_argument("--weights", type=Path)
    arguments = parser.parse_args()
    options = CaptureOptions(weights=arguments.weights, overwrite=True)
    with tempfile.TemporaryDirectory() as folder:
        for path in arguments.takes:
            found = list(errors(open_take(path), options, Path(folder)))
            print(f"{path.stem}: mean {np.mean(found):.0f} mm, median {np.median(found):.0f}, of", *map(round, found))


if __name__ == "__main__":
    main()
