"""Covers a range of frames with windows, in an order that lets several be solved at once.

A window starts from fixed frames that are already solved, and looks a little beyond the frames that it keeps. So the
work starts in the middle and spreads both ways. A long take has several such lanes, which are joined at the end.
The plan depends on the frames alone, so every machine gets the same result.
"""

import math
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np

WINDOW, OVERLAP = 140, 14
"""A window's outer frames are solved again by the next, which sees what lies beyond them."""
CONTEXT = 2
"""Fixed frames beside a window: with two, position and velocity both carry on across the join."""
LANE_WINDOWS = 8


class Window(NamedTuple):
    rows: slice
    free: slice
    """Within `rows`."""


def plan_windows(start: int, stop: int, count: int) -> list[list[Window]]:
    """Waves of windows that cover the rows start..stop out of `count`. In a wave, none reads what another changes."""

    def window(first: int, last: int, held_before: bool, held_after: bool) -> Window:
        low = max(first - CONTEXT, 0) if held_before or first == start else first
        high = min(last + CONTEXT, count) if held_after or last == stop else last
        return Window(slice(low, high), slice(first - low, last - low))

    if stop - start <= WINDOW:
        return [[window(start, stop, True, True)]]
    reach = WINDOW // 2  # A shorter first window would leave a lone camera's distance adrift.
    edges = _spaced(start, stop, math.ceil((stop - start) / (LANE_WINDOWS * WINDOW)))
    seeds, chains = [], []
    for low, high in pairwise(edges):
        middle, kept = (low + high) // 2, reach - OVERLAP
        seeds.append(window(middle - reach, middle + reach, False, False))
        chains.append([window(*span, True, False) for span in _chain(middle + kept, high)])
        chains.append([window(-last, -first, False, True) for first, last in _chain(kept - middle, -low)])
    outwards = [[each for each in wave if each] for wave in zip_longest(*chains)]
    joins = [window(edge - reach // 2, edge + reach // 2, True, True) for edge in edges[1:-1]]
    return [wave for wave in (seeds, *outwards, joins) if wave]


def _chain(start: int, stop: int) -> list[tuple[int, int]]:
    """The free rows of overlapping windows from start to stop."""
    pieces = max(1, math.ceil((stop - start - OVERLAP) / (WINDOW - OVERLAP)))
    return [(first, last + OVERLAP) for first, last in pairwise(_spaced(start, stop - OVERLAP, pieces))]


def _spaced(start: int, stop: int, pieces: int) -> list[int]:
    return list(np.linspace(start, stop, pieces + 1).round().astype(int).tolist())
