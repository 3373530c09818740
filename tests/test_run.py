import pytest

import run


def test_what_cannot_be_installed_is_named(monkeypatch, capsys, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    run.provide({"libnothing.so.7": "libnothing7", "Xvfb": "xvfb"})
    said = capsys.readouterr().err
    assert "lacks libnothing.so.7, Xvfb" in said
    assert said.endswith("sudo apt-get install libnothing7 xvfb\n")


def test_pip_runs_again_only_after_a_failure_or_a_change(monkeypatch, tmp_path):
    recipe, outcomes = tmp_path / "requirements.txt", [True, True, False]
    monkeypatch.setattr(run, "succeeds", lambda command: outcomes.pop())
    recipe.write_text("one")
    with pytest.raises(run.SetUpFailed):
        run.install(tmp_path, ["."], recipe)
    for _ in range(2):
        run.install(tmp_path, ["."], recipe)
    assert len(outcomes) == 1
    recipe.write_text("two")
    run.install(tmp_path, ["."], recipe)
    assert outcomes == []
