import numpy as np
import pytest

from dnn.guides.crops import Crop, Picture, body_crop, hand_crop


@pytest.mark.parametrize("size", [40, 100, 260, 900])
@pytest.mark.parametrize("mirrored", [False, True])
def test_a_spot_lands_where_the_geometry_says(size, mirrored):
    crop, spot = Crop(500.3, 410.8, size, 0.7, mirrored), np.array([500.3 + 0.2 * size, 410.8 - 0.1 * size])
    y, x = np.mgrid[:801, :1001]
    glow = 255 * np.exp(-((x - spot[0]) ** 2 + (y - spot[1]) ** 2) / (2 * (size / 25) ** 2))
    cut = Picture(np.dstack([glow.round().astype(np.uint8)] * 3)).cut(crop, 64)[..., 0]
    rows, columns = np.mgrid[:64, :64]
    found = np.array([np.average(columns, weights=cut), np.average(rows, weights=cut)])
    np.testing.assert_allclose(found, crop.to_crop(spot, 64), atol=0.05)
    np.testing.assert_allclose(crop.to_picture(crop.to_crop(spot, 64), 64), spot)


@pytest.mark.parametrize("size", [130, 150, 200, 333, 700])
def test_detail_too_fine_for_the_crop_is_averaged_away(size):
    stripes = np.zeros((1000, 1000, 3), np.uint8)
    stripes[:, ::2] = 254
    assert Picture(stripes).cut(Crop(500, 500, size, 0.2), 64).std() < 25  # Plain bilinear sampling leaves about 70.


def test_outside_the_picture_is_black_and_covers_are_grey():
    picture = Picture(np.full((100, 100, 3), 255, np.uint8))
    cut = picture.covered(np.array([[40, 40, 60, 60, 5]])).cut(picture.whole().scaled(2), 100)
    assert [cut[5, 5, 0], cut[50, 50, 0], cut[30, 65, 0]] == [0, 128, 255]
    assert picture.cut(picture.whole(), 50).min() == 255


def test_a_lying_body_is_cropped_upright_about_its_hips():
    hips, shoulders, ends = np.array([300.0, 200]), np.array([200.0, 200]), np.array([[140.0, 200], [500, 200]])
    crop = body_crop(hips, shoulders, ends)
    np.testing.assert_allclose(crop.to_crop(np.array([hips, shoulders]), 501), [[250, 250], [250, 149.8]], atol=0.01)


def test_a_right_hand_is_cropped_as_its_mirror_image():
    left = np.random.default_rng(0).uniform(100, 200, (21, 2))
    right = left * [-1, 1]
    np.testing.assert_allclose(hand_crop(right, True).to_crop(right, 224), hand_crop(left, False).to_crop(left, 224))
