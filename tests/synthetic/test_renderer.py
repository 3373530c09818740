from dataclasses import replace

import numpy as np
import pytest

from synthetic.renderer import Lighting, shared_renderer
from synthetic.stage import boxes, room
from synthetic.takes import camera_on
from synthetic.textures import WHITE

OVERHEAD = Lighting(np.outer([0.25, 0, 0, 0], np.ones(3)), np.array([0.0, 1, 0]), np.full(3, 0.7))
ROOM = room(np.array([9.0, 4, 9]), 0, [(WHITE, np.array([0.0, 0, 1]), 1)] * 3)


def red_cube(centre, side):
    return boxes(np.array([centre]), np.full((1, 3), side), np.zeros((1, 3)), np.array([[1.0, 0, 0]]), WHITE, 1)


@pytest.fixture
def camera():
    camera = camera_on("cam", (160, 120), np.array([[-1.0, 0, 0], [1, 1.5, 0]]), 25, 3, 1.6)
    return replace(camera, principal_point=(70.3, 64.8), focal=(150.0, 160.0))


@pytest.mark.parametrize("samples", [1.5, 4])
def test_things_are_drawn_where_the_camera_projects_them(camera, samples):
    centre = np.array([0.4, 1.1, 0.2])
    shared_renderer().cast([red_cube(centre, 0.2)], OVERHEAD)
    image, depth = shared_renderer().draw(camera, ROOM, samples)
    behind = np.median(image[..., 2][depth > 4])
    rows, columns = np.nonzero(image[..., 0])
    cover = 1 - image[rows, columns, 2] / behind
    np.testing.assert_allclose(np.average([columns, rows], 1, cover), camera.project(centre), atol=0.25)
    column, row = np.round(camera.project(centre)).astype(int)
    assert depth[row, column] == pytest.approx(camera.from_world(centre)[2] - 0.11, abs=0.02)


def test_a_shadow_falls_under_the_subject_and_nowhere_else(camera):
    shared_renderer().cast([red_cube([0, 1, 0], 0.4)], OVERHEAD)
    image, _ = shared_renderer().draw(camera, ROOM)
    pixels = np.round(camera.project(np.array([[0, 0, 0], [0.8, 0, 0], [-0.6, 0, -0.9]]))).astype(int)
    under, *beside = image[pixels[:, 1], pixels[:, 0], 2]
    assert under < 0.6 * min(beside)
