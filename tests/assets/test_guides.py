import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest

from assets import guides
from assets.guides import CHECKSUMS, FOLDER_VARIABLE, GuidesUnavailable, fetch_guides, guide_folder, missing_models


@pytest.fixture
def pip(monkeypatch):
    """Stands in for pip: it delivers a wheel of `pip.files`, or fails if there are none."""

    def run(command, **_):
        run.calls += 1
        if run.files:
            with zipfile.ZipFile(Path(command[-1]) / "mediapipe.whl", "w") as wheel:
                for name, content in run.files.items():
                    wheel.writestr(f"mediapipe/modules/any/{name}", content)
        return subprocess.CompletedProcess(command, 0 if run.files else 1, "", "ERROR: no route to the index\n")

    run.calls, run.files = 0, {path.name: path.read_bytes() for path in guide_folder().glob("*.tflite")}
    monkeypatch.setattr(guides.subprocess, "run", run)
    return run


def test_weights_are_fetched_once_and_mended_when_damaged(pip, tmp_path):
    pip.files["unwanted.py"] = b""
    fetch_guides(fetch_guides(tmp_path))
    assert pip.calls == 1
    assert {path.name for path in tmp_path.iterdir()} == {f"{name}.tflite" for name in CHECKSUMS}
    (tmp_path / "iris_landmark.tflite").write_bytes(b"half a file")
    assert missing_models(tmp_path) == ["iris_landmark"]
    assert missing_models(fetch_guides(tmp_path)) == []


def test_an_altered_download_is_refused(pip, tmp_path):
    pip.files["face_landmark.tflite"] += b"!"
    with pytest.raises(GuidesUnavailable, match=r"face_landmark\.tflite"):
        fetch_guides(tmp_path)
    assert not list(tmp_path.iterdir())


def test_being_offline_says_why_and_what_to_do(pip, tmp_path):
    pip.files = {}
    with pytest.raises(GuidesUnavailable, match=f"no route to the index.*{FOLDER_VARIABLE}"):
        fetch_guides(tmp_path)


def test_the_offline_folder_is_used_as_it_is(pip, tmp_path, monkeypatch):
    folder = shutil.copytree(guide_folder(), tmp_path / "Zoë 动捕")
    monkeypatch.setenv(FOLDER_VARIABLE, str(folder))
    assert guide_folder() == folder
    (folder / "pose_detection.tflite").unlink()
    with pytest.raises(GuidesUnavailable, match=r"pose_detection\.tflite is missing"):
        guide_folder()
    assert pip.calls == 0
