import numpy as np
import pytest

from synthetic.augment import degrade


@pytest.mark.parametrize("seed", range(12))
def test_degrading_a_picture_moves_nothing_in_it(seed):
    image = np.full((128, 128, 3), 40, np.uint8)
    image[30:60, 70:100] = 200
    grey = degrade(np.random.default_rng(seed), image, 4).mean(2)
    weights = np.clip((grey - np.median(grey)) / (grey[40:50, 80:90].mean() - np.median(grey)), 0.25, 0.75) - 0.25
    np.testing.assert_allclose(
        np.average(np.indices(grey.shape).reshape(2, -1), 1, weights.ravel()), [44.5, 84.5], atol=0.4
    )
