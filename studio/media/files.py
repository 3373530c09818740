"""Listing a folder as the artist sees it."""

import re
import unicodedata
from pathlib import Path

from fitting.errors import UserError

VIDEO_SUFFIXES = (
    *(".mp4", ".mov", ".m4v", ".mkv", ".webm", ".avi", ".mts", ".m2ts", ".ts", ".mxf"),
    *(".mpg", ".mpeg", ".wmv", ".flv", ".3gp", ".ogv", ".dv", ".h264"),
)
PICTURE_SUFFIXES = (".jpg", ".jpeg", ".png", ".tif", ".tiff", ".bmp", ".webp", ".avif", ".heic", ".heif", ".ppm")
_SYSTEM_FOLDERS = ("__MACOSX", "$RECYCLE.BIN", "System Volume Information", "@eaDir")


def natural_order(path: Path) -> list[str | int]:
    """A sort key that puts cam2 before cam10."""
    return [int(piece) if odd % 2 else piece for odd, piece in enumerate(re.split(r"([0-9]+)", path.name.casefold()))]


def visible_entries(folder: Path) -> list[Path]:
    """In natural order, without what operating systems leave behind."""
    try:
        entries = sorted(folder.iterdir())
    except FileNotFoundError:
        raise UserError(folder, "There is no such folder.", "Check the path.") from None
    except OSError as error:
        raise UserError(folder, f"The folder cannot be read ({error.strerror}).", "Check the path.") from None
    return sorted(
        (e for e in entries if not e.name.startswith(".") and e.name not in _SYSTEM_FOLDERS), key=natural_order
    )


def files_in(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    return [entry for entry in visible_entries(folder) if entry.suffix.lower() in suffixes and not entry.is_dir()]


def frame_numbers(files: list[Path]) -> list[int]:
    """Each file's frame, from 0. Holes in the numbering are dropped frames; names that are no counter count as one."""
    runs = [[int(digits) for digits in re.findall(r"[0-9]+", file.stem)] for file in files]
    counters = [column for column in zip(*runs, strict=False) if len(set(column)) > 1]
    if len(counters) == 1:
        steps = sorted(b - a for a, b in zip(counters[0], counters[0][1:], strict=False))
        step = steps[(len(steps) - 1) // 2]
        if steps[0] > 0 and not any(other % step for other in steps):
            return [(number - counters[0][0]) // step for number in counters[0]]
    return list(range(len(files)))


def readable_name(text: str) -> str:
    """The same name on every system: macOS decomposes accents, and Linux allows bytes that are not text."""
    return unicodedata.normalize("NFC", text.encode(errors="replace").decode())


def check_file(path: Path) -> None:
    try:
        with path.open("rb") as file:
            empty = not file.read(1)
    except FileNotFoundError:
        raise UserError(path, "There is no such file.", "Check the path.") from None
    except OSError as error:
        raise UserError(path, f"It cannot be read ({error.strerror}).", "Check the file's permissions.") from None
    if empty:
        raise UserError(path, "The file is empty.", "Copy it again from its source.")
