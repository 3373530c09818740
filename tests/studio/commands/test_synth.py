import pytest

from studio.cli import run


def test_a_second_run_adds_only_the_new_shards(tmp_path, capsys):
    common = ["synth", "-o", str(tmp_path), "--held-out", "1", "--people", "1", "--part", "hand", "--shards"]
    assert run([*common, "1"]) == run([*common, "2"]) == 0
    assert "Rendered 1 shards and kept 2" in capsys.readouterr().out
    assert [path.name for path in tmp_path.iterdir()] == ["hand"]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["synth", "-o", "{}/data", "--part", "foot"], "--part foot"),
        (["synth", "-o", "{}/data", "--seed", "-1"], "--seed"),
        (["synth", "-o", "{}/data", "--library", "{}/absent"], "absent"),
        (["synth", "-o", "{}/data", "--library", "{}"], "base.obj"),
        (["synth", "-o", "{}/file/data"], "cannot be written"),
        (["train", "foot", "{}", "-o", "{}/weights"], "foot"),
        (["train", "hand", "{}", "-o", "{}/weights", "--minutes", "nan"], "--minutes"),
        (["train", "hand", "{}", "-o", "{}/weights"], "unmarked synth"),
    ],
)
def test_mistakes_are_explained(tmp_path, capsys, arguments, named):
    (tmp_path / "file").touch()
    assert run([word.replace("{}", str(tmp_path)) for word in arguments]) == 2
    assert named in capsys.readouterr().err
