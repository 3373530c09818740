"""Tells whether cameras show the same event: if they do, somebody in one moves as somebody in the other does."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations, product

import numpy as np
from scipy.sparse.csgraph import connected_components

from fitting.cameras.view import View
from fitting.observations.association import ANOTHER_PERSON, clothes_distance
from fitting.observations.landmarks import Track
from fitting.observations.pairs import PosePair


@dataclass(frozen=True)
class EventThresholds:
    pose: float = 0.42
    """The `PosePair.pose_error` beyond which two poses differ. One person in two views gives 0.1 to 0.4."""
    epipolar: float = 0.08
    """The `PosePair.epipolar_error` beyond which no two cameras explain the points. One person gives 0.01 to 0.05."""
    colours: float = 1.5
    """Times the difference that tells two people apart in one camera, since cameras render colours differently."""
    frames: int = 12
    """With fewer in common, nothing can be said."""
    people: int = 3
    """Of each camera's most prominent, who are compared."""


EVENTS = EventThresholds()


def events(
    candidates: Sequence[Sequence[Track]],
    views: Sequence[View],
    vouched: Collection[tuple[int, int]] = (),
    moving: Collection[int] = (),
) -> list[list[int]]:
    """The cameras that see anybody, grouped by the event that they show, the largest group first.

    Pairs that are `vouched` for, by their sound or by the artist, are together; so are those with too little to go on.
    No one pair of cameras explains what a `moving` camera sees, so there the clothes must differ too.
    """
    seeing = [camera for camera, people in enumerate(candidates) if people]
    together, apart = np.zeros((2, len(views), len(views)), bool)
    for a, b in combinations(seeing, 2):
        people = product(candidates[a][: EVENTS.people], candidates[b][: EVENTS.people])
        pairs = (PosePair.of(first, second, views[a], views[b]) for first, second in people)
        verdicts = set() if (a, b) in vouched else {_differ(pair) for pair in pairs if pair}
        together[a, b], apart[a, b] = (a, b) in vouched or False in verdicts, True in verdicts
        if a in moving or b in moving:
            apart[a, b] &= clothes_distance(candidates[a][0], candidates[b][0]) > EVENTS.colours * ANOTHER_PERSON
    labels = connected_components(together, directed=False)[1]
    # Whoever cannot be judged joins the largest group, and must not be a bridge between two events.
    for a, b in sorted(permutations(seeing, 2), key=lambda pair: -np.sum(labels == labels[pair[0]])):
        ours, theirs = labels == labels[a], labels == labels[b]
        if not (apart | apart.T)[np.ix_(ours, theirs)].any():
            labels[theirs] = labels[a]
    groups = ([camera for camera in seeing if labels[camera] == label] for label in np.unique(labels[seeing]))
    return sorted(groups, key=len, reverse=True)


def _differ(pair: PosePair) -> bool | None:
    pose, epipolar = pair.errors()
    if pair.seen.shape[1] < EVENTS.frames or np.isnan(pose + epipolar):
        return None
    return pose > EVENTS.pose and epipolar > EVENTS.epipolar
