"""Random colours, cloth and building materials."""

import colorsys
from collections.abc import Sequence
from typing import TypeVar

import cv2
import numpy as np

from synthetic.library import Looks

T = TypeVar("T")
SIDE = 256
WHITE = np.full((4, 4, 3), 255, np.uint8)


def pick(rng: np.random.Generator, choices: Sequence[T]) -> T:
    return choices[int(rng.integers(len(choices)))]


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def colour(rng: np.random.Generator) -> np.ndarray:
    """sRGB in 0..1: as in any wardrobe, many are black, grey or white."""
    kind = rng.random()
    if kind < 0.22:
        saturation, value = rng.uniform(0, 0.35), rng.uniform(0.06, 0.22)
    elif kind < 0.5:
        saturation, value = rng.uniform(0, 0.15), rng.uniform(0.25, 0.95)
    else:
        saturation, value = rng.uniform(0.15, 0.95), rng.uniform(0.2, 0.9)
    hue = pick(rng, (rng.random(), rng.random(), rng.normal(0.6, 0.04), rng.normal(0.08, 0.04)))
    return np.array(colorsys.hsv_to_rgb(hue % 1, saturation, value), np.float32)


def noise(rng: np.random.Generator, columns: int, rows: int, side: int = SIDE) -> np.ndarray:
    """(side, side) of smooth noise with about unit variance."""
    return cv2.resize(rng.standard_normal((rows, columns), np.float32), (side, side), interpolation=cv2.INTER_CUBIC)


def to_bytes(image: np.ndarray) -> np.ndarray:
    return np.clip(255 * image + 0.5, 0, 255).astype(np.uint8)


def cloth(rng: np.random.Generator, looks: Looks, plain: bool = False) -> np.ndarray:
    """(SIDE, SIDE, 3) in 0..1: a creased fabric, plain or with stripes, checks or a print."""
    image = np.empty((SIDE, SIDE, 3), np.float32)
    image[:] = 1 if plain else colour(rng)
    kind = 1 if plain else rng.random()
    if kind < 0.16:
        period = log_uniform(rng, 4, 40)
        bands = np.arange(SIDE) / period % 1 < rng.uniform(0.15, 0.5)
        if kind < 0.11:
            image[bands] = colour(rng)
        if kind > 0.07:
            image[:, bands] = (image[:, bands] + colour(rng)) / 2
    elif kind < 0.22:
        image[noise(rng, *[int(rng.integers(10, 70))] * 2) > rng.uniform(0, 1)] = colour(rng)
    elif kind < 0.36 and looks.fabrics:
        image = cv2.resize(np.tile(pick(rng, looks.fabrics), (3, 3, 1)), (SIDE, SIDE)) / np.float32(255)
    elif kind < 0.56:
        image = _scribbled(rng, image, int(rng.integers(1, 7)))
    creases = np.abs(noise(rng, int(rng.integers(5, 40)), int(rng.integers(8, 40)))) - 0.7
    return image * (1 + rng.uniform(0.02, 0.2) * creases.clip(-1, 0.5) + 0.04 * noise(rng, 8, 8))[..., None]


def _scribbled(rng: np.random.Generator, image: np.ndarray, marks: int) -> np.ndarray:
    canvas = to_bytes(image)
    for _ in range(marks):
        ink, (x, y, width, height) = (255 * colour(rng)).tolist(), rng.integers(0, SIDE, 4).tolist()
        kind = rng.integers(4)
        if kind == 0:
            word = "".join(map(chr, rng.integers(65, 91, 5)))
            cv2.putText(canvas, word, (x, y), cv2.FONT_HERSHEY_SIMPLEX, rng.uniform(0.3, 0.8), ink, 2)
        elif kind == 1:
            cv2.ellipse(canvas, (x, y), (width // 10, height // 10), 0, 0, 360, ink, -1)
        elif kind == 2:
            cv2.rectangle(canvas, (x, y), (x + width // 4, y + height // 4), ink, -1)
        else:
            cv2.line(canvas, (x, y), (width, height), ink, int(rng.integers(1, 6)))
    return canvas / np.float32(255)


def building_material(rng: np.random.Generator, looks: Looks) -> np.ndarray:
    """Paint, tiles, planks, shelves of things, cloth, or a piece of a panorama."""
    kind = rng.random()
    if kind < 0.35 and looks.panoramas:
        picture = pick(rng, looks.panoramas).picture
        side = len(picture) // 2
        top, left = rng.integers(side // 3, side), rng.integers(picture.shape[1] - side)
        return np.ascontiguousarray(picture[top : top + side, left : left + side])
    if kind < 0.45:
        return to_bytes(cloth(rng, looks))
    image = np.full((SIDE, SIDE, 3), 0.9, np.float32) + rng.uniform(0, 0.06) * noise(rng, 6, 60)[..., None]
    if kind < 0.65:
        for lines in (image, image.swapaxes(0, 1))[: rng.integers(1, 3)]:
            lines[np.arange(SIDE) % pick(rng, (16, 32, 64, 128)) < rng.integers(1, 4)] *= rng.uniform(0.2, 0.8)
    elif kind < 0.78:
        image = _scribbled(rng, image, int(rng.integers(4, 50)))
    return to_bytes(image)


def eyeball(rng: np.random.Generator) -> np.ndarray:
    """An eye seen from the front, as the body model's UVs show it, with reflections of lamps."""
    side = 128
    y, x = np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j].astype(np.float32)
    radius, spoke = np.hypot(x, y), ((np.arctan2(y, x) / np.pi + 1) * 31.9).astype(int)
    iris_radius, pupil_radius = np.sin(np.radians(rng.normal(25.5, 1.3))), rng.uniform(0.1, 0.22)
    hues = ((0.13, 0.08, 0.06), (0.25, 0.15, 0.09), (0.4, 0.27, 0.14), (0.36, 0.46, 0.56), (0.38, 0.42, 0.32))
    iris = np.array(pick(rng, hues)) * rng.uniform(0.7, 1.3) * (1 + 0.15 * rng.standard_normal(64)[spoke])[..., None]
    iris *= np.clip((iris_radius - radius) / 0.08 + 0.45, 0.45, 1)[..., None]
    white = rng.uniform(0.6, 0.95) * (1 - radius[..., None] ** 2 * rng.uniform(0.3, 1) * np.array([0.12, 0.3, 0.3]))
    image = white + (iris - white) * np.clip((iris_radius - radius) / 0.04 + 0.5, 0, 1)[..., None]
    image[radius < pupil_radius] = 0.03
    for _ in range(rng.integers(4)):
        glint = np.hypot(x - rng.normal(0, 0.17), y - rng.normal(-0.08, 0.13)) < rng.uniform(0.03, 0.1)
        image[glint] += rng.uniform(0.2, 1)
    return to_bytes(image)
