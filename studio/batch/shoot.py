"""A shoot: a folder that holds a folder of footage for each take."""

from dataclasses import dataclass
from pathlib import Path

from fitting.errors import UserError
from studio.media import MEDIA_SUFFIXES, find_footage, probe
from studio.media.files import visible_entries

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


def _holds_footage(folder: Path) -> bool:
    return any(path.suffix.lower() in MEDIA_SUFFIXES and not path.name.startswith(".") for path in folder.rglob("*"))
