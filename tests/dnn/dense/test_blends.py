import numpy as np

from dnn.dense.blends import fit_blends


def test_a_true_blend_is_found_despite_gross_errors():
    rng = np.random.default_rng(0)
    sources = rng.normal(size=(400, 6, 2))
    true = np.array([[0.7, 0.5, -0.2, 0, 0, 0]])
    targets = true @ sources
    sources[:40] = rng.normal(size=(40, 6, 2))
    np.testing.assert_allclose(fit_blends(sources, targets, 6, 1e-4), true, atol=0.02)
