"""A shoot: a folder that holds a folder of footage for each take."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fitting.errors import UserError
from studio.media import MEDIA_SUFFIXES, find_footage, probe
from studio.media.files import visible_entries
from studio.storage.manifest import read_manifest

Rig = tuple[tuple[str, tuple[int, int]], ...]
"""The name and picture size of each camera."""


@dataclass(frozen=True)
class ShootTake:
    name: str
    videos: Path
    take: Path

    def export(self, suffix: str) -> Path:
        return self.take.with_suffix(suffix)

    def rig(self) -> Rig:
        """Empty if the footage cannot be read, which its capture will explain."""
        try:
            return tuple((name, probe(footage).size) for name, footage in find_footage([self.videos]))
        except UserError:
            return ()


def find_takes(shoot: Path, output: Path | None = None) -> list[ShootTake]:
    """In natural order. Each take is saved as NAME.take in `output`, or else beside its folder."""
    shoot = shoot.absolute()
    output = shoot if output is None else output.absolute()
    return [
        ShootTake(folder.name, folder, output / f"{folder.name}.take")
        for folder in visible_entries(shoot)
        if folder.is_dir() and folder.suffix != ".take" and folder != output and _holds_footage(folder)
    ]


def rig_leaders(takes: Sequence[ShootTake]) -> dict[Rig, Path]:
    """For each rig of several cameras, the first saved take that placed and trusted them all."""
    leaders: dict[Rig, Path] = {}
    for take in takes:
        try:
            cameras = read_manifest(take.take).cameras
        except UserError:
            continue
        if len(cameras) > 1 and all(camera.trusted and camera.placement != "unplaced" for camera in cameras):
            leaders.setdefault(tuple((camera.name, camera.size) for camera in cameras), take.take)
    return leaders


def _holds_footage(folder: Path) -> bool:
    return any(path.suffix.lower() in MEDIA_SUFFIXES and not path.name.startswith(".") for path in folder.rglob("*"))
