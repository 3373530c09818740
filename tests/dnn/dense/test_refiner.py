import shutil

import numpy as np
import pytest

from dnn.dense import engines
from dnn.dense.evaluation import figures, measure
from dnn.dense.parts import PARTS, weights_file
from dnn.dense.refiner import Refiner, load_refiner
from dnn.dense.samples import CropGuide, SampleSet
from dnn.dense.weights import load_network
from fitting.errors import UserError
from synthetic.landmarks import landmark_sites


@pytest.fixture(scope="module", params=PARTS)
def shipped(request, dataset):
    """A part's shipped network, and renders made with none of the clothes, skins or poses that it learned from."""
    part = request.param
    network = load_network(weights_file(part), part)
    samples = SampleSet(dataset, part, "held_out", statistics=network.feature_statistics.numpy())
    return part, samples, measure(network, samples, np.arange(len(samples)))


def test_shipped_networks_beat_their_guides_and_know_their_errors(shipped):
    found = figures(shipped[2])
    assert found["median_px"] < 0.85 * found["guide_median_px"]
    assert found["inside_90_percent"] > 70
    assert found["hidden_sigma_px"] > found["visible_sigma_px"]


def test_capture_gets_what_training_measured(shipped):
    part, samples, measured = shipped
    image, refiner, kept = samples.batch(np.arange(1))["image"][0], load_refiner(part), PARTS[part].kept
    dense = refiner(image, *CropGuide(part)(image))
    np.testing.assert_allclose(dense.pixels, measured["pixels"][0, :kept], atol=0.02)
    np.testing.assert_allclose(dense.sigmas, measured["sigmas"][0, :kept], rtol=0.01)
    np.testing.assert_array_equal(refiner.points.sites, landmark_sites(part)[:kept])
    smallest, largest = {"body": (0.5, 2.5), "hand": (0.05, 0.25), "face": (0.1, 0.3)}[part]
    assert smallest < np.ptp(dense.relative, axis=0).max() < largest


def test_a_damaged_conversion_is_made_again_and_agrees_with_torch(tmp_path, monkeypatch):
    monkeypatch.setattr(engines, "user_cache_path", lambda name: tmp_path)
    spec, rng = PARTS["hand"], np.random.default_rng(0)
    inputs = (
        rng.uniform(-1, 1, (1, 3, spec.resolution, spec.resolution)).astype(np.float32),
        rng.integers(-30, 30, (1, spec.feature_count), np.int8),
        rng.uniform(-0.5, 0.5, (1, spec.guide_points, 8)).astype(np.float32),
    )
    Refiner(weights_file("hand"), "hand")
    (cached,) = tmp_path.rglob("*.onnx")
    cached.write_bytes(cached.read_bytes()[:999])
    converted = engines.load_engine(weights_file("hand"), "hand", "cpu")(inputs)
    assert cached.stat().st_size > 999
    for found, wanted in zip(converted, engines.torch_engine(weights_file("hand"), "hand", "cpu")(inputs), strict=True):
        np.testing.assert_allclose(found, wanted, atol=2e-3)


def test_a_users_folder_replaces_only_the_parts_that_it_holds(tmp_path):
    with pytest.raises(UserError, match="unmarked train"):
        load_refiner("hand", tmp_path)
    shutil.copy(weights_file("hand"), tmp_path)
    assert weights_file("hand", tmp_path).parent == tmp_path
    assert weights_file("body", tmp_path) == weights_file("body")
    assert load_refiner("hand", tmp_path) is not load_refiner("hand")


def test_wrong_weights_are_explained(tmp_path):
    shutil.copy(weights_file("hand"), tmp_path / "body.safetensors")
    with pytest.raises(UserError, match="not weights of this version's body"):
        load_refiner("body", tmp_path)
    (tmp_path / "face.safetensors").write_bytes(weights_file("face").read_bytes()[:100_000])
    with pytest.raises(UserError, match="not a whole safetensors file"):
        load_refiner("face", tmp_path)
