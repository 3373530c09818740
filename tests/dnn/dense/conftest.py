import pytest

from synthetic.dataset import Shard, render_shard


@pytest.fixture(scope="package")
def dataset(tmp_path_factory):
    """A dozen procedural crops of each part to train on, and as many held out."""
    folder = tmp_path_factory.mktemp("dataset")
    for split in ("train", "held_out"):
        render_shard(Shard(folder, None, split, 0, people=2))
    return folder
