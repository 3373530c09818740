"""A working day in an environment that has no training stack, and few file descriptors."""

import os
import subprocess
import sys

import pytest

from studio.installation import NEEDS_TRAINING_STACK, SET_UP_VARIABLE, TRAINING_MODULES

# As sitecustomize, it also reaches the processes that Unmarked starts.
ABSENT = f"""
import sys
from importlib.machinery import PathFinder

class Without(PathFinder):
    @classmethod
    def find_spec(cls, name, *where):
        return None if name in {TRAINING_MODULES} else super().find_spec(name, *where)

sys.meta_path[sys.meta_path.index(PathFinder)] = Without
"""
DAY = """
import importlib, os, pkgutil
import studio
from studio.cli import run
from studio.export.options import FORMATS

# Every array is mapped, as a long take's are, and there are fewer descriptors than arrays.
import fitting.observations.blanks, studio.storage.arrays
fitting.observations.blanks.IN_MEMORY_BYTES = studio.storage.arrays.MAPPED_ABOVE_BYTES = 0
if os.name != "nt":
    import resource
    resource.setrlimit(resource.RLIMIT_NOFILE, (48, 48))

commands = [
    "capture videos -o a.take --synchronised",
    "refit a.take --frames 1:4",
    "live videos/left.mp4 --no-window",
    *(f"export a.take -o a{one.suffixes[0]} --frames 0:2" for key, one in FORMATS.items() if key != "wav"),
]
for command in commands:
    assert run(command.split()) == 0, command
for module in pkgutil.walk_packages(studio.__path__, "studio."):
    if module.name != "studio.export.amass":
        importlib.import_module(module.name)

from dnn.live.gru import load_gru
load_gru()
"""


@pytest.fixture
def python(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(ABSENT)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    environment.pop(SET_UP_VARIABLE, None)

    def run(code, *arguments, **variables):
        command = [sys.executable, "-c", code, *arguments]
        return subprocess.run(command, cwd=tmp_path, env=environment | variables, capture_output=True, text=True)

    return run


def test_capture_refit_export_live_and_the_studio_need_no_pytorch(python, cut_demo, tmp_path):
    cut_demo(tmp_path / "videos", 10, 16)
    result = python(DAY)
    assert result.returncode == 0, result.stderr


def test_a_command_that_needs_pytorch_says_how_to_get_it_or_asks_run_py(python):
    train = ("import app; app.main()", "train", "hand", "data", "-o", "out")
    result = python(*train)
    assert result.returncode == 2
    assert "python run.py install --training" in result.stderr
    assert python(*train, **{SET_UP_VARIABLE: "1"}).returncode == NEEDS_TRAINING_STACK
