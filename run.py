"""Sets Unmarked up in this checkout, then runs it. Python's standard library is all that it needs.

python run.py demo [--no-window] [-o DIR]   capture the built-in sample, export it and open it
python run.py test [PYTEST ARGUMENTS]       run the tests
python run.py [COMMAND ...]                 the studio, or any other `unmarked` command
"""

from __future__ import annotations  # So that an old Python gets as far as being told so.

import ctypes
import hashlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
READERS = ROOT / ".venv-blender"
"""Other programs' readers, against which exports are tested. Blender wants its own Python and NumPy."""
READER_REQUIREMENTS = ROOT / "tests" / "studio" / "export" / "readers" / "requirements.txt"
GLTF_VALIDATOR = "gltf-validator@2.0.0-dev.3.10"
OLDEST_PYTHON = (3, 11)

# What Linux must provide, as a library or a command, and the package that holds it on Debian and Ubuntu.
FOR_THE_STUDIO = {
    "libGL.so.1": "libgl1",
    "libEGL.so.1": "libegl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
}
FOR_THE_TESTS = {
    "Xvfb": "xvfb",
    "ffmpeg": "ffmpeg",
    "npm": "npm",
    "libEGL_mesa.so.0": "libegl-mesa0",
    "libGL.so": "libgl-dev",  # moderngl opens these two by their unversioned names.
    "libEGL.so": "libegl-dev",
    "libXi.so.6": "libxi6",
    "libXxf86vm.so.1": "libxxf86vm1",
    "libXfixes.so.3": "libxfixes3",
    "libXrender.so.1": "libxrender1",
    "libSM.so.6": "libsm6",
}


class SetUpFailed(Exception):
    """Says what failed and what to do about it."""


def main(arguments: list[str]) -> int:
    if arguments[:1] in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    testing = arguments[:1] == ["test"]
    try:
        python = set_up(testing)
    except SetUpFailed as failure:
        note(f"Error: {failure}")
        return 2
    except KeyboardInterrupt:
        return 130
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the child, which stops cleanly.
    if testing:
        return subprocess.call([python, "-m", "pytest", *arguments[1:]], cwd=ROOT)
    return subprocess.call([python, ROOT / "app.py", *arguments])


def set_up(testing: bool) -> Path:
    """Does whatever is not yet done, and returns the environment's Python."""
    if sys.version_info < OLDEST_PYTHON:
        raise SetUpFailed(f"This is Python {sys.version.split()[0]}. Unmarked needs 3.11 or later.")
    if sys.platform.startswith("linux"):
        provide({**FOR_THE_STUDIO, **FOR_THE_TESTS} if testing else FOR_THE_STUDIO)
    python = make_environment(ENVIRONMENT, sys.executable)
    install(ENVIRONMENT, ["--editable", ".[dev]" if testing else "."], ROOT / "pyproject.toml")
    if subprocess.call([python, ROOT / "app.py", "guides"], stdout=subprocess.DEVNULL):
        raise SetUpFailed("The guide weights could not be fetched; the reason is above.")
    if testing:
        try:
            set_up_readers()
        except SetUpFailed as failure:
            note(f"{failure} Some exports will not be tested against other programs.")
    return python


def set_up_readers() -> None:
    python = sys.executable if sys.version_info[:2] == (3, 11) else shutil.which("python3.11")
    if python is None:
        raise SetUpFailed("Blender's bpy 4.5 exists for Python 3.11 only, and there is no python3.11 on the PATH.")
    make_environment(READERS, python)
    install(READERS, ["--requirement", str(READER_REQUIREMENTS)], READER_REQUIREMENTS)
    if not (READERS / "node_modules" / "gltf-validator").is_dir():
        npm = shutil.which("npm")
        if npm is None or not succeeds(
            [npm, "install", "--no-audit", "--no-fund", "--prefix", READERS, GLTF_VALIDATOR]
        ):
            raise SetUpFailed(f"npm is missing, or could not install {GLTF_VALIDATOR}.")


def python_of(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def make_environment(environment: Path, base_python: str) -> Path:
    python = python_of(environment)
    has_pip = any(environment.glob("[Ll]ib/site-packages/pip")) or any(environment.glob("lib/*/site-packages/pip"))
    if python.exists() and has_pip:
        return python
    note(f"Making a virtual environment in {environment}")
    command: list[str | Path] = [base_python, "-m", "venv", environment]
    if not (succeeds(command) or (apt_install(["python3-venv"]) and succeeds(command))):
        raise SetUpFailed(f"{environment} could not be made. On Debian and Ubuntu: sudo apt-get install python3-venv")
    return python


def install(environment: Path, what: list[str], recipe: Path) -> None:
    """Runs pip, unless it has already installed the same from the same recipe."""
    key = hashlib.sha256(ascii((ROOT, what)).encode() + recipe.read_bytes()).hexdigest()[:16]
    done = environment / f"installed-{key}"
    if done.exists():
        return
    note(f"Installing into {environment}. The first time, this takes some minutes.")
    if not succeeds([python_of(environment), "-m", "pip", "install", "--disable-pip-version-check", *what]):
        raise SetUpFailed(f"pip could not install {what[-1]}; its reason is above.")
    done.touch()


def provide(needs: dict[str, str]) -> None:
    """Installs the system packages that are missing where that is allowed, and otherwise names them."""
    missing = {name: package for name, package in needs.items() if not is_present(name)}
    if missing and not apt_install(list(missing.values())):
        note(
            f"This system lacks {', '.join(missing)}. Capture and export work without; the window and tests may not.\n"
            f"On Debian and Ubuntu: sudo apt-get install {' '.join(missing.values())}"
        )


def is_present(name: str) -> bool:
    if ".so" not in name:
        return shutil.which(name) is not None
    try:
        ctypes.CDLL(name)
    except OSError:
        return False
    return True


def apt_install(packages: list[str]) -> bool:
    """Never asks for a password."""
    if shutil.which("apt-get") is None:
        return False
    as_root = [] if hasattr(os, "geteuid") and os.geteuid() == 0 else ["sudo", "--non-interactive"]
    if as_root and not (shutil.which("sudo") and succeeds([*as_root, "true"])):
        return False
    note(f"Installing the system packages {' '.join(packages)}")
    apt = [*as_root, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "--quiet", "--yes"]
    succeeds([*apt, "update"])
    return succeeds([*apt, "install", "--no-install-recommends", *packages])


def succeeds(command: list[str | Path]) -> bool:
    """Standard output is kept for the results of the command that the user asked for."""
    return subprocess.call(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=sys.stderr) == 0


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
