from studio.cli import run


def test_workers_render_the_same_shards_as_a_local_run(cluster, tmp_path):
    common = ["synth", "--shards", "1", "--held-out", "1", "--people", "1", "--part", "hand", "-o"]
    assert run([*common, str(tmp_path / "here")]) == 0
    assert run([*common, str(tmp_path / "there"), "--scheduler", cluster.address]) == 0
    here, there = (
        {path.name: path.read_bytes() for path in (tmp_path / name).rglob("*.npz")} for name in ("here", "there")
    )
    assert len(here) == 2
    assert here == there
