"""The built-in sample: a few rendered seconds from three cameras."""

from itertools import count
from pathlib import Path

import assets
from studio.pipeline.options import CaptureOptions
from studio.storage.folder import take_state

EXPORTS = (".fbx", ".bvh")
DEMO_OPTIONS = CaptureOptions(synchronised=True)
"""The videos were rendered in step. The cameras and the actor's height are left to be found."""


def demo_videos() -> Path:
    return Path(assets.__file__).parent / "data" / "demo" / "videos"


def free_demo_take(folder: Path) -> Path:
    """`demo.take`, or `demo-2.take` and so on, since an earlier demo may hold the artist's edits."""

    def is_free(take: Path) -> bool:
        return take_state(take) != "saved" and not any(take.with_suffix(suffix).exists() for suffix in EXPORTS)

    return next(filter(is_free, (folder / ("demo.take" if n == 1 else f"demo-{n}.take") for n in count(1))))
