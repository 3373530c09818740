"""`unmarked [NAME.take]`, which opens the studio."""

import os
import sys
from pathlib import Path

import typer

from fitting.errors import UserError


def has_display() -> bool:
    return sys.platform in ("win32", "darwin") or any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    )


def window(take: Path | None) -> None:
    if take is not None:
        from studio.storage.manifest import read_manifest

        read_manifest(take)  # A mistyped name is answered in the terminal where it was typed.
    if not has_display():
        raise UserError(
            "The studio", "There is no display to open it on.", "Start it on a desktop, or see `unmarked --help`."
        )
    from studio.ui.launch import run_studio

    raise typer.Exit(run_studio(take))
